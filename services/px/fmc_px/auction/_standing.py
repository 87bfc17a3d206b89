"""What an exchange holds of an outcome, and whether it is free to clear alone."""

from contextlib import closing

import numpy as np

from fmc_lib.connection import ServiceError, route
from fmc_lib.errors import Conflict
from fmc_lib.service import Party, incomplete
from fmc_schemas import Accepted, Book, PublicResult
from fmc_schemas.operations import AuctionStatus


def net_sales(book: Book, accepted: Accepted, periods: int) -> list[float]:
    sold = {"sell": np.zeros(periods), "buy": np.zeros(periods)}
    for order in book.curve_orders:
        if megawatts := accepted.curve_orders.get(order.id):
            sold[order.side][order.period - 1 : order.period - 1 + order.periods] += megawatts
    for block in book.block_orders:
        first, profile = block.first_period - 1, np.array(block.quantities)
        sold[block.side][first : first + len(profile)] += accepted.block_orders.get(block.id, 0) * profile
    for offer in book.complex_orders:
        sold[offer.side] += accepted.complex_orders.get(offer.id, 0.0)
    return list(sold["sell"] - sold["buy"])


def require_uncoupled(party: Party, auction_id: str, exchange: str | None, despite_restore: bool) -> None:
    """A restored exchange may have forgotten that it agreed to a result, so the coordinator is asked."""
    zones = party.own_zones(party.auctions.definition(auction_id))
    state, result = _at_the_coordinator(party, auction_id)
    if result and any(
        zone.id not in result.decoupled_zones
        and not {exchange or zone.own_exchange, party.settings.name} & set(result.decoupled_exchanges)
        for zone in zones
    ):
        raise Conflict("the coordinator has published a result that couples this exchange; run `fmc check`")
    if state in (None, "running") and not despite_restore and auction_id in incomplete(party.database):
        raise Conflict(
            "this exchange was restored, and may have agreed to a coupled result since its backup; if the "
            "TSO holds no firm schedules, give ?despite_restore=true"
        )


def _at_the_coordinator(party: Party, auction_id: str) -> tuple[str | None, PublicResult | None]:
    if (url := party.settings.coordinator_url) is None:
        return None, None
    with closing(party.connect("the coordinator", url, None, 3)) as coordinator:
        try:
            state = coordinator.call("GET", route("auctions", auction_id), AuctionStatus).state
            if state != "published":
                return state, None
            return state, coordinator.call("GET", route("auctions", auction_id, "result"), PublicResult)
        except ServiceError:
            return None, None
