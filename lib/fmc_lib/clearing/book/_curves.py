"""M3.2: curve orders added up into net export curves, and shared out again."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.book._orders import CurveOrders
from fmc_lib.clearing.sums import running_sum, totals
from fmc_schemas import NetExportCurve

# A net export this near to a corner of its curve is taken to be on it.
_CORNER_MW = 1e-8
# At each price a curve has up to three pieces, in this order. Sales first makes the volume greatest.
_SALES, _PURCHASES, _RAMP = range(3)


class Curves:
    """The pieces of all curves, one after another."""

    def __init__(self, orders: CurveOrders) -> None:
        self._orders, count = orders, len(orders.spread)
        self._sloped = sloped = orders.high > orders.low
        # Complex numbers sort by real part first, which makes them a key of curve and price.
        ends = np.concatenate([orders.curve + 1j * orders.low, (orders.curve + 1j * orders.high)[sloped]])
        levels, level_of = np.unique(ends, return_inverse=True)
        first, last = level_of[: len(sloped)], level_of[len(sloped) :]
        step_slots = 3 * first[~sloped] + np.where(orders.sells[~sloped], _SALES, _PURCHASES)
        slots = totals(step_slots, orders.quantity[~sloped], 3 * len(levels))
        rate = orders.quantity[sloped] / (orders.high - orders.low)[sloped]
        slots[_RAMP::3] = _ramps(levels.imag, first[sloped], last, rate)

        used = np.flatnonzero(slots > 0)
        level, self._kind = np.divmod(used, 3)
        self._piece_of_step = np.searchsorted(used, step_slots)
        self._quantity = slots[used]
        self._curve = levels.real[level].astype(np.intp)
        self._price = levels.imag[level]
        self._end_price = levels.imag[level + (self._kind == _RAMP)]
        self._spans = list(pairwise(np.searchsorted(self._curve, np.arange(count + 1)).tolist()))

        bought = np.where(orders.sells, 0.0, orders.quantity)
        self._least_export = 0.0 - totals(orders.curve, bought, count)
        self._purchase_value = totals(orders.curve, bought * (orders.low + orders.high) / 2, count)

    def messages(self) -> list[NetExportCurve]:
        signed = np.where(self._kind == _PURCHASES, -self._quantity, self._quantity).tolist()
        prices = self._price.tolist()
        end_prices = self._end_price.tolist() if self._sloped.any() else None
        return [
            NetExportCurve(
                least_export=float(self._least_export[curve]),
                purchase_value=float(self._purchase_value[curve]),
                prices=prices[start:stop],
                end_prices=end_prices[start:stop] if end_prices else None,
                quantities=signed[start:stop],
            )
            for curve, (start, stop) in enumerate(self._spans)
        ]

    def share_out(self, net_export: Floats) -> Floats:
        """MW accepted of each order. Orders in one piece share it pro rata."""
        orders, sloped = self._orders, self._sloped
        fill = self._fill(net_export)
        raised = np.empty(len(sloped))
        raised[~sloped] = fill[self._piece_of_step]
        # The price is kept in two parts, as their sum is too coarse for a very steep order.
        last = np.full(len(self._spans), -1)
        np.maximum.at(last, self._curve[fill > 0], np.flatnonzero(fill > 0))
        piece = last[orders.curve[sloped]]
        rise = self._price[piece] - orders.low[sloped] + fill[piece] * (self._end_price - self._price)[piece]
        rise[piece < 0] = 0
        raised[sloped] = np.clip(rise / (orders.high - orders.low)[sloped], 0, 1)
        return np.where(orders.sells, raised, 1 - raised) * orders.quantity

    def reaches(self, net_export: Floats) -> Flags:
        rise = net_export - self._least_export
        reaches: Flags = (rise >= 0) & (rise <= totals(self._curve, self._quantity, len(rise)))
        return reaches

    def price_ranges(self, net_export: Floats) -> tuple[Floats, Floats]:
        """The least and greatest price at which the curve orders export this much."""
        fill = self._fill(net_export)
        price = self._price + fill * (self._end_price - self._price)
        low, high = np.full(len(self._spans), -np.inf), np.full(len(self._spans), np.inf)
        np.maximum.at(low, self._curve[fill > 0], price[fill > 0])
        np.minimum.at(high, self._curve[fill < 1], price[fill < 1])
        return low, high

    def forgone(self, prices: Floats, moves: Floats) -> Floats:
        """For each move and period, the least surplus at `prices` that orders forgo if the price moves so."""
        period = np.arange(len(prices))
        moved = prices + moves[:, None]
        low, high = period + 1j * np.minimum(prices, moved), period + 1j * np.maximum(prices, moved)
        first = np.searchsorted(self._curve + 1j * self._price, low, side="right")
        last = np.maximum(first, np.searchsorted(self._curve + 1j * self._end_price, high, side="left"))
        distance = np.abs((self._price + self._end_price) / 2 - prices[self._curve.clip(max=period[-1])])
        running = np.concatenate([[0.0], np.cumsum(distance * self._quantity)])
        forgone: Floats = running[last] - running[first]
        return forgone

    def _fill(self, net_export: Floats) -> Floats:
        """The share of each piece that is used."""
        used = (net_export - self._least_export)[self._curve] - self._before
        # Noise at a corner is cleared away, but a piece that is smaller than the noise goes by its middle.
        noise = np.minimum(_CORNER_MW, self._quantity / 2)
        return np.where(
            used <= noise,
            0.0,
            np.where(used >= self._quantity - noise, 1.0, used.clip(0, self._quantity) / self._quantity),
        )

    @cached_property
    def _before(self) -> Floats:
        """MW of the curve's earlier pieces."""
        before = np.zeros(len(self._quantity))
        for start, stop in self._spans:
            before[start + 1 : stop] = running_sum(self._quantity[start:stop])[:-1]
        return before


def _ramps(prices: Floats, first: Ints, last: Ints, rate: Floats) -> Floats:
    """MW that interpolated orders add between each price and the next."""
    count = len(prices)
    if not len(rate):
        return np.zeros(count)
    # Steep and gentle orders differ by many powers of ten, so add widely and restart where none is open.
    change = np.zeros(count, dtype=np.longdouble)
    np.add.at(change, first, rate.astype(np.longdouble))
    np.subtract.at(change, last, rate.astype(np.longdouble))
    running = np.concatenate([[0], np.cumsum(change)])
    open_orders = np.cumsum(np.bincount(first, minlength=count) - np.bincount(last, minlength=count))
    restart = np.maximum.accumulate(np.where(open_orders == 0, np.arange(count) + 1, 0))
    ramps: Floats = ((running[1:] - running[restart]) * np.diff(prices, append=prices[-1])).astype(float)
    return ramps
