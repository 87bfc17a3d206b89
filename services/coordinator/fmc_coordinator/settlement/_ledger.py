"""The coordinator's ledger: transfers between exchanges, price-difference bids, and the income left."""

from collections.abc import Mapping, Sequence

from fmc_lib.errors import Conflict
from fmc_lib.ledger import (
    COUPLING,
    Trades,
    balances,
    bid_entry,
    bid_trades,
    cents,
    entry,
    exact,
    period_spans,
    transfer_entry,
)
from fmc_schemas import Auction, PriceDifferenceBid, PublicResult
from fmc_schemas.money import Line


def coupling_ledger(
    auction: Auction,
    result: PublicResult,
    exchanges: Mapping[str, Mapping[str, str]],
    bids: Sequence[PriceDifferenceBid],
    accepted: Mapping[str, float],
) -> list[Line]:
    """`exchanges` has, by zone, each exchange's name in results and its name in the ledger."""
    lines = bid_entry(bid_trades(auction, bids, accepted, result.prices))
    for zone, accounts in exchanges.items():
        if zone in result.decoupled_zones:
            continue
        coupled = [exchange for exchange in accounts if exchange not in result.decoupled_exchanges]
        shares = result.exchange_positions.get(zone, {})
        sales = {
            name: list(enumerate(own, 1))
            for name, own in shares.items()
            if name not in result.decoupled_exchanges
        }
        if not shares and len(coupled) == 1:
            # The bidders are paid for their own part of the net position.
            sales[coupled[0]] = list(enumerate(result.net_positions[zone], 1)) + [
                (b.period, accepted.get(b.id, 0) * ((b.to_zone == zone) - (b.from_zone == zone)))
                for b in bids
            ]
        if not sales or not sales.keys() <= accounts.keys():
            raise Conflict(f"the settings name other exchanges in zone {zone!r} than it was cleared with")
        for exchange, sold in sales.items():
            trades = Trades(period_spans(auction))
            for period, megawatts in sold:
                trades.add(
                    ("exchange", exchange), zone, period, exact(megawatts), result.prices[zone][period - 1]
                )
            lines += transfer_entry(zone, accounts[exchange], trades)
    left, income = balances(lines).get(COUPLING, exact(0)), cents(exact(result.congestion_income))
    return lines + entry("congestion income", "congestion income", {COUPLING: -left, ("tso", "all"): income})
