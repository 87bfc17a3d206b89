"""Where the run of an intraday auction differs from a day-ahead one."""

from collections.abc import Mapping

import sqlalchemy as sa

from fmc_lib import clock
from fmc_lib.clearing.search import ClearingFailed
from fmc_lib.domain import jointly_remaining
from fmc_lib.storage import auctions
from fmc_schemas import Auction, Network, PublicResult
from fmc_schemas.shared_domain import intersection


def require_its_time(connection: sa.Connection, auction_id: str, auction: Auction) -> None:
    """A day-ahead run that is under way is waited for, as a late domain is."""
    if auction.intraday is None:
        return
    day = auction.intraday.day_ahead
    state = connection.scalar(sa.select(auctions.c.state).where(auctions.c.id == day))
    if state not in ("running", "published"):
        raise ClearingFailed(f"the day-ahead auction {day!r} has no result: its state is {state}")
    gate = connection.scalar(sa.select(auctions.c.closes_at).where(auctions.c.id == auction_id))
    if gate and gate < (begins := auction.delivery_begins().timestamp()) <= clock.now():
        raise ClearingFailed(f"it is too late, as its delivery began at {clock.written(begins)}")


def joint_domain(auction: Auction, networks: Mapping[str, Network]) -> Network:
    return jointly_remaining(networks) if auction.intraday else intersection(networks)


def without_untraded_prices(auction: Auction, result: PublicResult) -> PublicResult:
    if (first := auction.first_period) == 1:
        return result
    regions = {
        name: own.model_copy(update={"shadow_prices": [s for s in own.shadow_prices if s.period >= first]})
        for name, own in result.regions.items()
    }
    prices = {zone: auction.traded(own) for zone, own in result.prices.items()}
    unset = {zone: sorted({*range(1, first), *result.unset_prices.get(zone, ())}) for zone in prices}
    return result.model_copy(update={"prices": prices, "unset_prices": unset, "regions": regions})
