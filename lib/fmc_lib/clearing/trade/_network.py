"""Rules 1 and 2 as matrices: the flows of one period, and what they do to each zone.

Everything is sorted by id, so that no result depends on the order of a list.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import NamedTuple

import numpy as np

from fmc_lib.arrays import Floats
from fmc_schemas import Constraint, Limit, LongTermAllocation, Network, PriceDifferenceBid, Region
from fmc_schemas.base import in_period


class Bound(NamedTuple):
    """One side of a limit's level or ramp."""

    limit: str
    field: str

    @property
    def sign(self) -> int:
        return 1 if self.field in ("max", "ramp_up") else -1

    @property
    def ramp(self) -> bool:
        return self.field.startswith("ramp")


@dataclass(frozen=True)
class PeriodNetwork:
    """Flows are the columns. A zone's orders plus `balance` times the flows is 0, and so is a region's."""

    lower: Floats
    upper: Floats
    cost: Floats
    balance: Floats  # a row per zone, then per region
    limits: Floats  # a row per constraint, then per long-term border, then per bound
    margins: Floats
    earlier: Floats  # the last rows, which are ramps, on the columns of the period before
    constraints: list[tuple[str, str]]  # region and id
    bounds: list[Bound]
    bids: list[PriceDifferenceBid]


class Layout:
    """Where each kind of flow stands among a period's columns. The period's bids come last."""

    def __init__(self, zones: Sequence[str], network: Network) -> None:
        self.network, self.zones = network, sorted(zones)
        self.zone_index = {zone: n for n, zone in enumerate(self.zones)}
        self.regions = sorted(network.regions, key=lambda region: region.id)
        self.links = sorted(network.links, key=lambda link: link.id)
        self.limits = {limit.id: limit for limit in sorted(network.limits, key=lambda limit: limit.id)}
        self.width = 0
        self.positions = {region.id: self._take(len(region.zones)) for region in self.regions}
        self.forward = self._take(len(self.links))
        # A link without losses or a tariff needs one column only, and leaves its backward one at 0.
        self.backward = self._take(len(self.links))
        self.lossy = np.array([link.loss > 0 for link in self.links], dtype=bool)
        mixed = [region for region in self.regions if region.lta]
        self.share = {region.id: int(self._take(1)[0]) for region in mixed}
        self.long_term = {region.id: self._take(len(region.lta))[_ranks(region.lta)] for region in mixed}

    def _take(self, count: int) -> np.ndarray:
        self.width += count
        return np.arange(self.width - count, self.width)


def _ranks(borders: list[LongTermAllocation]) -> np.ndarray:
    keys = [(b.from_zone, b.to_zone, b.via or [], np.atleast_1d(b.capacity).tolist()) for b in borders]
    return np.argsort(sorted(range(len(keys)), key=keys.__getitem__))


def period_networks(layout: Layout, bids: Sequence[PriceDifferenceBid], periods: int) -> list[PeriodNetwork]:
    bids_in: dict[int, list[PriceDifferenceBid]] = defaultdict(list)
    for bid in sorted(bids, key=lambda bid: bid.id):
        bids_in[bid.period - 1].append(bid)
    domains = {region.id: _Domain(region, periods) for region in layout.regions}
    return [_period_network(layout, domains, bids_in[period], period) for period in range(periods)]


class _Domain:
    def __init__(self, region: Region, periods: int) -> None:
        zones = sorted(region.zones)
        self.constraints: list[Constraint] = sorted(region.constraints, key=lambda c: c.id)
        factors = [f for c in self.constraints for f in map(c.ptdf.get, zones, repeat(0.0))]
        self.ptdf = np.array(factors, dtype=float).reshape(len(self.constraints), len(zones))
        self.ram = np.array([c.ram for c in self.constraints], dtype=float)
        held_in = np.array([c.period or 0 for c in self.constraints], dtype=int)
        self.rows = [np.flatnonzero((held_in == 0) | (held_in == t + 1)) for t in range(periods)]


def _period_network(
    layout: Layout, domains: dict[str, _Domain], bids: list[PriceDifferenceBid], period: int
) -> PeriodNetwork:
    width = layout.width + len(bids)
    constraints = [
        (region, domain.constraints[row].id)
        for region, domain in domains.items()
        for row in domain.rows[period].tolist()
    ]
    bounds = [
        Bound(name, field)
        for field in ("min", "max", "ramp_down", "ramp_up")
        for name, limit in layout.limits.items()
        if getattr(limit, field) is not None
        and (period or limit.initial is not None or field in ("min", "max"))
    ]
    height = len(constraints) + sum(len(region.lta) for region in layout.regions) + len(bounds)
    network = PeriodNetwork(
        lower=np.zeros(width),
        upper=np.zeros(width),
        cost=np.zeros(width),
        balance=np.zeros((len(layout.zones) + len(layout.regions), width)),
        limits=np.zeros((height, width)),
        margins=np.zeros(height),
        earlier=np.zeros((sum(bound.ramp for bound in bounds) if period else 0, layout.width)),
        constraints=constraints,
        bounds=bounds,
        bids=bids,
    )
    _add_regions(network, layout, domains, period)
    _add_long_term_borders(network, layout, period)
    _add_links(network, layout, period)
    _add_limits(network, layout, period)
    _add_bids(network, layout)
    return network


def _add_regions(network: PeriodNetwork, layout: Layout, domains: dict[str, _Domain], period: int) -> None:
    first = 0
    for n, region in enumerate(layout.regions):
        positions, domain = layout.positions[region.id], domains[region.id]
        network.lower[positions], network.upper[positions] = -np.inf, np.inf
        network.balance[[layout.zone_index[zone] for zone in sorted(region.zones)], positions] = -1
        network.balance[len(layout.zones) + n, positions] = 1
        held = domain.rows[period]
        rows = slice(first, first + len(held))
        network.limits[rows, positions] = domain.ptdf[held]
        if region.lta:
            network.upper[layout.share[region.id]] = 1
            network.limits[rows, layout.share[region.id]] = -domain.ram[held]
        else:
            network.margins[rows] = domain.ram[held]
        first = rows.stop


def _add_long_term_borders(network: PeriodNetwork, layout: Layout, period: int) -> None:
    first = len(network.constraints)
    for region in layout.regions:
        for border, column in zip(region.lta, layout.long_term.get(region.id, ()), strict=True):
            capacity = in_period(border.capacity, period)
            row = first + column - layout.long_term[region.id].min()
            network.upper[column] = capacity
            network.limits[row, [column, layout.share[region.id]]] = 1, capacity
            network.margins[row] = capacity
            for stop, zone in enumerate([border.from_zone, *(border.via or ()), border.to_zone]):
                network.balance[layout.zone_index[zone], column] += 1 if stop % 2 else -1
        first += len(region.lta)


def _add_links(network: PeriodNetwork, layout: Layout, period: int) -> None:
    for link, forward, backward in zip(layout.links, layout.forward, layout.backward, strict=True):
        ends = [layout.zone_index[link.from_zone], layout.zone_index[link.to_zone]]
        network.balance[ends, forward] = -1, 1 - link.loss
        ahead, back = in_period(link.capacity_forward, period), in_period(link.capacity_backward, period)
        if link.loss > 0 or link.tariff:
            network.balance[ends, backward] = 1 - link.loss, -1
            network.lower[[forward, backward]] = max(-back, 0), max(-ahead, 0)
            network.upper[[forward, backward]] = max(ahead, 0), max(back, 0)
            network.cost[[forward, backward]] = in_period(link.tariff, period)
        else:
            network.lower[forward], network.upper[forward] = -back, ahead


def _add_limits(network: PeriodNetwork, layout: Layout, period: int) -> None:
    sums = {name: _sum(network, layout, limit) for name, limit in layout.limits.items()}
    for row, bound in enumerate(network.bounds, -len(network.bounds)):
        limit = layout.limits[bound.limit]
        value = in_period(getattr(limit, bound.field), period)
        network.limits[row, : layout.width] = bound.sign * sums[bound.limit]
        network.margins[row] = value if bound.ramp else bound.sign * value
        if bound.ramp and period:
            network.earlier[row] = -bound.sign * sums[bound.limit]
        elif bound.ramp:
            network.margins[row] += bound.sign * (limit.initial or 0.0)


def _sum(network: PeriodNetwork, layout: Layout, limit: Limit) -> Floats:
    """A limit's sum in the network's own flows. A net position is all that they take out of its zone."""
    row = np.zeros(layout.width)
    for zone, factor in sorted(limit.zones.items()):
        row -= factor * network.balance[layout.zone_index[zone], : layout.width]
    factors = np.array([limit.links.get(link.id, 0.0) for link in layout.links])
    row[layout.forward] += factors
    row[layout.backward] -= factors
    return row


def _add_bids(network: PeriodNetwork, layout: Layout) -> None:
    for column, bid in enumerate(network.bids, layout.width):
        network.balance[[layout.zone_index[bid.from_zone], layout.zone_index[bid.to_zone]], column] = 1, -1
        network.upper[column], network.cost[column] = bid.quantity, -bid.price
