"""Makes a case from other people's files, and says what it read and what it left out."""

import argparse
from pathlib import Path

from fmc._cli import import_domain, import_orders
from fmc._cli.arguments import add_day, printable, report_notes

_KINDS = {"domain": import_domain, "orders": import_orders}


def configure(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(dest="kind", metavar="KIND", required=True)
    for name, module in _KINDS.items():
        kind = kinds.add_parser(name, help=module.HELP)
        module.configure(kind)
        kind.add_argument("--dry-run", action="store_true", help="say what is understood, and write nothing")
        add_day(kind, "picks one day of several, and settles an ambiguous date")
        kind.add_argument(
            "--mtu", type=int, choices=[15, 30, 60], help="spread the files over shorter periods"
        )
        doubts = kind.add_argument_group("where a file can be read in two ways")
        doubts.add_argument(
            "--column",
            action="append",
            default=[],
            metavar="MEANING=HEADING",
            help="such as price=Preis; ignore=HEADING leaves a column out",
        )
        doubts.add_argument(
            "--hours",
            choices=["clock", "ending", "counted"],
            help="0 to 23 or 1 to 24 by the clock, or counted from 1 through its change",
        )
        doubts.add_argument(
            "--file-mtu", type=int, choices=[15, 30, 60], help="the length of the file's own periods"
        )
        doubts.add_argument("--date-order", choices=["dmy", "mdy"], help="what 06/08/2016 means")
        doubts.add_argument("--time-zone", metavar="NAME", help="of times without an offset (the market's)")
        doubts.add_argument("--decimal", choices=[".", ","], metavar=".|,", help="the decimal mark")
        doubts.add_argument(
            "--encoding", metavar="NAME", help="the code page of text that is not Unicode (cp1252)"
        )
        doubts.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    template = kinds.add_parser("template", help="write an order file with one order of each kind")
    template.add_argument("--out", type=Path, required=True, metavar="FILE", help="ending in .csv or .xlsx")


def run(arguments: argparse.Namespace) -> int:
    from fmc_lib.files import Hints, write_atomically
    from fmc_lib.files.orders import template
    from fmc_schemas.parsing import validated

    if arguments.kind == "template":
        write_atomically(arguments.out, template(arguments.out.suffix.lower() == ".xlsx"))
        return 0
    *notes, outcome = _KINDS[arguments.kind].run(arguments, validated(Hints, vars(arguments)))
    report_notes(notes)
    print(printable(outcome) + "; nothing was written" * arguments.dry_run)
    return 0
