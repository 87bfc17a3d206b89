"""Works out the flow-based domain of a grid model, and writes it as a case without orders."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fmc._cli.arguments import add_day, add_grid, count, report_notes, require_writable

if TYPE_CHECKING:
    from fmc_lib.files import Hints
    from fmc_lib.grid import Grid
    from fmc_schemas.capacity import Contingency


def add_hints(parser: argparse.ArgumentParser) -> None:
    add, purpose = parser.add_argument, "what a table's column is; the meaning `ignore` leaves it out"
    add("--column", action="append", default=[], metavar="MEANING=HEADING", help=purpose)
    add("--decimal", choices=[".", ","], help="the tables' decimal mark, where they do not show it")
    add("--encoding", metavar="NAME", help="the code page of the grid and the tables, such as cp1250")
    add("--sheet", metavar="NAME", help="the workbook's sheet to read")


def hints_of(arguments: argparse.Namespace) -> "Hints":
    from fmc_lib.files import Hints
    from fmc_schemas.parsing import validated

    return validated(
        Hints, {name: getattr(arguments, name) for name in ("column", "decimal", "encoding", "sheet")}
    )


def listed_in(path: str | Path, grid: "Grid", hints: "Hints") -> "list[Contingency]":
    from fmc_lib.files import read_source
    from fmc_lib.files.grids import read_contingencies

    found = read_contingencies(source := read_source(path, hints), grid)
    report_notes(source.notes)
    return found


def contingencies_of(given: str, grid: "Grid", hints: "Hints") -> "str | list[Contingency]":
    return given if given in ("all", "none") else listed_in(given, grid, hints)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_grid(parser)
    add("--out", type=Path, required=True, metavar="CASE")
    add(
        "--voltage",
        type=float,
        action="append",
        default=[],
        metavar="KV",
        help="at which amperes become MW on the level near it, such as 400 (nominal); may be repeated",
    )
    add(
        "--shift-key",
        choices=["generation", "capacity", "flat"],
        help="where no GLSK file applies (generation)",
    )
    add("--frm", type=float, metavar="SHARE", help="the reliability margin, of Fmax (0.1)")
    add("--min-ram", type=float, metavar="SHARE", help="the minimum margin, of Fmax; 0 turns it off (0.7)")
    add("--threshold", type=float, metavar="PTDF", help="from which an internal element counts (0.05)")
    add("--contingencies", metavar="all|none|FILE", help="the outages to secure against (all)")
    add("--elements", type=Path, metavar="FILE", help="the branches to monitor (all that have a limit)")
    add("--region", metavar="ZONE,...", help="the zones to couple (all)")
    add("--no-presolve", action="store_true", help="keep the rows that cannot bind")
    add("--rules", type=Path, metavar="FILE", help="planned outages, limits, ramps, cuts and more, as JSON")
    add_day(parser, "the delivery day (that of the GLSK file, or tomorrow)")
    add("--mtu", type=int, choices=[15, 30, 60], default=60, help="minutes in a period (60)")
    add("--periods", type=count, metavar="N", help="how many of the day's periods (all)")
    add_hints(parser)


def run(arguments: argparse.Namespace) -> int:
    from fmc._grids import capacity_case
    from fmc_lib.files import read_message, write_json
    from fmc_lib.files.grids import load_grid
    from fmc_schemas.capacity import CapacityRules
    from fmc_schemas.parsing import validated

    require_writable([arguments.out], [arguments.grid, *arguments.glsk])
    rules: dict[str, Any] = dict(read_message(CapacityRules, arguments.rules)) if arguments.rules else {}
    for name in ("shift_key", "frm", "min_ram", "threshold"):
        if getattr(arguments, name) is not None:
            rules[name] = getattr(arguments, name)
    hints = hints_of(arguments)
    grid = load_grid(
        arguments.grid, arguments.zones, arguments.boundary, arguments.glsk, arguments.voltage, hints
    )
    if arguments.contingencies is not None:
        rules["contingencies"] = contingencies_of(arguments.contingencies, grid, hints)
    if arguments.elements:
        rules["elements"] = [
            element for entry in listed_in(arguments.elements, grid, hints) for element in entry.elements
        ]
    if arguments.region:
        rules["region"] = [zone.strip() for zone in arguments.region.split(",")]
    if arguments.no_presolve:
        rules["presolve"] = False
    case, notes = capacity_case(
        grid, validated(CapacityRules, rules), arguments.day, arguments.mtu, arguments.periods
    )
    write_json(arguments.out, case)
    report_notes(notes)
    rows = sum(len(region.constraints) for region in case.network.regions)
    print(
        f"{len(grid.nodes):,} nodes and {len(grid.branches):,} branches give {rows:,} constraints "
        f"on {len(case.zones)} zones for {case.delivery_day}."
    )
    return 0
