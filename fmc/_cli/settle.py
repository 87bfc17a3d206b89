"""Settles a valid result at its unrounded prices: what each participant, exchange and TSO receives."""

import argparse
from pathlib import Path

from fmc._cli.arguments import add_case_and_result, add_grid, printable, report_notes, require_writable, share
from fmc._cli.capacity import add_hints, hints_of


def _key(text: str) -> tuple[str, float]:
    border, _, part = text.rpartition("=")
    return border, share(part)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_case_and_result(parser)
    add("--out", type=Path, required=True, metavar="FILE")
    add("--csv", type=Path, metavar="FILE", help="also write every statement's lines, by account")
    add("--deliveries", type=Path, metavar="FILE", help="also write their periods, MWh and prices, as CSV")
    add("--rights", type=Path, metavar="FILE", help="from `fmc rights`: they are paid for, and remunerated")
    add(
        "--unused-rights",
        choices=["sell", "lose"],
        default="sell",
        help="options that are not nominated (sell)",
    )
    add(
        "--key",
        type=_key,
        action="append",
        default=[],
        metavar="A>B=SHARE",
        help="A's TSO's share of that border (0.5)",
    )
    add_grid(parser.add_argument_group("to share the congestion income by border"), "--grid")
    add_hints(parser)


def run(arguments: argparse.Namespace) -> int:
    from fmc._grids import border_flows_of
    from fmc._money import settle
    from fmc_lib.files import as_csv, read_case, read_message, read_result, write_atomically, write_json
    from fmc_lib.files.grids import load_grid
    from fmc_lib.ledger import as_table, deliveries_table
    from fmc_schemas.rights import RightsResult

    require_writable([arguments.out, arguments.csv, arguments.deliveries], [arguments.case, arguments.result])
    case, result = read_case(arguments.case), read_result(arguments.result)
    rights = read_message(RightsResult, arguments.rights).rights if arguments.rights else []
    flows = None
    if arguments.grid:
        flows = border_flows_of(
            load_grid(
                arguments.grid, arguments.zones, arguments.boundary, arguments.glsk, hints=hints_of(arguments)
            ),
            case,
            result,
        )
    settlement = settle(case, result, rights, arguments.unused_rights, flows, dict(arguments.key))
    write_json(arguments.out, settlement)
    if arguments.csv:
        write_atomically(arguments.csv, as_csv(as_table(settlement.ledger)))
    if arguments.deliveries:
        write_atomically(arguments.deliveries, as_csv(deliveries_table(settlement.ledger)))
    income = settlement.congestion_income
    report_notes(income.notes)
    print(
        f"{len(settlement.participants):,} participants are settled. Congestion income: {income.total:,} EUR."
    )
    if rights:
        print(f"Rights take {income.remuneration:,} EUR of it, with a shortfall of {income.shortfall:,} EUR.")
    for name, amount in settlement.tsos.items():
        print(f"TSO {printable(name)}: {amount:,.2f} EUR")
    return 0
