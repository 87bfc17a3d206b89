"""What an exchange holds of an outcome, and whether it is free to clear alone."""

from contextlib import suppress

import numpy as np

from fmc_lib.connection import Connect, ServiceError, route
from fmc_lib.errors import Conflict
from fmc_px.settings import ExchangeSettings
from fmc_schemas import Accepted, Book, PublicResult, Zone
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


def require_uncoupled(
    settings: ExchangeSettings, connect: Connect, auction_id: str, zones: list[Zone], may_have_voted: bool
) -> None:
    """A restored exchange may have forgotten that it agreed to a result, so the coordinator is asked."""
    state, result = None, None
    if settings.coordinator_url:
        coordinator = connect("the coordinator", settings.coordinator_url, None, 3)
        with suppress(ServiceError):
            if (
                found := coordinator.call("GET", route("auctions", auction_id), AuctionStatus).state
            ) == "published":
                result = coordinator.call("GET", route("auctions", auction_id, "result"), PublicResult)
            state = found
    if result and any(
        zone.id not in result.decoupled_zones
        and not {settings.exchange or zone.own_exchange, settings.name} & set(result.decoupled_exchanges)
        for zone in zones
    ):
        raise Conflict("the coordinator has published a result that couples this exchange; run `fmc check`")
    if state in (None, "running") and may_have_voted:
        raise Conflict(
            "this exchange was restored, and may have agreed to a coupled result since its backup; if the "
            "TSO holds no firm schedules, give ?despite_restore=true"
        )
