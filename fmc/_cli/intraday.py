"""Replays a file of continuous orders and cancellations within a case's network, and writes the trades."""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from fmc._cli.arguments import report_notes, require_writable
from fmc._errors import AuctionFailed

if TYPE_CHECKING:
    from fmc_lib.matching import Match
    from fmc_schemas import Case


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE", help="such as `fmc remaining` writes")
    parser.add_argument("events", type=Path, metavar="EVENTS", help="one JSON object a line")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")
    parser.add_argument("--encoding", help="of EVENTS, if it is not Unicode or Windows-1252")


def run(arguments: argparse.Namespace) -> int:
    from fmc_schemas.parsing import no_garbage_collection

    # The events and trades all live to the end.
    with no_garbage_collection():
        return _replay(arguments)


def _replay(arguments: argparse.Namespace) -> int:
    from fmc_lib.files import Hints, read_case, read_source, write_atomically
    from fmc_lib.files.events import read_events
    from fmc_lib.matching import Capacity, Market, Order
    from fmc_lib.solver import SolverFailed
    from fmc_schemas.parsing import validated

    require_writable([arguments.out], [arguments.case, arguments.events])
    case = read_case(arguments.case)
    source = read_source(arguments.events, validated(Hints, {"encoding": arguments.encoding}))
    events = read_events(source, case)
    try:
        capacity = Capacity(case, case.network)
        report_notes([*source.notes, *_notes(case, capacity.overloaded)])
        market = Market(capacity)
        matches = market.replay(events)
    except SolverFailed as error:
        raise AuctionFailed(f"the room in the network could not be worked out: {error}") from None
    trades = [
        {"sell": sale.id, "buy": purchase.id, "quantity": quantity, "price": price}
        for sale, purchase, quantity, price in matches
    ]
    write_atomically(arguments.out, json.dumps({"trades": trades}).encode() + b"\n")
    orders = sum(isinstance(event, Order) for event in events)
    print(f"Orders: {orders:,}. Cancellations: {len(events) - orders:,}. Still resting: {market.count():,}.")
    print(_volume("Trades", matches, case.hours))
    print(_volume("Between zones", [m for m in matches if m.sale.zone != m.purchase.zone], case.hours))
    return 0


def _notes(case: "Case", overloaded: bool) -> Iterator[str]:
    network = case.network
    if case.books or case.price_difference_bids:
        yield "the case's own orders take none of its network; `fmc remaining` writes what they leave"
    if any(region.lta for region in network.regions) or any(k.loss or k.tariff for k in network.links):
        yield "`lta`, `loss` and `tariff` play no part in continuous trading"
    if overloaded:
        yield "the network is past a limit already, so zones trade only in a direction that can end that"


def _volume(name: str, matches: "list[Match]", hours: float) -> str:
    energy = [match.quantity * match.sale.periods * hours for match in matches]
    if not energy:
        return f"{name}: none."
    mean = sum(own * match.price for own, match in zip(energy, matches, strict=True)) / sum(energy)
    return f"{name}: {len(matches):,}, of {sum(energy):,.1f} MWh at {mean:,.2f} EUR/MWh on average."
