"""Puts a backup in the place of a stopped service's database, and applies what its journal has seen since.
Without a backup, it builds a new database from the journal alone. It exits 1 if something may be lost."""

import argparse
from pathlib import Path

from fmc._cli.arguments import add_service, printable
from fmc._errors import UsageError


def configure(parser: argparse.ArgumentParser) -> None:
    add_service(parser)
    parser.add_argument("backup", type=Path, nargs="?", metavar="BACKUP", help="as `fmc backup` wrote it")
    parser.add_argument("--replace", action="store_true", help="even if the database still exists")


def run(arguments: argparse.Namespace) -> int:
    import logging

    from fmc._restore import restore_service
    from fmc._roles import recipe
    from fmc_lib.errors import CannotStart
    from fmc_lib.service import load_settings

    logging.getLogger("fmc_lib").addHandler(logging.NullHandler())  # Its faults are printed below.
    kind = recipe(arguments.service)
    try:
        settings = load_settings(kind.settings, arguments.config)
        restored, faults = restore_service(kind, settings, arguments.backup, arguments.replace)
    except CannotStart as error:
        raise UsageError(str(error)) from None
    print(f"Restored, with {restored.entries:,} later entries of the journal.")
    if restored.set_aside:
        print(f"The replaced database held something else, and is kept as the backup {restored.set_aside}.")
    for fault in faults:
        print(f"Not whole: {printable(fault)}")
    print("Start the service, and run `fmc check`.")
    return int(bool(faults))
