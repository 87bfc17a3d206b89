"""`fmc import domain`: a new case from files of constraints and capacities."""

import argparse
from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING

from fmc._cli import import_emps
from fmc._cli.arguments import require_writable

if TYPE_CHECKING:
    from fmc_lib.files import Hints

HELP = "JAO's JSON or CSV, ENTSO-E's XML, OMIE's capacities, or any table of PTDFs or NTCs"
_BORDERS = {"ntc": "capacities", "lta": "long-term allocations", "nominations": "nominated rights"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="*", metavar="FILE")
    parser.add_argument("--out", type=Path, metavar="CASE", help="needed unless it is a dry run")
    for flag, what in _BORDERS.items():
        parser.add_argument(
            f"--{flag}", type=Path, action="append", default=[], metavar="FILE", help=f"{what} by border"
        )
    parser.add_argument("--all-rows", action="store_true", help="keep the rows that are not presolved")
    parser.add_argument("--leave-out", default="", metavar="HUB,...", help="hubs that are not coupled")
    import_emps.configure(parser)


def run(arguments: argparse.Namespace, hints: "Hints") -> list[str]:
    """Returns the notes, and last the line that says what the case is."""
    from fmc._errors import UsageError
    from fmc_lib.files import write_atomically
    from fmc_lib.files.domains import import_domain
    from fmc_schemas.parsing import no_garbage_collection

    paths = [(path, None) for path in arguments.files] + [
        (p, kind) for kind in _BORDERS for p in getattr(arguments, kind)
    ]
    if not paths:
        raise UsageError("name at least one file to import")
    if arguments.out is None and not arguments.dry_run:
        raise UsageError("give --out CASE, or --dry-run")
    require_writable([arguments.out], [path for path, _ in paths])
    with no_garbage_collection():
        sources = import_emps.sources([path for path, _ in paths], arguments, hints)
        imported = import_domain([(own, kind) for own, (_, kind) in zip(sources, paths, strict=True)])  # type: ignore[misc]
        if arguments.dry_run:
            deque(imported.json(), maxlen=0)  # Rows are counted, and gaps found, as they are written.
        else:
            write_atomically(arguments.out, imported.json())
    case = imported.case
    terms = f"{case.delivery_day}, {case.periods} periods of {case.mtu_minutes} minutes"
    return [*imported.notes, f"{arguments.out or 'a new case'}: {terms}"]
