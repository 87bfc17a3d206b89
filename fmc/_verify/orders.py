"""Rule 4: curve orders and price-difference bids are filled in the money and rejected out of it."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from fmc._verify.outcome import Outcome
from fmc._verify.tolerances import POWER, PRICE, against_the_money, out_of_bounds, where
from fmc._verify.trades import Trades


def faults(outcome: Outcome) -> Iterator[str]:
    for trades in outcome.trades:
        for n, fault in chain(_curve_orders(trades, outcome), _longer_orders(trades, outcome)):
            order = trades.fills.orders[n]
            yield f"order {order.id!r} of zone {trades.zone!r}, period {order.period}: {fault}"
    yield from _price_difference_bids(outcome)


def _curve_orders(trades: Trades, outcome: Outcome) -> Iterator[tuple[int, str]]:
    fills = trades.fills
    gain = fills.export_sign * (fills.faced(outcome.uncut[trades.zone]) - fills.last_price)
    for n in where((fills.length > 1) & (gain > 0)):
        if fills.orders[n].id in trades.listed:
            gain[n] = 0.0
    # On a slope, a quantity that is a little off moves the last MW's price as well.
    tolerance = PRICE + POWER * abs(fills.slope)
    yield from out_of_bounds(fills.taken, fills.offered)
    yield from against_the_money(fills.taken, fills.offered, gain, tolerance)


def _longer_orders(trades: Trades, outcome: Outcome) -> Iterator[tuple[int, str]]:
    """A price that is cut in only some of its periods can turn a gain into a loss."""
    fills = trades.fills
    traded = (fills.length > 1) & (fills.taken > POWER)
    gain = fills.export_sign * (fills.faced(outcome.prices[trades.zone]) - fills.mean_price)
    for n in where(traded & (gain < -PRICE)):
        yield n, f"loses {-gain[n]:.4f} EUR/MWh at the published prices"
    for n in where(traded & (fills.taken >= fills.offered)):
        if fills.orders[n].id in trades.listed:
            yield n, "accepted in full, yet paradoxically_rejected lists it"


def _price_difference_bids(outcome: Outcome) -> Iterator[str]:
    rows = []
    for bid, moved in outcome.bids:
        spread = outcome.uncut[bid.to_zone][bid.period - 1] - outcome.uncut[bid.from_zone][bid.period - 1]
        takes_part = outcome.coupled.issuperset((bid.from_zone, bid.to_zone))
        rows.append((moved, bid.quantity if takes_part else 0.0, bid.price - spread))
    taken, offered, gain = np.array(rows, float).reshape(-1, 3).T
    for n, fault in chain(out_of_bounds(taken, offered), against_the_money(taken, offered, gain)):
        bid = outcome.case.price_difference_bids[n]
        yield f"price-difference bid {bid.id!r}, period {bid.period}: {fault}"
