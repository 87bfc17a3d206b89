"""Imbalances, and the money for them and for activations. Export is positive, and so is money received."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from fmc_lib.ledger import Trades, added_up, cents, exact, period_spans
from fmc_schemas import Auction, InvalidInput
from fmc_schemas.faults import shown

Place = tuple[str, str, int]  # Participant, zone and period
Prices = Mapping[str, Sequence[float | None]]

# A position is a sum of floats, whose dust is no imbalance.
_DECIMALS = 6


class Activation(NamedTuple):
    participant: str
    zone: str
    period: int
    megawatts: float  # Negative when downward


class Reading(NamedTuple):
    participant: str
    zone: str
    period: int
    position: float
    metered: float | None


def summed(activations: Iterable[Activation]) -> dict[Place, Decimal]:
    sums: dict[Place, Decimal] = {}
    for participant, zone, period, megawatts in activations:
        sums[participant, zone, period] = sums.get((participant, zone, period), 0) + exact(megawatts)
    return sums


def imbalances(readings: Iterable[Reading], activations: Iterable[Activation]) -> dict[Place, Decimal]:
    """Metered less position less activation, in MW. What has no reading has none."""
    activated = summed(activations)
    return {
        (name, zone, period): round(
            exact(metered) - exact(position) - activated.get((name, zone, period), 0), _DECIMALS
        )
        + 0
        for name, zone, period, position, metered in readings
        if metered is not None
    }


def priced(auction: Auction, megawatts: Mapping[Place, Decimal], prices: Prices) -> Trades:
    trades = Trades(period_spans(auction))
    for (name, zone, period), sold in megawatts.items():
        price = prices[zone][period - 1]
        if sold and price is None:
            raise InvalidInput(
                f"zone {shown(zone)} has no price in period {period}, so {shown(name)} cannot be settled"
            )
        trades.add(("participant", name), zone, period, sold, price)
    return trades


def received(
    auction: Auction, activations: Sequence[Activation], readings: Sequence[Reading], prices: Prices
) -> dict[str, Decimal]:
    """EUR for each participant named, where the balancing price is also the imbalance price."""
    parts = (summed(activations), imbalances(readings, activations))
    amounts = added_up(own for part in parts for own in priced(auction, part, prices).amounts().items())
    names = sorted({own.participant for own in activations} | {own.participant for own in readings})
    return {name: cents(amounts.get(("participant", name), Decimal(0))) for name in names}
