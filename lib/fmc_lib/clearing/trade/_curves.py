"""Net export curves as arrays, so that all of them are looked up at once.

Each cell's curve is a chain of *corners*, and the piece that begins at a corner has that corner's
index. The last corner of a cell begins an endless piece.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.sums import running_sum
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
        signed = np.zeros(starts[-1])
        for first, stop, curve in zip(starts[:-1].tolist(), starts[1:].tolist(), curves, strict=True):
            pieces = slice(first, stop - 1)
            price[pieces], signed[pieces] = curve.prices, curve.quantities
            end_price[pieces] = curve.end_prices or price[pieces]
        least, value = np.array([(c.least_export, c.purchase_value) for c in curves]).reshape(-1, 2).T
        return cls._chained(starts, price, end_price, signed, least, -value)

    @classmethod
    def from_steps(cls, cell: Ints, prices: Floats, quantities: Floats) -> Self:
        """Cells are numbered from 0, and a purchase has a negative quantity."""
        order, bought = np.lexsort((quantities < 0, prices, cell)), quantities.clip(max=0)
        starts = np.concatenate([[0], (np.bincount(cell) + 1).cumsum()])
        price, signed = np.full(starts[-1], np.inf), np.zeros(starts[-1])
        pieces = np.arange(len(cell)) + cell[order]
        price[pieces], signed[pieces] = prices[order], quantities[order]
        least, least_cost = (np.bincount(cell, values).astype(float) for values in (bought, bought * prices))
        return cls._chained(starts, price, price, signed, least, least_cost)

    @classmethod
    def _chained(
        cls, starts: Ints, price: Floats, end_price: Floats, signed: Floats, least: Floats, least_cost: Floats
    ) -> Self:
        quantity, (export, cost) = np.abs(signed), np.zeros((2, len(signed)))
        costs = quantity * np.where(quantity > 0, price + end_price, 0.0)
        # One sum over all cells would be too coarse.
        for first, stop in pairwise(starts.tolist()):
            export[first + 1 : stop] = running_sum(quantity[first : stop - 1])
            cost[first + 1 : stop] = running_sum(costs[first : stop - 1])
        counts = np.diff(starts)
        export, cost = export + np.repeat(least, counts), cost / 2 + np.repeat(least_cost, counts)
        return cls(starts, export, cost, price, end_price, quantity, signed < 0)

    def replaced(self, cells: Ints, new: "Curves") -> "Curves":
        """With other curves for these cells, which are in order."""
        counts, is_new = np.diff(self.starts), np.zeros(len(self.cells), dtype=bool)
        is_new[cells] = True
        kept = ~np.repeat(is_new, counts)
        counts[cells] = np.diff(new.starts)
        added = np.repeat(is_new, counts)

        def merged(name: str) -> np.ndarray:
            values = np.empty(len(added), getattr(self, name).dtype)
            values[added], values[~added] = getattr(new, name), getattr(self, name)[kept]
            return values

        return Curves(
            np.concatenate([[0], counts.cumsum()]), *(merged(field.name) for field in fields(self)[1:])
        )

    def between(self, cells: Ints, least: Floats, most: Floats) -> "Curves":
        """These cells alone, each cut to a range of export."""
        corners = np.flatnonzero(np.isin(self.cell_of, cells))
        cell = cells.searchsorted(self.cell_of[corners])
        start = np.maximum(self.export[corners], least[cell])
        stop = np.minimum(self.export[corners] + self.quantity[corners], most[cell])
        kept = (stop - start > MW / 10) | np.isin(corners, self.last)
        corners, cell, start, stop = corners[kept], cell[kept], start[kept], stop[kept]
        signed = np.where(self.purchase[corners], -1, 1) * (stop - start).clip(0)
        starts = np.concatenate([[0], np.bincount(cell).cumsum()])
        prices = self.price_on(corners, start), self.price_on(corners, stop)
        return self._chained(starts, *prices, signed, least, self.cost_at(cells, least))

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


def cell_keys(cells: Ints, values: Floats) -> np.ndarray:
    """Complex numbers sort by their real part first, so these sort by cell and then by value."""
    keys = np.empty(len(cells), dtype=complex)
    keys.real, keys.imag = cells, values
    return keys
