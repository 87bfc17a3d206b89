"""`fmc import orders`: order files, added to a case."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from fmc._cli.arguments import require_writable

if TYPE_CHECKING:
    from fmc_lib.files import Hints

HELP = "tables of orders and bids, OMIE's bids or curves, or aggregated curves"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    parser.add_argument("--into", type=Path, metavar="CASE", help="it is made if it is not there")
    earlier = parser.add_mutually_exclusive_group()
    for flag, what in (("replace", "take out"), ("add", "keep")):
        earlier.add_argument(
            f"--{flag}",
            dest="earlier",
            action="store_const",
            const=flag,
            help=f"{what} the orders of a file's earlier version",
        )
    parser.add_argument("--zone", help="for orders that name none")
    parser.add_argument("--participant", help="for orders that name none (market)")
    parser.add_argument(
        "--price-unit", choices=["EUR/MWh", "ct/kWh", "EUR/kWh"], help="where the file does not tell"
    )
    parser.add_argument(
        "--cumulative", action="store_true", help="the quantities are those of aggregated curves"
    )
    parser.add_argument(
        "--curves",
        choices=["steps", "slopes", "orders"],
        help="what lies between the points of such curves; orders if the rows are not cumulative",
    )
    for side in ("buy", "sell"):
        parser.add_argument(
            f"--{side}", default="", metavar="VALUE,...", help=f"the values of the side that {side}"
        )
    parser.add_argument("--sells", choices=["positive", "negative"], help="the sign of a quantity that sells")
    parser.add_argument(
        "--matched", action="store_true", help="take OMIE's matched rows, and not the offered"
    )


def run(arguments: argparse.Namespace, hints: "Hints") -> list[str]:
    """Returns the notes, and last the line that says what the case is."""
    from fmc._errors import UsageError
    from fmc_lib.files import read_source
    from fmc_lib.files.orders import into_case

    if not arguments.dry_run:
        if arguments.into is None:
            raise UsageError("name the case with --into, or give --dry-run")
        require_writable([arguments.into], arguments.files)
    sources = [read_source(path, hints) for path in arguments.files]
    case, notes = into_case(arguments.into, sources, arguments.earlier, write=not arguments.dry_run)
    terms = f"{case.delivery_day}, {case.periods} periods of {case.mtu_minutes} minutes"
    return [*notes, f"{arguments.into or 'a new case'}: {terms}"]
