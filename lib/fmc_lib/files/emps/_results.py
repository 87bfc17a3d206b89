"""`FBMC.h5` and `FBMCStats.dat`, from the flows and shadow prices of a study's days."""

import io
from collections.abc import Iterable

import numpy as np

from fmc_lib.files.emps._domain import CNE
from fmc_lib.files.emps._file import Constraints, h5py

_DAYS_IN_YEAR = 52 * 7


class Results:
    """Filled one week of one scenario at a time. The axes are in the order of the input's."""

    def __init__(self, file: Constraints, scenarios: list[int], weeks: int) -> None:
        self._scenarios, self._reversed = scenarios, file.reversed
        self._week_shape = file.cnes, file.load_periods
        self._duals, self._binding = np.zeros(file.cnes), np.zeros(file.cnes, dtype=int)
        self._content = io.BytesIO()
        self._out = h5py().File(self._content, "w")
        order = slice(None, None, -1 if file.reversed else 1)
        shape = (file.cnes, len(scenarios), weeks, file.load_periods)[order]
        chunks = (file.cnes, 1, 1, file.load_periods)[order]
        for name in ("flow_values", "dual_values"):
            self._out.create_dataset(name, shape, "f8", chunks=chunks, fillvalue=np.nan, compression="gzip")
        self._out.attrs["scenarios"] = scenarios

    def add_week(
        self, scenario: int, week: int, cleared: list[int], rows: Iterable[tuple[str, int, float, float]]
    ) -> None:
        """`cleared` has the load period of each period that was cleared, counted from 0.

        A row is a constraint's id, its load period, its flow and its shadow price in one of those periods.
        """
        counts, flows, duals = np.zeros((3, *self._week_shape))
        for name, step, flow, dual in rows:
            place = int(name.removeprefix(CNE)) - 1, step
            counts[place] += 1
            flows[place] += flow
            duals[place] += dual
        with np.errstate(invalid="ignore"):  # What was not cleared is 0 / 0, and so NaN.
            flows /= counts
            duals /= np.bincount(np.array(cleared, dtype=int), minlength=self._week_shape[1])
        self._duals += np.nansum(duals, axis=1)
        self._binding += (duals > 0).sum(axis=1)
        column = self._scenarios.index(scenario)
        for name, values in (("flow_values", flows), ("dual_values", duals)):
            if self._reversed:
                self._out[name][:, week - 1, column] = values.T
            else:
                self._out[name][:, column, week - 1] = values

    def files(self, days: int) -> dict[str, bytes]:
        """By name. A study of less than a year is not scaled up to one."""
        self._out.close()
        annual = self._duals / len(self._scenarios) / max(days / _DAYS_IN_YEAR, 1)
        lines = [f"{n + 1} {annual[n]:.6f} {self._binding[n]}" for n in np.flatnonzero(self._binding)]
        stats = "".join(f"{line}\n" for line in (len(self._scenarios), *lines))
        return {"FBMC.h5": self._content.getvalue(), "FBMCStats.dat": stats.encode()}
