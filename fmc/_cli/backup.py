"""Copies a service's database, as it is at one moment, into one SQLite file. The service may be running."""

import argparse
from pathlib import Path

from fmc._cli.arguments import add_service
from fmc._errors import UsageError


def configure(parser: argparse.ArgumentParser) -> None:
    add_service(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the backup")


def run(arguments: argparse.Namespace) -> int:
    from fmc._roles import recipe
    from fmc_lib.errors import CannotStart
    from fmc_lib.service import load_storage_settings
    from fmc_lib.storage import back_up

    kind = recipe(arguments.service)
    try:
        settings = load_storage_settings(kind.settings, arguments.config)
        back_up(settings.database_url, kind.party.migrations, arguments.out)
    except CannotStart as error:
        raise UsageError(str(error)) from None
    print(f"Wrote {arguments.out}. A restore takes what comes later from the journal, so keep that apart.")
    return 0
