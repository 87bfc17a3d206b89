"""Makes a case from other people's files, and says what it read and what it left out."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from fmc._cli.arguments import add_day, printable, report_notes, require_writable

if TYPE_CHECKING:
    from fmc_lib.files import Hints

_BORDERS = {"ntc": "capacities", "lta": "long-term allocations", "nominations": "nominated rights"}


def configure(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(dest="kind", metavar="KIND", required=True)
    domain = kinds.add_parser(
        "domain", help="JAO's JSON or CSV, ENTSO-E's XML, OMIE's capacities, or any table of PTDFs or NTCs"
    )
    domain.add_argument("files", type=Path, nargs="*", metavar="FILE")
    domain.add_argument("--out", type=Path, required=True, metavar="CASE")
    for flag, what in _BORDERS.items():
        domain.add_argument(
            f"--{flag}", type=Path, action="append", default=[], metavar="FILE", help=f"{what} by border"
        )
    domain.add_argument("--all-rows", action="store_true", help="keep the rows that are not presolved")
    domain.add_argument("--leave-out", default="", metavar="HUB,...", help="hubs that are not coupled")
    orders = kinds.add_parser(
        "orders", help="CSV or XLSX of orders and bids, OMIE's bids or curves, or aggregated curves"
    )
    orders.add_argument("files", type=Path, nargs="+", metavar="FILE")
    orders.add_argument(
        "--into", type=Path, required=True, metavar="CASE", help="it is made if it is not there"
    )
    orders.add_argument("--zone", help="for orders that name none")
    orders.add_argument("--participant", help="for orders that name none (market)")
    orders.add_argument(
        "--price-unit", choices=["EUR/MWh", "ct/kWh", "EUR/kWh"], help="where the file does not tell"
    )
    orders.add_argument(
        "--cumulative", action="store_true", help="the quantities are those of aggregated curves"
    )
    for kind in (domain, orders):
        add_day(kind, "picks one day of several, and settles an ambiguous date")
        kind.add_argument(
            "--mtu", type=int, choices=[15, 30, 60], help="spread the files over shorter periods"
        )
        doubts = kind.add_argument_group("where a file can be read in two ways")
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
    from fmc_lib.files import Hints, read_source, write_atomically, write_json
    from fmc_lib.files.orders import into_case, template
    from fmc_schemas.parsing import validated

    if arguments.kind == "template":
        write_atomically(arguments.out, template(arguments.out.suffix.lower() == ".xlsx"))
        return 0
    hints = validated(Hints, vars(arguments))
    if arguments.kind == "domain":
        notes = _domain(arguments, hints)
    else:
        require_writable([arguments.into], arguments.files)
        case, notes = into_case(arguments.into, [read_source(path, hints) for path in arguments.files])
        write_json(arguments.into, case)
        notes.append(
            f"{arguments.into}: {case.delivery_day}, {case.periods} periods of {case.mtu_minutes} minutes"
        )
    report_notes(notes[:-1])
    print(printable(notes[-1]))
    return 0


def _domain(arguments: argparse.Namespace, hints: "Hints") -> list[str]:
    from fmc._errors import UsageError
    from fmc_lib.files import read_source, write_atomically
    from fmc_lib.files.domains import import_domain
    from fmc_schemas.parsing import no_garbage_collection

    paths = [(path, None) for path in arguments.files] + [
        (p, kind) for kind in _BORDERS for p in getattr(arguments, kind)
    ]
    if not paths:
        raise UsageError("name at least one file to import")
    require_writable([arguments.out], [path for path, _ in paths])
    with no_garbage_collection():
        imported = import_domain([(read_source(path, hints), kind) for path, kind in paths])  # type: ignore[misc]
        write_atomically(arguments.out, imported.json())
    case = imported.case
    return [
        *imported.notes,
        f"{arguments.out}: {case.delivery_day}, {case.periods} periods of {case.mtu_minutes} minutes",
    ]
