"""`fmc import domain`: a new case from files of constraints and capacities."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from fmc._cli.arguments import require_writable

if TYPE_CHECKING:
    from fmc_lib.files import Hints

HELP = "JAO's JSON or CSV, ENTSO-E's XML, OMIE's capacities, or any table of PTDFs or NTCs"
_BORDERS = {"ntc": "capacities", "lta": "long-term allocations", "nominations": "nominated rights"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="*", metavar="FILE")
    parser.add_argument("--out", type=Path, required=True, metavar="CASE")
    for flag, what in _BORDERS.items():
        parser.add_argument(
            f"--{flag}", type=Path, action="append", default=[], metavar="FILE", help=f"{what} by border"
        )
    parser.add_argument("--all-rows", action="store_true", help="keep the rows that are not presolved")
    parser.add_argument("--leave-out", default="", metavar="HUB,...", help="hubs that are not coupled")


def run(arguments: argparse.Namespace, hints: "Hints") -> list[str]:
    """Returns the notes, and last the line that says what the case is."""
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
        if not arguments.dry_run:
            write_atomically(arguments.out, imported.json())
    case = imported.case
    return [
        *imported.notes,
        f"{arguments.out}: {case.delivery_day}, {case.periods} periods of {case.mtu_minutes} minutes",
    ]
