"""Auctions transmission rights to a case's price-difference bids, on a share of its domain."""

import argparse
from pathlib import Path

from fmc._cli.arguments import printable, require_writable, share


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")
    parser.add_argument(
        "--product", choices=["option", "obligation"], default="option", help="obligations net (option)"
    )
    parser.add_argument(
        "--fraction", type=share, default=1.0, metavar="F", help="of each margin and capacity (1)"
    )


def run(arguments: argparse.Namespace) -> int:
    from fmc._money import sell_rights
    from fmc_lib.files import read_case, write_json

    require_writable([arguments.out], [arguments.case])
    sold = sell_rights(read_case(arguments.case), arguments.product, arguments.fraction)
    write_json(arguments.out, sold)
    for border, prices in sold.prices.items():
        print(f"{printable(border)}: {min(prices):,.2f} to {max(prices):,.2f} EUR/MWh")
    print(f"{len(sold.rights):,} of {len(sold.accepted):,} bids get rights, for {sold.income:,.2f} EUR.")
    return 0
