"""The coordinator's ledger: transfers between exchanges, price-difference bids, and the income left."""

from collections.abc import Mapping, Sequence

from fmc_lib.ledger import (
    COUPLING,
    balances,
    bid_amounts,
    bid_entry,
    cents,
    entry,
    exact,
    total,
    transfer_entry,
    worth,
)
from fmc_schemas import Auction, PriceDifferenceBid, PublicResult
from fmc_schemas.money import Line


def coupling_ledger(
    auction: Auction,
    result: PublicResult,
    exchange_of: Mapping[str, str],
    bids: Sequence[PriceDifferenceBid],
    accepted: Mapping[str, float],
) -> list[Line]:
    lines = bid_entry(bid_amounts(bids, accepted, result.prices, auction.hours))
    for zone, exchange in exchange_of.items():
        if zone not in result.decoupled_zones:
            exports = list(enumerate(result.net_positions[zone], 1))
            # The bidders are paid for their own part of the net position.
            exports += [
                (b.period, accepted.get(b.id, 0) * ((b.to_zone == zone) - (b.from_zone == zone)))
                for b in bids
            ]
            amount = total(
                worth(result.prices[zone], period, mw, auction.hours) for period, mw in exports if mw
            )
            lines += transfer_entry(zone, exchange, amount)
    left, income = balances(lines).get(COUPLING, exact(0)), cents(exact(result.congestion_income))
    return lines + entry("congestion income", "congestion income", {COUPLING: -left, ("tso", "all"): income})
