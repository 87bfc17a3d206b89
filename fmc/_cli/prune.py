"""Removes a service's audit and journal files to which nothing has been added for some days, but for those of
unfinished auctions. Make a backup first: one that is older than they are cannot catch up."""

import argparse
import math
from contextlib import closing

from fmc._cli.arguments import add_service
from fmc._errors import UsageError


def configure(parser: argparse.ArgumentParser) -> None:
    add_service(parser)
    parser.add_argument("--keep-days", type=float, required=True, metavar="N")


def run(arguments: argparse.Namespace) -> int:
    from fmc._roles import recipe
    from fmc_lib.errors import CannotStart
    from fmc_lib.service import AuditLog, audit_directory, load_storage_settings, open_database, prune

    if not 0 < arguments.keep_days < math.inf:
        raise UsageError("--keep-days must be above 0")
    kind = recipe(arguments.service)
    try:
        settings = load_storage_settings(kind.settings, arguments.config)
        if not ((directory := audit_directory(settings)) and directory.is_dir()):
            raise UsageError(f"there is no audit log{f' in {directory}' if directory else ''}")
        with (
            closing(open_database(settings, kind.party.migrations)) as database,
            closing(AuditLog(settings, database)) as audit,
        ):
            removed = prune(audit, database, arguments.keep_days)
    except CannotStart as error:
        raise UsageError(str(error)) from None
    print(*(f"Removed {file}" for file in removed), f"{len(removed)} files were removed.", sep="\n")
    return 0
