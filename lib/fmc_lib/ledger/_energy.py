"""M5: what the day-ahead market's participants and exchanges receive, at the unrounded published prices."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

from fmc_lib.ledger._entries import COUPLING, Key, entry, exact, total
from fmc_lib.ledger._trades import Trades, period_spans
from fmc_schemas import Auction
from fmc_schemas.money import Line
from fmc_schemas.orders import Book, PriceDifferenceBid
from fmc_schemas.result import Accepted

Prices = Sequence[float | None]


def energy_trades(auction: Auction, zone: str, book: Book, accepted: Accepted, prices: Prices) -> Trades:
    trades = Trades(period_spans(auction))
    for participant, side, period, megawatts in _accepted(book, accepted):
        sold = megawatts if side == "sell" else -megawatts
        trades.add(("participant", participant), zone, period, sold, prices[period - 1])
    return trades


def _accepted(book: Book, accepted: Accepted) -> Iterator[tuple[str, str, int, Decimal]]:
    for order in book.curve_orders:
        if megawatts := accepted.curve_orders.get(order.id):
            for period in range(order.period, order.period + order.periods):
                yield order.participant, order.side, period, exact(megawatts)
    for block in book.block_orders:
        if ratio := accepted.block_orders.get(block.id):
            for period, megawatts in enumerate(block.quantities, block.first_period):
                yield block.participant, block.side, period, exact(megawatts, ratio)
    # The fixed term is a condition on what the steps earn, and no payment.
    for offer in book.complex_orders:
        for period, megawatts in enumerate(accepted.complex_orders.get(offer.id, ()), 1):
            yield offer.participant, offer.side, period, exact(megawatts)


def energy_entries(zone: str, exchange: str, trades: Trades, rounder: Key) -> list[Line]:
    """The exchange pays its participants, and the coupling pays the exchange for its net sales there."""
    amounts, name = trades.amounts(), f"energy {zone}"
    amounts["exchange", exchange] = -_agreed(total(amounts.values()))
    paid = trades.itemise(entry(name, "energy", amounts, rounder), name, "energy")
    return paid + transfer_entry(zone, exchange, trades)


def transfer_entry(zone: str, exchange: str, trades: Trades) -> list[Line]:
    agreed, name = _agreed(total(trades.amounts().values())), f"transfer {zone}"
    lines = entry(name, "transfer", {("exchange", exchange): agreed, COUPLING: -agreed})
    return trades.netted(("exchange", exchange)).itemise(lines, name, "transfer")


def _agreed(amount: Decimal) -> Decimal:
    """The exchange adds up orders, and the coordinator positions. Float dust must not tip a half cent."""
    return Decimal(f"{amount:.6f}")


def bid_trades(
    auction: Auction,
    bids: Iterable[PriceDifferenceBid],
    accepted: Mapping[str, float],
    prices: Mapping[str, Prices],
) -> Trades:
    """A bidder sells at one end and buys at the other."""
    trades = Trades(period_spans(auction))
    for bid in bids:
        if megawatts := accepted.get(bid.id):
            for zone, sold in ((bid.from_zone, exact(megawatts)), (bid.to_zone, exact(-megawatts))):
                trades.add(
                    ("participant", bid.participant), zone, bid.period, sold, prices[zone][bid.period - 1]
                )
    return trades


def bid_entry(trades: Trades) -> list[Line]:
    amounts = trades.amounts()
    lines = entry("bids", "price-difference bids", {**amounts, COUPLING: -total(amounts.values())})
    return trades.itemise(lines, "bids", "price-difference bids")
