"""Writes a result's publications: prices, net positions, flows, shadow prices and the domain."""

import argparse
from pathlib import Path

from fmc._cli.arguments import add_case_and_result, require_writable


def configure(parser: argparse.ArgumentParser) -> None:
    add_case_and_result(parser)
    parser.add_argument(
        "--format", choices=["csv", "xlsx", "cim"], required=True, help="cim is IEC 62325 XML"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--sender", default="Flowcouple", metavar="EIC", help="the party that XML documents name"
    )


def run(arguments: argparse.Namespace) -> int:
    from fmc._exports import publications
    from fmc_lib.files import read_case, read_result, write_atomically

    files = publications(
        read_case(arguments.case), read_result(arguments.result), arguments.format, arguments.sender
    )
    arguments.out.mkdir(parents=True, exist_ok=True)
    require_writable([arguments.out / name for name in files], [arguments.case, arguments.result])
    for name, content in files.items():
        write_atomically(arguments.out / name, content)
        print(arguments.out / name)
    return 0
