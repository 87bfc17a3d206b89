"""Works out the compensation between TSOs for transit, by the With-and-Without-Transit method."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from fmc._cli.arguments import add_grid, euros, printable, report_notes, require_writable
from fmc._cli.capacity import add_hints, hints_of
from fmc._errors import UsageError

if TYPE_CHECKING:
    from fmc_schemas.money import Compensation


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_grid(parser)
    add(
        "--lengths",
        type=Path,
        required=True,
        metavar="CSV",
        help="from_bus, to_bus and km; or element and km",
    )
    add("--out", type=Path, required=True, metavar="FILE")
    add("--costs", type=Path, metavar="CSV", help="zone and cost (1 for each)")
    add("--losses", type=euros, metavar="PRICE", help="also compensate the losses of transit, at EUR/MWh")
    add(
        "--schedules",
        type=Path,
        nargs=2,
        action="append",
        default=[],
        metavar=("CASE", "RESULT"),
        help="every period of this day, rather than the grid's own snapshot; may be repeated",
    )
    add(
        "--compare",
        type=Path,
        metavar="GRID",
        help="also give the change to this grid, such as after an investment",
    )
    add_hints(parser)


def run(arguments: argparse.Namespace) -> int:
    from fmc_lib.files import write_json

    require_writable([arguments.out], [arguments.grid, arguments.lengths])
    found = _for_grid(arguments.grid, arguments)
    if arguments.compare:
        ours, theirs = dict(found), dict(_for_grid(arguments.compare, arguments))
        zones = dict.fromkeys([*found.net, *theirs["net"]])
        change = {f: {z: theirs[f].get(z, 0) - ours[f].get(z, 0) for z in zones} for f in ("shares", "net")}
        found = found.model_copy(update={"change": change})
    write_json(arguments.out, found)
    for zone, net in found.net.items():
        changed = f", {found.change['net'][zone]:+,.6f} in the other grid" if found.change else ""
        lost = f" ({found.losses[zone]:+,.3f} MWh of losses)" if found.losses else ""
        print(f"Zone {printable(zone)}: is due {found.shares[zone]:,.6f}{lost}, net {net:+,.6f}{changed}")
    return 0


def _for_grid(path: Path, arguments: argparse.Namespace) -> "Compensation":
    from fmc._grids import snapshots
    from fmc_lib.files import read_case, read_result, read_source
    from fmc_lib.files.grids import load_unzoned, zoned
    from fmc_lib.grid import Line
    from fmc_tso.settlement import compensation, read_costs, read_lengths

    hints = hints_of(arguments)
    grid, tables = load_unzoned(path, arguments.boundary, (), hints, whole=arguments.losses is not None)
    if arguments.losses is not None and tables is None:
        raise UsageError("--losses needs a MATPOWER case, with its resistances")
    losses = (tables.branch[:, Line.R] / tables.base_mva, arguments.losses) if tables else None
    grid = zoned(grid, arguments.zones, arguments.glsk, hints)
    sources = [read_source(table, hints) for table in (arguments.lengths, arguments.costs) if table]
    lengths = read_lengths(sources[0], grid)
    costs = read_costs(sources[1]) if arguments.costs else None
    days = [(read_case(case), read_result(result)) for case, result in arguments.schedules]
    notes: dict[str, None] = dict.fromkeys(
        [*grid.notes, *(note for source in sources for note in source.notes)]
    )
    found = compensation(snapshots(grid, days, notes.setdefault), lengths, costs, losses)
    report_notes(notes)
    return found
