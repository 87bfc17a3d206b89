"""M5: what the day-ahead market's participants and exchanges receive, at the unrounded published prices."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

from fmc_lib.ledger._entries import COUPLING, Key, added_up, entry, exact, total
from fmc_schemas.money import Line
from fmc_schemas.orders import Book, PriceDifferenceBid
from fmc_schemas.result import Accepted

Prices = Sequence[float | None]


def worth(prices: Prices, period: int, megawatts: float, hours: float) -> Decimal:
    price = prices[period - 1]
    if price is None and megawatts:
        raise ValueError("energy cannot be settled without a price")
    return exact(price or 0.0, megawatts, hours)


def energy_amounts(book: Book, accepted: Accepted, prices: Prices, hours: float) -> dict[Key, Decimal]:
    def amounts() -> Iterator[tuple[Key, Decimal]]:
        for order in book.curve_orders:
            if megawatts := accepted.curve_orders.get(order.id):
                sold = megawatts if order.side == "sell" else -megawatts
                for period in range(order.period, order.period + order.periods):
                    yield ("participant", order.participant), worth(prices, period, sold, hours)
        for block in book.block_orders:
            if ratio := accepted.block_orders.get(block.id):
                whole = total(
                    worth(prices, n, q, hours) for n, q in enumerate(block.quantities, block.first_period)
                )
                yield (
                    ("participant", block.participant),
                    whole * exact(ratio if block.side == "sell" else -ratio),
                )
        # The fixed term is a condition on what the steps earn, and no payment.
        for offer in book.complex_orders:
            for period, megawatts in enumerate(accepted.complex_orders.get(offer.id, ()), 1):
                sold = megawatts if offer.side == "sell" else -megawatts
                yield ("participant", offer.participant), worth(prices, period, sold, hours)

    return added_up(amounts())


def energy_entries(zone: str, exchange: str, amounts: Mapping[Key, Decimal], rounder: Key) -> list[Line]:
    """The exchange pays its participants, and the coupling pays the exchange for its net sales there."""
    net, own = _agreed(total(amounts.values())), ("exchange", exchange)
    paid = entry(f"energy {zone}", "energy", {**amounts, own: -net}, rounder)  # type: ignore[dict-item]
    return paid + transfer_entry(zone, exchange, net)


def transfer_entry(zone: str, exchange: str, amount: Decimal) -> list[Line]:
    agreed = _agreed(amount)
    return entry(f"transfer {zone}", "transfer", {("exchange", exchange): agreed, COUPLING: -agreed})


def _agreed(amount: Decimal) -> Decimal:
    """The exchange adds up orders, and the coordinator positions. Float dust must not tip a half cent."""
    return Decimal(f"{amount:.6f}")


def bid_amounts(
    bids: Iterable[PriceDifferenceBid],
    accepted: Mapping[str, float],
    prices: Mapping[str, Prices],
    hours: float,
) -> dict[Key, Decimal]:
    """A bidder sells at one end and buys at the other."""
    return added_up(
        (("participant", bid.participant), worth(prices[zone], bid.period, sign * accepted[bid.id], hours))
        for bid in bids
        if accepted.get(bid.id)
        for zone, sign in ((bid.from_zone, 1), (bid.to_zone, -1))
    )


def bid_entry(amounts: Mapping[Key, Decimal]) -> list[Line]:
    return entry("bids", "price-difference bids", {**amounts, COUPLING: -total(amounts.values())})
