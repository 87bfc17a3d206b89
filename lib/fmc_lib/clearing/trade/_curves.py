"""Net export curves as arrays, so that every zone and period is looked up at once.

A *cell* is one zone in one period, numbered period by period. A curve is a chain of *corners*; the piece
that begins at a corner has that corner's index. The last corner of a cell begins an endless piece.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.trade._tolerances import MW
from fmc_schemas import NetExportCurve

NO_ORDERS = NetExportCurve(least_export=0, purchase_value=0, prices=[], quantities=[])


@dataclass(frozen=True)
class Curves:
    starts: Ints  # each cell's first corner, and the number of corners
    export: Floats
    cost: Floats  # of sales less the value of purchases, at the corner
    price: Floats
    end_price: Floats
    quantity: Floats
    purchase: Flags

    @classmethod
    def from_messages(cls, curves: Sequence[NetExportCurve]) -> Self:
        starts = np.cumsum([0, *(len(curve.prices) + 1 for curve in curves)])
        price, end_price = np.full((2, starts[-1]), np.inf)
        signed, export, cost = np.zeros((3, starts[-1]))
        for first, stop, curve in zip(starts[:-1].tolist(), starts[1:].tolist(), curves, strict=True):
            pieces = slice(first, stop - 1)
            price[pieces], signed[pieces] = curve.prices, curve.quantities
            end_price[pieces] = curve.end_prices or price[pieces]
            quantity = np.abs(signed[pieces])
            quantity.cumsum(out=export[first + 1 : stop])
            (quantity * (price[pieces] + end_price[pieces])).cumsum(out=cost[first + 1 : stop])
        counts = np.diff(starts)
        export += np.repeat([curve.least_export for curve in curves], counts)
        cost = cost / 2 - np.repeat([curve.purchase_value for curve in curves], counts)
        return cls(starts, export, cost, price, end_price, np.abs(signed), signed < 0)

    def part(self, first_cell: int, stop_cell: int) -> "Curves":
        starts = self.starts[first_cell : stop_cell + 1]
        corners = slice(starts[0], starts[-1])
        arrays = (self.export, self.cost, self.price, self.end_price, self.quantity)
        export, cost, price, end_price, quantity = (values[corners] for values in arrays)
        return Curves(starts - starts[0], export, cost, price, end_price, quantity, self.purchase[corners])

    @cached_property
    def cells(self) -> Ints:
        return np.arange(len(self.starts) - 1)

    @cached_property
    def cell_of(self) -> Ints:
        return np.repeat(self.cells, np.diff(self.starts))

    @cached_property
    def last(self) -> Ints:
        return self.starts[1:] - 1

    @cached_property
    def least(self) -> Floats:
        return self.export[self.starts[:-1]]

    @cached_property
    def most(self) -> Floats:
        return self.export[self.last]

    @cached_property
    def slope(self) -> Floats:
        sloped = self.end_price > self.price
        slope = np.zeros(len(sloped))
        slope[sloped] = (self.end_price[sloped] - self.price[sloped]) / self.quantity[sloped]
        return slope

    @cached_property
    def _by_export(self) -> np.ndarray:
        return cell_keys(self.cell_of, self.export)

    @cached_property
    def _by_price(self) -> np.ndarray:
        return cell_keys(self.cell_of, self.end_price)

    def piece_at(self, cells: Ints, export: Floats) -> Ints:
        """The piece that holds this export, or begins at it."""
        found = self._by_export.searchsorted(cell_keys(cells, export), side="right") - 1
        return np.maximum(found, self.starts[cells])

    def piece_priced(self, cells: Ints, prices: Floats) -> Ints:
        """The first piece that is not wholly below this price."""
        found: Ints = self._by_price.searchsorted(cell_keys(cells, prices))
        return found

    def price_on(self, pieces: Ints, export: Floats) -> Floats:
        return self.price[pieces] + self.slope[pieces] * (export - self.export[pieces])

    def cost_at(self, cells: Ints, export: Floats) -> Floats:
        pieces = self.piece_at(cells, export)
        used = np.clip(export - self.export[pieces], 0, self.quantity[pieces])
        price = np.where(used > 0, self.price[pieces], 0.0) + self.slope[pieces] * used / 2
        cost: Floats = self.cost[pieces] + used * price
        return cost

    def export_at(self, cells: Ints, prices: Floats) -> Floats:
        """The least export at which the orders are content with these prices."""
        pieces = self.piece_priced(cells, prices)
        slope, rise = self.slope[pieces], np.maximum(prices - self.price[pieces], 0)
        export: Floats = self.export[pieces] + rise / np.where(slope > 0, slope, 1.0)
        return export

    def price_range(self, export: Floats, within: float = MW) -> tuple[Floats, Floats]:
        """By cell, the prices at which the orders are content with an export that is `within` of this."""
        below, above = export - within, export + within
        low = self.price_on(self.piece_at(self.cells, below), below)
        high = self.price_on(self.piece_at(self.cells, above), above)
        return np.where(below < self.least, -np.inf, low), high

    def mean_price(self, cells: Ints, start: Floats, stop: Floats) -> Floats:
        """Of a stretch of curve."""
        first, last = self.piece_at(cells, start), self.piece_at(cells, np.nextafter(stop, -np.inf))
        mean = (self.cost_at(cells, stop) - self.cost_at(cells, start)) / (stop - start)
        # Costs are large, so their difference is too coarse for a short stretch.
        low, high = self.price_on(first, start), self.price_on(last, stop)
        return np.where(first == last, (low + high) / 2, np.clip(mean, low, high))

    def surplus(self, prices: Floats) -> Floats:
        """By cell, the most that the orders can earn at these prices."""
        export = self.export_at(self.cells, prices)
        return prices * export - self.cost_at(self.cells, export)

    def fill(self, export: Floats) -> Floats:
        """MW used of each piece."""
        used: Floats = np.clip(export[self.cell_of] - self.export, 0, self.quantity)
        return used


def cell_keys(cells: Ints, values: Floats) -> np.ndarray:
    """Complex numbers sort by their real part first, so these sort by cell and then by value."""
    keys = np.empty(len(cells), dtype=complex)
    keys.real, keys.imag = cells, values
    return keys
