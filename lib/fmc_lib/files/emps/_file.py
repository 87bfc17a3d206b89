"""The datasets of `ptdf_constraints.h5`. It may be larger than memory, so it is read a slice at a time."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.files import Source, listed
from fmc_lib.files.emps._reading import Reading
from fmc_lib.files.unread import leave_out
from fmc_schemas import InvalidInput
from fmc_schemas.base import MOST_ZONES
from fmc_schemas.faults import shown

MOST_FACTORS = 2**24  # in one day
_MOST_NUMBERS = 10_000  # in a list of areas or lines, and of scenarios, weeks or load periods
_NEEDED = ("Active", "ram", "ptdfmatrix", "EMPS_Area", "PTDF_Area")
_SWITCH, _LINES = "No. weeks FBMC", "AClines"


def is_hdf5(path: Path) -> bool:
    if not path.is_file():  # A pipe cannot be read twice.
        return False
    with path.open("rb") as file:
        return file.read(8) == b"\x89HDF\r\n\x1a\n"


def h5py() -> Any:
    try:
        import h5py as library
    except ImportError:
        raise InvalidInput("EMPS's files need h5py: install Flowcouple with its `emps` extra") from None
    return library


@contextmanager
def opened(path: Path, reading: Reading) -> Iterator["Constraints"]:
    source = Source(str(path), b"")
    try:
        with h5py().File(path, "r") as file:
            yield Constraints(source, _datasets(source, file), reading)
    except OSError as error:
        raise source.fault(f"it cannot be read as HDF5: {error}") from None


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _datasets(source: Source, file: Any) -> dict[str, Any]:
    """The manual calls them groups, so each may also be the one dataset in a group of its name."""
    names, found = {_plain(name): name for name in (*_NEEDED, _SWITCH, _LINES)}, dict[str, Any]()

    def member(group: Any, name: str) -> Any:
        own = group[name] if isinstance(group.get(name, getlink=True), h5py().HardLink) else None
        if own is None or getattr(own, "external", None) or getattr(own, "is_virtual", False):
            raise source.fault(f"{shown(name)} is a link, or is stored in another file; copy its data in")
        for attribute, value in own.attrs.items():
            unit = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
            if (_plain(attribute), unit) not in (("unit", "MW"), ("units", "MW")):
                leave_out(source, f"{name}'s attribute", attribute)
        return own

    for attribute in file.attrs:
        leave_out(source, "the attribute", attribute)
    for name in file:
        if (known := names.get(_plain(name))) is None:
            leave_out(source, "the dataset or group", name)
            continue
        own = member(file, name)
        if isinstance(own, h5py().Group) and len(own) == 1:
            own = member(own, next(iter(own)))
        if (
            known in found
            or not isinstance(own, h5py().Dataset)
            or own.dtype.kind not in "biuf"
            or not own.size
        ):
            raise source.fault(
                f"{shown(name)} must be one dataset of numbers, or a group with just that in it"
            )
        found[known] = own
    if missing := [name for name in _NEEDED if name not in found]:
        raise source.fault(f"it lacks {listed(missing)}, which EMPS's ptdf_constraints.h5 has")
    return found


class Constraints:
    """An open file. `source` has its name and the notes on it."""

    def __init__(self, source: Source, datasets: dict[str, Any], reading: Reading) -> None:
        self.source, self.reading, self._datasets = source, reading, datasets
        self.reversed = self._is_reversed()
        shape: tuple[int, ...] = datasets["ptdfmatrix"].shape[:: -1 if self.reversed else 1]
        self.cnes, self._areas, self.scenarios, self.weeks, self.load_periods = shape
        if self._areas > MOST_ZONES or max(shape[2:]) > _MOST_NUMBERS:
            raise source.fault(
                f"the limits are {MOST_ZONES} areas, and {_MOST_NUMBERS:,} scenarios, weeks or load periods"
            )
        source.note(
            f"{self.cnes:,} CNEs, {self._areas} PTDF areas, {self.scenarios} scenarios, {self.weeks} weeks "
            f"and {self.load_periods} load periods, with CNEs {'last' if self.reversed else 'first'}"
        )
        self.zones = self._zones()
        switch = self._whole_numbers(_SWITCH, least=0) if _SWITCH in datasets else [0]
        if len(switch) > 1:
            raise source.fault(f"{shown(_SWITCH)} must be one number")
        self.last_flow_based_week = switch[0] or None
        if switch[0]:
            source.note(f"NTCs take over after week {switch[0]}")
        if _LINES in datasets:
            source.note(f"left out: {shown(_LINES)}, which numbers the lines of another file, MASKENETT.DATA")

    def _is_reversed(self) -> bool:
        """Fortran writes axes in reverse. The place of the areas, which only the PTDFs have, shows which."""
        active, ram, ptdf = (self._datasets[name].shape for name in _NEEDED[:3])
        fitting = [
            order
            for order, areas in (("manual", 1), ("reversed", 3))
            if len(ptdf) == 5 and active == ram == ptdf[:areas] + ptdf[areas + 1 :]
            if self.reading.axes in (None, order)
        ]
        shapes = f"the shapes of Active {active}, ram {ram} and ptdfmatrix {ptdf}"
        if not fitting:
            order = f"--axes {self.reading.axes}" if self.reading.axes else "that order or its reverse"
            raise self.source.fault(
                f"{shapes} are not CNEs, PTDF areas (in ptdfmatrix alone), scenarios, weeks and load "
                f"periods, by {order}"
            )
        if len(fitting) > 1:
            raise self.source.fault(
                f"{shapes} do not tell the order of the axes; give --axes manual if CNEs come first, or "
                "--axes reversed if they come last"
            )
        return fitting == ["reversed"]

    def _whole_numbers(self, name: str, least: int = 1) -> list[int]:
        dataset = self._datasets[name]
        if dataset.size <= _MOST_NUMBERS and dataset.size == max(dataset.shape, default=1):
            values = np.ravel(dataset[()]).astype(float)
            if np.all((values == values.round()) & (values >= least) & (values <= _MOST_NUMBERS)):
                return [int(value) for value in values]
        raise self.source.fault(f"{shown(name)} must list whole numbers from {least} to {_MOST_NUMBERS:,}")

    def _zones(self) -> dict[str, int]:
        """Each zone's place on the axis of PTDF areas."""
        emps, ptdf = map(self._whole_numbers, ("EMPS_Area", "PTDF_Area"))
        if len(emps) != len(ptdf) or len(set(emps)) < len(emps) or max(ptdf) > self._areas:
            raise self.source.fault(
                f"EMPS_Area and PTDF_Area must give each EMPS area one PTDF area, from 1 to {self._areas}"
            )
        by_emps = self.reading.areas == "emps"
        columns = dict(sorted(zip(emps if by_emps else ptdf, ptdf, strict=True)))
        count = max(emps) if by_emps else self._areas
        names = self.reading.area_names or [str(number) for number in range(1, count + 1)]
        if len(set(names)) < len(names) or len(names) < count or (len(names) > count and not by_emps):
            raise self.source.fault(
                f"--area-names must give {count} different names, for the {self.reading.areas.upper()} areas "
                "in the order of their numbers"
            )
        for number, column in columns.items():
            parts = ", ".join(str(own) for own, its in zip(emps, ptdf, strict=True) if its == column)
            what = (
                f"EMPS area {number}, in PTDF area {column}"
                if by_emps
                else f"PTDF area {column}: EMPS {parts}"
            )
            self.source.note(f"zone {shown(names[number - 1])} is {what}")
        if idle := [str(number) for number in range(1, self._areas + 1) if number not in ptdf]:
            self.source.note(f"left out: the PTDF areas {', '.join(idle)}, in which no EMPS area lies")
        return {names[number - 1]: column - 1 for number, column in columns.items()}

    def at(self, scenario: int, week: int, steps: list[int]) -> tuple[Floats, Floats, Floats]:
        """Active, ram and ptdfmatrix in the manual's order, for load periods that rise and count from 0."""
        for what, number, most in (("scenario", scenario, self.scenarios), ("week", week, self.weeks)):
            if not 1 <= number <= most:
                raise self.source.fault(f"it has no {what} {number}, but 1 to {most}")
        if self.cnes * self._areas * len(steps) > MOST_FACTORS:
            raise self.source.fault(f"a day has more than the limit of {MOST_FACTORS:,} PTDFs")

        def part(name: str) -> Floats:
            dataset = self._datasets[name]
            if self.reversed:
                return np.asarray(dataset[steps, week - 1, scenario - 1], dtype=float).T
            return np.asarray(dataset[..., scenario - 1, week - 1, steps], dtype=float)

        return part("Active"), part("ram"), part("ptdfmatrix")
