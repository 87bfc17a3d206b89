"""Writes a valid result as one page that needs no network: prices, flows, spreads and welfare."""

import argparse
from pathlib import Path

from fmc._cli.arguments import add_case_and_result, require_writable
from fmc._cli.published import add_published, published_prices


def configure(parser: argparse.ArgumentParser) -> None:
    add_case_and_result(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the HTML page")
    add_published(parser)


def run(arguments: argparse.Namespace) -> int:
    from fmc._report import report
    from fmc_lib.files import read_case, read_result, write_atomically

    require_writable([arguments.out], [arguments.case, arguments.result, *arguments.published])
    case, result = read_case(arguments.case), read_result(arguments.result)
    published = published_prices(arguments, case)
    write_atomically(arguments.out, report(case, result, published))
    if published:
        from fmc._cli.summary import print_comparison

        print_comparison(case, result, published)
    print(f"The report is in {arguments.out}")
    return 0
