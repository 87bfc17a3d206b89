"""Runs one service, configured by FMC_* variables or a file. A variable overrides the file."""

import argparse
import os
from contextlib import suppress

from fmc._cli.arguments import add_service
from fmc._errors import UsageError


def configure(parser: argparse.ArgumentParser) -> None:
    add_service(parser)


def run(arguments: argparse.Namespace) -> int:
    from fmc._local.processes import THREAD_POOLS

    for variable in THREAD_POOLS:
        os.environ.setdefault(variable, "1")

    from fmc._roles import recipe
    from fmc_lib.errors import CannotStart
    from fmc_lib.service import listen, load_settings, serve, start_logging

    kind = recipe(arguments.service)
    try:
        settings = load_settings(kind.settings, arguments.config)
        start_logging(settings.log_level)
        with listen(settings.host, settings.port) as listener, suppress(KeyboardInterrupt):
            serve(kind.app(settings), listener)
    except CannotStart as error:
        raise UsageError(str(error)) from None
    return 0
