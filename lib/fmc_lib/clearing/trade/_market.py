"""Everything that the coordinator knows of the market, and a trade within it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.trade._curves import NO_ORDERS, Curves
from fmc_lib.clearing.trade._network import Layout, PeriodNetwork, period_networks
from fmc_lib.clearing.trade._tolerances import MW
from fmc_schemas import Auction, Network, PriceDifferenceBid, ZoneCurves


@dataclass(frozen=True)
class Trade:
    """Quantities and the prices that support them. Each array runs period by period."""

    export: Floats  # of each cell's curve orders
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
    curves: Curves
    price_min: Floats  # by zone, and endless where a zone has no book
    price_max: Floats

    @classmethod
    def build(
        cls,
        auction: Auction,
        network: Network,
        bids: Sequence[PriceDifferenceBid],
        books: Mapping[str, ZoneCurves],
    ) -> Self:
        layout = Layout([zone.id for zone in auction.zones], network)
        zones = sorted(auction.zones, key=lambda zone: zone.id)
        curves = [
            books[zone.id].curves[period] if zone.id in books else NO_ORDERS
            for period in range(auction.periods)
            for zone in zones
        ]
        return cls(
            layout,
            period_networks(layout, bids, auction.periods),
            Curves.from_messages(curves),
            np.array([zone.price_min if zone.id in books else -np.inf for zone in zones]),
            np.array([zone.price_max if zone.id in books else np.inf for zone in zones]),
        )

    def part(self, first: int, stop: int) -> "Market":
        curves = self.curves.part(first * self.zones, stop * self.zones)
        return Market(self.layout, self.networks[first:stop], curves, self.price_min, self.price_max)

    @property
    def periods(self) -> int:
        return len(self.networks)

    @property
    def zones(self) -> int:
        return len(self.layout.zones)

    @cached_property
    def zone_rows(self) -> Ints:
        """By cell, its place among the balances, and so among a trade's prices."""
        height = self.zones + len(self.layout.regions)
        return (np.arange(self.periods)[:, None] * height + np.arange(self.zones)).ravel()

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
        return _diagonal([network.limits for network in self.networks])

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

    def in_period(self, trade: Trade, period: int) -> Trade:
        height = self.zones + len(self.layout.regions)
        return Trade(
            trade.export[period * self.zones : (period + 1) * self.zones],
            trade.flows[self.flow_starts[period] : self.flow_starts[period + 1]],
            trade.prices[period * height : (period + 1) * height],
            trade.shadow_prices[self.limit_starts[period] : self.limit_starts[period + 1]],
        )

    def zone_prices(self, trade: Trade) -> Floats:
        """Period by zone, uncut."""
        return trade.prices[self.zone_rows].reshape(self.periods, self.zones)

    def published(self, zone_prices: Floats) -> Floats:
        return np.clip(zone_prices, self.price_min, self.price_max)

    def welfare(self, trade: Trade) -> float:
        """Of curve orders and price-difference bids."""
        return -float(self.curves.cost_at(self.curves.cells, trade.export).sum() + self.cost @ trade.flows)

    def flow_margins(self, trade: Trade) -> Floats:
        """What one more MW of each flow earns at the trade's prices."""
        balance, limits = self._transposed
        margins: Floats = balance @ trade.prices - limits @ trade.shadow_prices - self.cost
        return margins

    def greatest_surplus(self, trade: Trade, upper: Floats | None = None) -> float:
        """The most that curve orders, bids and the network could earn at the trade's prices.

        With the most that blocks could earn there, it bounds the welfare of every trade.
        """
        margins = self.flow_margins(trade)
        best = np.where(margins > 0, self.upper if upper is None else upper, self.lower)
        # A position in a region is free, and earns nothing at prices that obey rule 3.
        rent = margins @ np.where(np.isfinite(best), best, trade.flows) + trade.shadow_prices @ self.margins
        return float(self.curves.surplus(trade.prices[self.zone_rows]).sum() + rent)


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
