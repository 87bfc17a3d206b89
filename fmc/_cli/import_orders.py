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
    parser.add_argument(
        "--into", type=Path, required=True, metavar="CASE", help="it is made if it is not there"
    )
    parser.add_argument("--zone", help="for orders that name none")
    parser.add_argument("--participant", help="for orders that name none (market)")
    parser.add_argument(
        "--price-unit", choices=["EUR/MWh", "ct/kWh", "EUR/kWh"], help="where the file does not tell"
    )
    parser.add_argument(
        "--cumulative", action="store_true", help="the quantities are those of aggregated curves"
    )


def run(arguments: argparse.Namespace, hints: "Hints") -> list[str]:
    """Returns the notes, and last the line that says what the case is."""
    from fmc_lib.files import read_source, write_json
    from fmc_lib.files.orders import into_case

    require_writable([arguments.into], arguments.files)
    case, notes = into_case(arguments.into, [read_source(path, hints) for path in arguments.files])
    if not arguments.dry_run:
        write_json(arguments.into, case)
    return [
        *notes,
        f"{arguments.into}: {case.delivery_day}, {case.periods} periods of {case.mtu_minutes} minutes",
    ]
