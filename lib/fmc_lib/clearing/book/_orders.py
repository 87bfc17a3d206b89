"""Curve orders as arrays.

Each belongs to one *curve*. The first curves are the periods'; after them come the longer ones, each of
which holds the sales, or the purchases, that last over the same periods.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.sums import totals

# Below these, in EUR/MWh and MW, a slope or a share would overflow; no result can show the difference.
_HAIR, DUST = 1e-12, 1e-30

# id, period, side, price, quantity, price_end, periods
CurveOrderRow = tuple[str, int, str, float, float, float | None, int]


@dataclass(frozen=True)
class CurveOrders:
    """Either side raises the net export by its quantity as the price goes from `low` to `high`."""

    ids: NDArray[np.object_]
    curve: Ints
    sells: Flags
    low: Floats
    high: Floats
    quantity: Floats
    periods: int
    longer: Ints  # a row for each longer curve: its first period, its length, and 1 if it sells

    @classmethod
    def from_rows(cls, rows: Sequence[CurveOrderRow], periods: int) -> Self:
        ids, firsts, sides, prices, quantities, ends, lengths = zip(*rows, strict=True) if rows else [()] * 7
        curve, length = np.array(firsts, dtype=np.intp) - 1, np.array(lengths, dtype=np.intp)
        sells = np.array(sides, dtype=object) == "sell"
        kinds = np.column_stack([curve, length, sells])[length > 1]
        longer, kind = np.unique(kinds, axis=0, return_inverse=True)
        curve[length > 1] = periods + kind.ravel()
        price, quantity, end = (np.array(values, dtype=float) for values in (prices, quantities, ends))
        low, high = np.fmin(price, end), np.fmax(price, end)
        high = np.where((high - low < _HAIR) | (quantity < DUST), low, high)
        n = np.lexsort((quantity, high, ~sells, low, curve))
        names = np.array(ids, dtype=object)
        return cls(names[n], curve[n], sells[n], low[n], high[n], quantity[n], periods, longer)

    @cached_property
    def spread(self) -> Floats:
        """Curve by period: 1 where it delivers."""
        first, length, period = self.longer[:, :1], self.longer[:, 1:2], np.arange(self.periods)
        return np.vstack([np.eye(self.periods), (period >= first) & (period < first + length)])

    @cached_property
    def length(self) -> Floats:
        """By order, in periods."""
        length: Floats = self.spread.sum(axis=1)[self.curve]
        return length

    def mean_prices(self, prices: Floats) -> Floats:
        """By order, over its periods."""
        means: Floats = (self.spread @ prices / self.spread.sum(axis=1))[self.curve]
        return means

    def net_export(self, accepted: Floats) -> Floats:
        """By period."""
        by_curve = totals(self.curve, np.where(self.sells, accepted, -accepted), len(self.spread))
        export: Floats = by_curve @ self.spread
        return export

    def surplus(self, accepted: Floats, prices: Floats) -> Floats:
        """What each order earns. At prices of 0, that is its part of the welfare."""
        means = self.mean_prices(prices)
        lead = np.where(self.sells, means - self.low, self.high - means)
        return self.length * accepted * (lead - (self.high - self.low) * accepted / self.quantity / 2)
