"""The part of `fmc import domain` that reads EMPS's `ptdf_constraints.h5`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from fmc._cli.arguments import count
from fmc._errors import UsageError

if TYPE_CHECKING:
    from fmc_lib.files import Hints, Source

_READING = ("axes", "areas", "area_names", "load_periods")


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _load_periods(text: str) -> str | list[int]:
    return text if text == "even" else list(map(count, _names(text)))


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for EMPS's ptdf_constraints.h5").add_argument
    add("--scenario", type=count, metavar="N", help="counted from 1")
    add("--week", type=count, metavar="N", help="counted from 1; the weekday of --day picks the day in it")
    add("--areas", choices=["ptdf", "emps"], help="which kind of area is a zone (ptdf)")
    add("--area-names", type=_names, metavar="NAME,...", help="for the areas 1, 2, ... of that kind")
    add(
        "--load-periods",
        type=_load_periods,
        metavar="even|N,...",
        help="equal steps through the week, or the load period of 1, 24 or 168 hours",
    )
    add("--axes", choices=["manual", "reversed"], help="whether CNEs are the first axis or the last")


def sources(paths: list[Path], arguments: argparse.Namespace, hints: "Hints") -> "list[Source]":
    """Each file as it is, but EMPS's as a table of the chosen day."""
    from fmc_lib.files import emps, read_source
    from fmc_schemas.parsing import validated

    given = {name: own for name in _READING if (own := getattr(arguments, name))}
    if (given or arguments.scenario or arguments.week) and not any(map(emps.is_hdf5, paths)):
        raise UsageError("a flag for EMPS's ptdf_constraints.h5 is given, but none of the files is HDF5")
    chosen = validated(emps.Reading, given), arguments.scenario, arguments.week
    return [
        emps.as_table(path, hints, *chosen) if emps.is_hdf5(path) else read_source(path, hints)
        for path in paths
    ]
