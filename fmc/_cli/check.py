"""Has the coordinator ask every exchange and TSO whether it holds the published outcome."""

import argparse
import json
import os
from contextlib import closing
from pathlib import Path

from fmc._cli.arguments import printable
from fmc._errors import UsageError

_LATEST = 7


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("auctions", nargs="*", metavar="AUCTION", help=f"by default the latest {_LATEST}")
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--coordinator", metavar="URL", help="with its operator's token in FMC_OPERATOR_TOKEN")
    where.add_argument("--state", type=Path, metavar="DIR", help="of a running `fmc up`")
    parser.add_argument("--repair", action="store_true", help="first bring up a party that is behind")


def run(arguments: argparse.Namespace) -> int:
    from fmc_lib.connection import Connection, route
    from fmc_schemas.agreement import Agreement
    from fmc_schemas.operations import ListedAuctions

    method, agreed = "POST" if arguments.repair else "GET", True
    with closing(Connection("the coordinator", *_coordinator(arguments), timeout=600)) as coordinator:
        listed = coordinator.call("GET", route("auctions"), ListedAuctions).auctions
        for auction_id in arguments.auctions or [own.auction for own in listed[:_LATEST]]:
            found = coordinator.call(method, route("auctions", auction_id, "agreement"), Agreement)
            agreed &= found.agreed
            print(f"{printable(auction_id)} ({found.state}): {'all agree' if found.agreed else 'NOT AGREED'}")
            for party in (party for party in found.parties if party.detail):
                print(printable(f"  {party.name} ({party.verdict}): {party.detail}"))
    if not listed:
        print("The coordinator knows no auction.")
    return int(not agreed)


def _coordinator(arguments: argparse.Namespace) -> tuple[str, str]:
    if arguments.state:
        file = arguments.state / "services.json"
        try:
            own = next(s for s in json.loads(file.read_bytes())["services"] if s["role"] == "coordinator")
            return own["url"], own["token"]
        except (ValueError, LookupError, TypeError, StopIteration):
            raise UsageError(f"{file} is not one that `fmc up` wrote") from None
    if not arguments.coordinator.startswith(("http://", "https://")):
        raise UsageError("--coordinator must begin http:// or https://")
    if not (token := os.environ.get("FMC_OPERATOR_TOKEN")):
        raise UsageError("set FMC_OPERATOR_TOKEN to the token of the coordinator's operator")
    return arguments.coordinator, token
