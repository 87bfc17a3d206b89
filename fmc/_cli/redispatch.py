"""Works out the cheapest balanced change to a grid's dispatch that leaves no overload."""

import argparse
from pathlib import Path

from fmc._cli.arguments import add_grid, printable, report_notes, require_writable
from fmc._cli.capacity import add_hints, contingencies_of, hints_of


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_grid(parser)
    add(
        "--offers",
        type=Path,
        required=True,
        metavar="FILE",
        help="id, node, direction, quantity, price, and perhaps period",
    )
    add("--out", type=Path, required=True, metavar="FILE")
    add(
        "--contingencies",
        default="none",
        metavar="all|none|FILE",
        help="the outages to secure against (none)",
    )
    add(
        "--schedules",
        type=Path,
        nargs=2,
        metavar=("CASE", "RESULT"),
        help="every period of this day, rather than the grid's own snapshot",
    )
    add("--report", type=Path, metavar="HTML", help="a page that draws the grid before and after")
    add_hints(parser)


def run(arguments: argparse.Namespace) -> int:
    from fmc._grids import grid_day
    from fmc_lib.files import read_case, read_result, read_source, write_atomically, write_json
    from fmc_lib.files.activation import read_rows
    from fmc_lib.files.grids import load_grid
    from fmc_lib.pages import grid_page
    from fmc_schemas import CapacityRules
    from fmc_schemas.dispatch import RedispatchOffers
    from fmc_schemas.parsing import validated

    inputs = [arguments.grid, arguments.offers, Path(arguments.contingencies), *(arguments.schedules or ())]
    require_writable([arguments.out, arguments.report], inputs)
    hints = hints_of(arguments)
    grid = load_grid(arguments.grid, arguments.zones, arguments.boundary, arguments.glsk, hints=hints)
    rules = validated(
        CapacityRules, {"contingencies": contingencies_of(arguments.contingencies, grid, hints)}
    )
    day = arguments.schedules and (read_case(arguments.schedules[0]), read_result(arguments.schedules[1]))
    offers = read_rows(source := read_source(arguments.offers, hints), RedispatchOffers, day and day[0])
    notes = dict.fromkeys([*grid.notes, *source.notes])
    flows = grid_day(grid, rules, day, notes.setdefault)
    found = flows.relief(offers)
    report_notes([*notes, *found.notes])
    write_json(arguments.out, found)
    if arguments.report:
        write_atomically(arguments.report, grid_page("Redispatch", flows.picture([found]), "EUR"))
    before, left = len(found.overloads_before), found.overloads
    print(f"Overloads: {before:,} before, {len(left):,} after. The redispatch costs {found.cost:,.2f} EUR.")
    for own in sorted(left, key=lambda own: -own.loading)[:10]:
        outage = f" after the outage of {own.contingency}" if own.contingency else ""
        print(
            printable(
                f"  No offer can relieve {own.element}: {own.loading:.0%} in period {own.period}{outage}"
            )
        )
    return 0
