"""A network as inequalities on each period's net positions and loop flows.

A region is a hub to which each of its zones is joined. Over a spanning forest of those joints and the links,
the positions fix every flow. Each link outside the forest closes a loop, whose flow can be chosen."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import sparse

from fmc_lib.arrays import Floats, Ints
from fmc_schemas import Auction, Network
from fmc_schemas.base import in_period

# MW by which a row may be passed and still count as kept: a room is rounded up over a millionth of a MW.
TOLERANCE_MW = 2e-6

# Factors on one period's positions and loop flows, and the most that they may add up to.
_Row = tuple[Floats, float]


class Rows:
    """Periods count from 0. A ramp's row also takes its factors, negated, on the period before its own."""

    def __init__(self, auction: Auction, network: Network) -> None:
        self.zones = {zone.id: column for column, zone in enumerate(auction.zones)}
        self.periods, self._network = auction.periods, network
        self.link_flows, in_region, self._islands = _flows(list(self.zones), network)
        self._constraints = _constraint_rows(network, in_region)
        self._sums = [self._sum(limit.zones, limit.links) for limit in network.limits]
        rows: list[_Row] = []
        period, ramp = [], []
        # A period's ramps come first, so that the rows which touch a run of periods are a run too.
        self._starts, self._ends = [], []
        for own in range(self.periods):
            ramps = list(self._ramps(own))
            levels = list(self._levels(own))
            self._starts.append(len(rows))
            self._ends.append(len(rows) + len(ramps))
            rows += ramps + levels
            period += [own] * (len(ramps) + len(levels))
            ramp += [own > 0] * len(ramps) + [False] * len(levels)
        self._ends.append(len(rows))
        factors = np.array([row[0] for row in rows])
        self.on_zones, self.on_loops = np.hsplit(factors, [len(self.zones)])
        self.most = np.array([row[1] for row in rows], dtype=float)
        self.period, self.ramp = np.array(period), np.array(ramp)
        # No choice of routes eases these.
        self.rigid = ~self.on_loops.any(axis=1)
        # Those that a programme starts with: the ramps, and each row that some programme has passed.
        self.suspect = self.ramp.copy()

    def touching(self, periods: range) -> slice:
        return slice(self._starts[periods.start], self._ends[periods.stop])

    def table(self, positions: Mapping[str, Sequence[float]]) -> Floats:
        """By period and zone. A zone that is left out is at 0."""
        table = np.zeros((self.periods, len(self.zones)))
        for zone, series in positions.items():
            if zone not in self.zones or len(series) != self.periods:
                raise ValueError(f"{zone!r} must be a zone of the auction, with {self.periods} positions")
            table[:, self.zones[zone]] = series
        return table

    def slack(self, positions: Floats) -> Floats:
        """What each row leaves while no loop carries anything."""
        counted = positions[self.period] - self.ramp[:, None] * positions[self.period - 1]
        slack: Floats = self.most - (self.on_zones * counted).sum(axis=1)
        return slack

    def spread(self, factors: Floats, periods: range, rows: slice) -> sparse.csr_array:
        """Those rows of `factors`, with a column for each of its own in each of these periods."""
        own, width = factors[rows], factors.shape[1]
        row, column = np.nonzero(own)
        values, period, ramp = own[row, column], self.period[rows][row] - periods.start, self.ramp[rows][row]
        row, column = np.append(row, row[ramp]), np.append(column, column[ramp])
        values, period = np.append(values, -values[ramp]), np.append(period, period[ramp] - 1)
        kept = (period >= 0) & (period < len(periods))
        return sparse.csr_array(
            (values[kept], (row[kept], (period * width + column)[kept])),
            shape=(len(own), len(periods) * width),
        )

    def combined(self, rows: Ints, weights: Floats) -> Floats:
        """The factors of a weighted sum of rows, by period and zone."""
        factors = np.zeros((self.periods, len(self.zones)))
        weighted, ramp = self.on_zones[rows] * weights[:, None], self.ramp[rows]
        np.add.at(factors, self.period[rows], weighted)
        np.subtract.at(factors, self.period[rows][ramp] - 1, weighted[ramp])
        return factors

    def _sum(self, zones: Mapping[str, float], links: Mapping[str, float]) -> Floats:
        factors: Floats = (
            np.array([links.get(link.id, 0.0) for link in self._network.links]) @ self.link_flows
        )
        for zone, factor in zones.items():
            factors[self.zones[zone]] += factor
        return factors

    def _ramps(self, period: int) -> Iterator[_Row]:
        for limit, factors in zip(self._network.limits, self._sums, strict=True):
            before = 0.0 if period else limit.initial
            for sign, ramp in ((1, limit.ramp_up), (-1, limit.ramp_down)):
                if ramp is not None and before is not None:
                    yield sign * factors, in_period(ramp, period) + sign * before

    def _levels(self, period: int) -> Iterator[_Row]:
        for island in self._islands:
            yield from ((island, 0.0), (-island, 0.0))
        for link, flow in zip(self._network.links, self.link_flows, strict=True):
            yield flow, in_period(link.capacity_forward, period)
            yield -flow, in_period(link.capacity_backward, period)
        for limit, factors in zip(self._network.limits, self._sums, strict=True):
            for sign, bound in ((1, limit.max), (-1, limit.min)):
                if bound is not None:
                    yield sign * factors, sign * in_period(bound, period)
        yield from self._constraints.get(None, ())
        yield from self._constraints.get(period + 1, ())


def _constraint_rows(network: Network, in_region: Mapping[str, Floats]) -> dict[int | None, list[_Row]]:
    """By the period that they name."""
    rows: dict[int | None, list[_Row]] = {}
    for region in network.regions:
        ptdf = np.array([[row.ptdf.get(zone, 0.0) for zone in region.zones] for row in region.constraints])
        factors = ptdf.reshape(-1, len(region.zones)) @ np.array([in_region[zone] for zone in region.zones])
        # What is left where equal PTDFs cancel is rounding, and must not block a row that has no margin.
        factors[np.abs(factors) < 1e-13] = 0.0
        for constraint, own in zip(region.constraints, factors, strict=True):
            rows.setdefault(constraint.period, []).append((own, constraint.ram))
    return rows


def _flows(zones: list[str], network: Network) -> tuple[Floats, dict[str, Floats], Floats]:
    """Factors on positions and loop flows: of each link's flow, of each zone's position in its region, and of
    each island's sum of positions."""
    node = {zone: n for n, zone in enumerate(zones)}
    members = [(zone, len(zones) + n) for n, region in enumerate(network.regions) for zone in region.zones]
    edges = [(node[zone], hub) for zone, hub in members]
    edges += [(node[link.from_zone], node[link.to_zone]) for link in network.links]
    nodes = np.arange(len(zones) + len(network.regions))
    root, leaving = nodes.copy(), np.zeros((len(nodes), len(edges)))
    forest: list[int] = []
    loops: list[int] = []
    for edge, (start, end) in enumerate(edges):
        leaving[start, edge] += 1
        leaving[end, edge] -= 1
        (loops if root[start] == root[end] else forest).append(edge)
        root[root == root[start]] = root[end]
    # What each node must send into the forest. A root takes what the others of its island leave.
    sent = np.hstack([np.eye(len(nodes), len(zones)), -leaving[:, loops]])
    flows = np.zeros((len(edges), sent.shape[1]))
    flows[forest] = np.linalg.solve(leaving[root != nodes][:, forest], sent[root != nodes]).round()
    flows[loops, len(zones) :] = np.eye(len(loops))
    islands = np.array([sent[root == own].sum(axis=0) for own in np.unique(root)])
    return flows[len(members) :], {zone: flows[n] for n, (zone, _) in enumerate(members)}, islands
