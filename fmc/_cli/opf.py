"""Works out the least-cost dispatch of a grid, and its nodal prices."""

import argparse
from pathlib import Path

from fmc._cli.arguments import add_grid, printable, report_notes, require_writable
from fmc._cli.capacity import add_hints, contingencies_of, hints_of
from fmc._errors import UsageError


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_grid(parser, zoned=False)
    add("--out", type=Path, required=True, metavar="FILE")
    add(
        "--contingencies",
        default="none",
        metavar="all|none|FILE",
        help="the outages to secure against (none)",
    )
    add(
        "--costs",
        type=Path,
        metavar="CSV",
        help="generator and price, and perhaps quadratic, fixed, min and max",
    )
    add("--ac", action="store_true", help="with voltages, reactive power and losses; the optimum is local")
    add("--hub", metavar="NODE", help="against which prices are split and tariffs set (the slack bus)")
    add(
        "--grid-out",
        type=Path,
        metavar="FILE",
        help="the grid at that dispatch, for `fmc capacity` and `fmc itc`",
    )
    add("--report", type=Path, metavar="HTML", help="a page that draws the grid, its loadings and its prices")
    add_hints(parser)


def run(arguments: argparse.Namespace) -> int:
    from fmc._opf import OptimalFlow
    from fmc_lib.files import read_source, write_atomically, write_json
    from fmc_lib.files.grids import load_unzoned, read_generator_costs
    from fmc_lib.pages import grid_page

    if arguments.ac and arguments.contingencies != "none":
        raise UsageError("--ac secures the intact grid only; leave out --contingencies, or --ac")
    inputs = [arguments.grid, arguments.costs, arguments.boundary, Path(arguments.contingencies)]
    require_writable([arguments.out, arguments.grid_out, arguments.report], list(filter(None, inputs)))
    hints = hints_of(arguments)
    grid, tables = load_unzoned(arguments.grid, arguments.boundary, (), hints, whole=True)
    report_notes(grid.notes)
    costs = {}
    if arguments.costs:
        costs = read_generator_costs(source := read_source(arguments.costs, hints), grid)
        report_notes(source.notes)
    flow = OptimalFlow(grid, tables, contingencies_of(arguments.contingencies, grid, hints), costs)
    found = flow.ac(arguments.hub) if arguments.ac else flow.dc(arguments.hub)
    report_notes(found.notes)
    write_json(arguments.out, found)
    if arguments.grid_out:
        write_atomically(arguments.grid_out, flow.dispatched(found))
    if arguments.report:
        write_atomically(
            arguments.report, grid_page("Optimal power flow", flow.picture(found), "EUR an hour")
        )
    lost = "" if found.lost_megawatts is None else f", and loses {found.lost_megawatts:,.1f} MW"
    print(f"The dispatch costs {found.cost:,.2f} EUR an hour{lost}; its optimum is {found.optimum}.")
    if prices := found.prices.values():
        print(f"Nodal prices lie from {min(prices):,.2f} to {max(prices):,.2f} EUR/MWh.")
    for limit in found.constraints[:5]:
        outage = f" after the outage of {limit.contingency}" if limit.contingency else ""
        print(printable(f"  {limit.element}{outage} binds, at a shadow price of {limit.shadow_price:,.2f}"))
    return 0
