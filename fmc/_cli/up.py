"""Starts and loads a case's services and keeps them up. The auction stays open until it is run."""

import argparse
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from fmc._cli.arguments import add_time_limit


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE")
    parser.add_argument(
        "--state", type=Path, required=True, metavar="DIR", help="for databases, logs and tokens"
    )
    add_time_limit(parser)
    parser.add_argument("--no-restart", action="store_true", help="leave a service that dies down")


def run(arguments: argparse.Namespace) -> int:
    from fmc._local.standing import StandingServices, claimed
    from fmc_lib.files import read_case

    case, directory = read_case(arguments.case), arguments.state
    say = partial(print, flush=True)
    with claimed(directory), closing(StandingServices(directory, arguments.time_limit)) as services:
        auction_id = services.start(case)
        del case
        with suppress(KeyboardInterrupt):
            for service in services.addresses:
                say(f"{service.url}  {service.name}")
            say(f"Auction {auction_id} is loaded. Tokens are in {directory / 'services.json'}. Ctrl-C stops.")
            services.supervise(not arguments.no_restart, say)
    return 0
