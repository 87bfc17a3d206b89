"""Writes a valid result as one page that needs no network: prices, flows, spreads and welfare."""

import argparse
from pathlib import Path

from fmc._cli.arguments import add_case_and_result, require_writable


def configure(parser: argparse.ArgumentParser) -> None:
    add_case_and_result(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the HTML page")


def run(arguments: argparse.Namespace) -> int:
    from fmc._report import report
    from fmc_lib.files import read_case, read_result, write_atomically

    require_writable([arguments.out], [arguments.case, arguments.result])
    write_atomically(arguments.out, report(read_case(arguments.case), read_result(arguments.result)))
    print(f"The report is in {arguments.out}")
    return 0
