"""Everything that the coordinator knows of the market, and a trade within it.

A *slot* is one zone in one period, numbered period by period. A *cell* is one curve of one book: of a period,
of longer orders, or of the steps of active complex orders. It feeds the slots that it lasts over.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.trade._curves import NO_ORDERS, Curves
from fmc_lib.clearing.trade._network import Layout, PeriodNetwork, period_networks
from fmc_lib.clearing.trade._steps import ComplexSteps
from fmc_lib.clearing.trade._tolerances import MW
from fmc_schemas import Auction, NetExportCurve, Network, PriceDifferenceBid, ZoneCurves

ONE_PERIOD, LONGER_SALES, LONGER_PURCHASES, STEPS = range(4)


class BookId(NamedTuple):
    """One exchange's orders in one zone."""

    zone: str
    exchange: str


@dataclass(frozen=True)
class Cells:
    """Sorted by their first period."""

    period: Ints
    book: Ints
    kind: Ints
    length: Ints
    number: Ints  # among its book's longer curves

    def part(self, cells: slice, first_period: int) -> "Cells":
        own = Cells(*(getattr(self, field.name)[cells] for field in fields(self)))
        return replace(own, period=own.period - first_period)


@dataclass(frozen=True)
class Trade:
    """Quantities and the prices that support them. Each array runs period by period."""

    export: Floats  # of each cell
    flows: Floats
    prices: Floats  # of each zone and then each region, uncut
    shadow_prices: Floats

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@dataclass(frozen=True)
class Market:
    """A run of periods. Money is in EUR per hour of a period, until the result is written."""

    layout: Layout
    networks: list[PeriodNetwork]
    books: list[BookId]
    cells: Cells
    curves: Curves
    price_min: Floats  # by zone, and endless where a zone has no book
    price_max: Floats

    @classmethod
    def build(
        cls,
        auction: Auction,
        network: Network,
        bids: Sequence[PriceDifferenceBid],
        books: Mapping[BookId, ZoneCurves],
    ) -> Self:
        layout = Layout([zone.id for zone in auction.zones], network)
        zones, booked = sorted(auction.zones, key=lambda zone: zone.id), {book.zone for book in books}
        cells = {
            cell: curve
            for n, book in enumerate(sorted(books))
            for cell, curve in _cells(n, books[book]).items()
        }
        order = sorted(cells)
        return cls(
            layout,
            period_networks(layout, bids, auction.periods),
            sorted(books),
            Cells(*np.array(order, dtype=np.intp).reshape(-1, 5).T),
            Curves.from_messages([cells[cell] for cell in order]),
            np.array([zone.price_min if zone.id in booked else -np.inf for zone in zones]),
            np.array([zone.price_max if zone.id in booked else np.inf for zone in zones]),
        )

    def part(self, first: int, stop: int) -> "Market":
        """Both ends must be among `edges`."""
        if stop - first == self.periods:
            return self
        cells = slice(*self.cells.period.searchsorted([first, stop]))
        return replace(
            self,
            networks=self.networks[first:stop],
            cells=self.cells.part(cells, first),
            curves=self.curves.part(cells.start, cells.stop),
        )

    def trade_in(self, trade: Trade, first: int, stop: int) -> Trade:
        return Trade(
            trade.export[slice(*self.cells.period.searchsorted([first, stop]))],
            trade.flows[self.flow_starts[first] : self.flow_starts[stop]],
            trade.prices[first * self.height : stop * self.height],
            trade.shadow_prices[self.limit_starts[first] : self.limit_starts[stop]],
        )

    def with_curves(self, cells: Ints, curves: Curves) -> "Market":
        market = replace(self, curves=self.curves.replaced(cells, curves))
        # Nothing that is cached here depends on the curves.
        vars(market).update({name: value for name, value in vars(self).items() if name != "curves"})
        return market

    def with_steps(self, steps: ComplexSteps) -> "Market":
        """With these as the curves of the cells for steps, which are empty otherwise."""
        if not len(steps):
            return self
        cells, cell = np.unique(self.step_cell[steps.period, steps.book], return_inverse=True)
        return self.with_curves(cells, Curves.from_steps(cell, steps.price, steps.quantity))

    @property
    def periods(self) -> int:
        return len(self.networks)

    @property
    def zones(self) -> int:
        return len(self.layout.zones)

    @property
    def height(self) -> int:
        """The balances of one period."""
        return self.zones + len(self.layout.regions)

    @cached_property
    def edges(self) -> Ints:
        """The periods that nothing ties to the one before, and the end."""
        tied = np.array([*(len(network.earlier) > 0 for network in self.networks), False])
        for later in range(1, self.cells.length.max(initial=1)):
            tied[self.cells.period[self.cells.length > later] + later] = True
        return np.flatnonzero(~tied)

    @cached_property
    def book_zone(self) -> Ints:
        return np.array([self.layout.zone_index[book.zone] for book in self.books], dtype=np.intp)

    @cached_property
    def zone_rows(self) -> Ints:
        """By slot, its place among the balances, and so among a trade's prices."""
        return (np.arange(self.periods)[:, None] * self.height + np.arange(self.zones)).ravel()

    @cached_property
    def cell_zone(self) -> Ints:
        return self.book_zone[self.cells.book]

    @cached_property
    def cell_rows(self) -> Ints:
        """The balance of each cell's first period."""
        return self.cells.period * self.height + self.cell_zone

    @cached_property
    def longer(self) -> Ints:
        return np.flatnonzero(self.cells.length > 1)

    @cached_property
    def step_cell(self) -> Ints:
        """Period by book."""
        table, own = (
            np.zeros((self.periods, len(self.books)), np.intp),
            np.flatnonzero(self.cells.kind == STEPS),
        )
        table[self.cells.period[own], self.cells.book[own]] = own
        return table

    def feeds(self, cells: Ints) -> tuple[Ints, Ints]:
        """Where each of these cells begins in a list of the balances that they feed, and that list."""
        length = self.cells.length[cells]
        starts = length.cumsum() - length
        later = np.arange(length.sum()) - np.repeat(starts, length)
        return starts, np.repeat(self.cell_rows[cells], length) + later * self.height

    @cached_property
    def supplies(self) -> sparse.csc_array:
        """Balance by cell."""
        starts, rows = self.feeds(self.curves.cells)
        shape = self.periods * self.height, len(starts)
        return sparse.csc_array((np.ones(len(rows)), rows, np.append(starts, len(rows))), shape)

    @cached_property
    def means(self) -> sparse.csr_array:
        """Cell by balance: times a trade's prices, it gives each cell's."""
        supplies, length = self.supplies, self.cells.length
        return sparse.csr_array(
            (np.repeat(1 / length, length), supplies.indices, supplies.indptr), supplies.shape[::-1]
        )

    @cached_property
    def flow_starts(self) -> Ints:
        return np.cumsum([0, *(len(network.cost) for network in self.networks)])

    @cached_property
    def limit_starts(self) -> Ints:
        return np.cumsum([0, *(len(network.margins) for network in self.networks)])

    @cached_property
    def flow_period(self) -> Ints:
        return np.repeat(np.arange(self.periods), np.diff(self.flow_starts))

    @cached_property
    def limit_period(self) -> Ints:
        return np.repeat(np.arange(self.periods), np.diff(self.limit_starts))

    @cached_property
    def lower(self) -> Floats:
        return np.concatenate([network.lower for network in self.networks])

    @cached_property
    def upper(self) -> Floats:
        return np.concatenate([network.upper for network in self.networks])

    @cached_property
    def cost(self) -> Floats:
        return np.concatenate([network.cost for network in self.networks])

    @cached_property
    def margins(self) -> Floats:
        return np.concatenate([network.margins for network in self.networks])

    @cached_property
    def balance(self) -> sparse.csr_array:
        return _diagonal([network.balance for network in self.networks])

    @cached_property
    def limits(self) -> sparse.csr_array:
        limits = _diagonal([network.limits for network in self.networks])
        ramps = [(t, network.earlier) for t, network in enumerate(self.networks) if len(network.earlier)]
        if not ramps:
            return limits
        entries = []
        for period, earlier in ramps:
            rows, columns = np.nonzero(earlier)
            first_row = self.limit_starts[period + 1] - len(earlier)
            entries.append((earlier[rows, columns], rows + first_row, columns + self.flow_starts[period - 1]))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array(limits + sparse.csr_array((values, (rows, columns)), limits.shape))

    @cached_property
    def _transposed(self) -> tuple[sparse.csc_array, sparse.csc_array]:
        return self.balance.T, self.limits.T

    @cached_property
    def lossy_links(self) -> tuple[Ints, Ints]:
        """The forward and backward columns of the links that could burn energy by running both ways."""
        starts, lossy = self.flow_starts[:-1, None], self.layout.lossy
        forward, backward = (
            (starts + self.layout.forward[lossy]).ravel(),
            (starts + self.layout.backward[lossy]).ravel(),
        )
        both = (self.upper[forward] > 0) & (self.upper[backward] > 0)
        return forward[both], backward[both]

    def burning(self, trade: Trade) -> Flags:
        forward, backward = self.lossy_links
        burning: Flags = np.minimum(trade.flows[forward], trade.flows[backward]) > MW
        return burning

    def zone_prices(self, trade: Trade) -> Floats:
        """Period by zone, uncut."""
        return trade.prices[self.zone_rows].reshape(self.periods, self.zones)

    def book_prices(self, trade: Trade) -> list[list[float]]:
        """Book by period, uncut."""
        prices: list[list[float]] = self.zone_prices(trade).T[self.book_zone].tolist()
        return prices

    def published(self, zone_prices: Floats) -> Floats:
        return np.clip(zone_prices, self.price_min, self.price_max)

    def cell_prices(self, trade: Trade) -> Floats:
        """Uncut, and the mean over each cell's periods."""
        prices: Floats = self.means @ trade.prices
        return prices

    def published_cell_prices(self, trade: Trade) -> Floats:
        prices = trade.prices.copy()
        prices[self.zone_rows] = self.published(self.zone_prices(trade)).ravel()
        return self.cell_prices(replace(trade, prices=prices))

    def imbalance(self, trade: Trade, block_export: Floats) -> Floats:
        imbalance: Floats = self.balance @ trade.flows + self.supplies @ trade.export
        imbalance[self.zone_rows] += block_export
        return imbalance

    def welfare(self, trade: Trade) -> float:
        """Of the cells and the price-difference bids, less the tariffs."""
        costs = self.curves.cost_at(self.curves.cells, trade.export) * self.cells.length
        return -float(costs.sum() + self.cost @ trade.flows)

    def flow_margins(self, trade: Trade) -> Floats:
        """What one more MW of each flow earns at the trade's prices."""
        balance, limits = self._transposed
        margins: Floats = balance @ trade.prices - limits @ trade.shadow_prices - self.cost
        return margins

    def greatest_surplus(self, trade: Trade, upper: Floats | None = None) -> float:
        """The most that the cells, the bids and the network could earn at the trade's prices.

        With the most that blocks could earn there, it bounds the welfare of every trade.
        """
        margins = self.flow_margins(trade)
        best = np.where(margins > 0, self.upper if upper is None else upper, self.lower)
        # A position in a region is free, and earns nothing at prices that obey rule 3.
        rent = margins @ np.where(np.isfinite(best), best, trade.flows) + trade.shadow_prices @ self.margins
        return float((self.curves.surplus(self.cell_prices(trade)) * self.cells.length).sum() + rent)


def _cells(book: int, curves: ZoneCurves) -> dict[tuple[int, int, int, int, int], NetExportCurve]:
    cells = {(period, book, ONE_PERIOD, 1, 0): curve for period, curve in enumerate(curves.curves)}
    for number, longer in enumerate(curves.longer_curves):
        kind = LONGER_SALES if longer.side == "sell" else LONGER_PURCHASES
        cells[longer.first_period - 1, book, kind, longer.periods, number] = longer
    if curves.complex_orders:
        cells |= {(period, book, STEPS, 1, 0): NO_ORDERS for period in range(len(curves.curves))}
    return cells


def _diagonal(blocks: list[Floats]) -> sparse.csr_array:
    values, columns, counts, width = [], [], [np.zeros(1, dtype=np.intp)], 0
    for block in blocks:
        rows, own_columns = np.nonzero(block)
        values.append(block[rows, own_columns])
        columns.append(own_columns + width)
        counts.append(np.bincount(rows, minlength=len(block)))
        width += block.shape[1]
    starts = np.concatenate(counts).cumsum()
    return sparse.csr_array(
        (np.concatenate(values), np.concatenate(columns), starts), (len(starts) - 1, width)
    )
