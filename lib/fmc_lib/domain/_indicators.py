"""How far a network lets the zones go: extreme net positions, bilateral exchanges, and an NTC set."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.domain._limits import level_rows
from fmc_lib.domain._ntc import borders_of, fitting_capacities
from fmc_lib.solver import FAR_MW, Programme
from fmc_schemas import Auction, Constraint, Indicators, InvalidInput, Network, Region
from fmc_schemas.base import in_period

_MW = 1e-6
_ROWS_PER_PASS = 30


def indicators(auction: Auction, network: Network) -> Indicators:
    zones = [zone.id for zone in auction.zones]
    real = [zone.id for zone in auction.zones if not zone.virtual]
    found: dict[str, dict[str, list[float | None]]] = {
        name: defaultdict(list) for name in Indicators.model_fields
    }
    rows = {region.id: _by_period(region, auction.periods) for region in network.regions}
    known: dict[object, dict[tuple[str, str], float | None]] = {}
    for period in range(auction.periods):
        domains = {region.id: _arrays(region, rows[region.id][period]) for region in network.regions}
        reach = _Reach(zones, real, network, domains, period)
        if reach.key not in known:
            known[reach.key] = reach.figures() | _ntc(network, domains, set(real), period)
        for (name, key), value in known[reach.key].items():
            found[name][key].append(value)
    return Indicators.model_validate(found)


def _by_period(region: Region, periods: int) -> list[list[Constraint]]:
    rows: list[list[Constraint]] = [[] for _ in range(periods)]
    for row in region.constraints:
        for held in rows if row.period is None else [rows[row.period - 1]]:
            held.append(row)
    return rows


def _arrays(region: Region, rows: list[Constraint]) -> tuple[Floats, Floats]:
    ptdf = np.array([[row.ptdf.get(zone, 0.0) for zone in region.zones] for row in rows], dtype=float)
    return ptdf.reshape(len(rows), len(region.zones)), np.array([row.ram for row in rows], dtype=float)


def _ntc(
    network: Network, domains: dict[str, tuple[Floats, Floats]], real: set[str], period: int
) -> dict[tuple[str, str], float | None]:
    figures = {}
    for region in network.regions:
        (ptdf, ram), borders = domains[region.id], borders_of(region, real)
        for factors, margin in _limits_within(network, region, period):
            ptdf, ram = np.vstack([ptdf, factors]), np.append(ram, margin)
        sources, sinks = ([region.zones.index(border[end]) for border in borders] for end in (0, 1))
        for (source, sink), capacity in zip(
            borders, fitting_capacities(ptdf[:, sources] - ptdf[:, sinks], ram), strict=True
        ):
            figures["ntc", f"{source}>{sink}"] = float(capacity) if np.isfinite(capacity) else None
    return figures


def _limits_within(network: Network, region: Region, period: int) -> Iterator[tuple[list[float], float]]:
    """The limits on a region's zones as rows of its domain, when links carry only what they must."""
    for row in level_rows(network, period + 1):
        if row.zones.keys().isdisjoint(region.zones):
            continue
        margin = row.most
        for link in network.links:
            ahead, back = (
                max(-in_period(c, period), 0) for c in (link.capacity_backward, link.capacity_forward)
            )
            start, end = (row.zones.get(zone, 0.0) for zone in (link.from_zone, link.to_zone))
            keep, own = 1 - link.loss, row.links.get(link.id, 0.0)
            margin -= ahead * (own + start - keep * end) + back * (end - keep * start - own)
        sharing = sum(not row.zones.keys().isdisjoint(other.zones) for other in network.regions)
        yield [row.zones.get(zone, 0.0) for zone in region.zones], margin / sharing


class _Reach:
    """Rules 1 and 2 and the limits' levels in one period. The first columns are the zones' net positions."""

    def __init__(
        self,
        zones: list[str],
        real: list[str],
        network: Network,
        domains: dict[str, tuple[Floats, Floats]],
        period: int,
    ) -> None:
        self._zones, self._real, self._period = zones, real, period
        self._bounds = [(-FAR_MW, FAR_MW) if zone in real else (0.0, 0.0) for zone in zones]
        self._balances: dict[object, dict[int, float]] = {zone: {n: 1.0} for n, zone in enumerate(zones)}
        self._limits: list[tuple[dict[int, float], float]] = []
        self._whole: list[int] = []
        self._add_limits(network, self._add_links(network))
        blocks = [(self._add_region(region), domains[region.id]) for region in network.regions]
        self._rows = self._dense([terms for terms, _ in self._limits])
        self._margins = np.array([margin for _, margin in self._limits], dtype=float)
        for (positions, share), (ptdf, ram) in blocks:
            rows = np.zeros((len(ram), len(self._bounds)))
            rows[:, positions], rows[:, share] = ptdf, -ram
            self._rows, self._margins = (
                np.vstack([self._rows, rows]),
                np.append(self._margins, np.zeros(len(ram))),
            )
        self.key = (tuple(self._bounds), self._rows.tobytes(), self._margins.tobytes())

    def _column(self, lower: float, upper: float) -> int:
        self._bounds.append((lower, upper))
        return len(self._bounds) - 1

    def _add_links(self, network: Network) -> dict[str, tuple[int, int]]:
        columns = {}
        for link in network.links:
            stated = [in_period(c, self._period) for c in (link.capacity_forward, link.capacity_backward)]
            ahead, back = (max(capacity, 0.0) for capacity in stated)
            forced_back, forced_ahead = (max(-capacity, 0.0) for capacity in stated)
            forward, backward = self._column(forced_ahead, ahead), self._column(forced_back, back)
            columns[link.id] = forward, backward
            self._balances[link.from_zone] |= {forward: -1.0, backward: 1 - link.loss}
            self._balances[link.to_zone] |= {forward: 1 - link.loss, backward: -1.0}
            if link.loss > 0:
                self._whole.append(way := self._column(0, 1))
                self._limits += [({forward: 1.0, way: -ahead}, 0.0), ({backward: 1.0, way: back}, back)]
        return columns

    def _add_limits(self, network: Network, links: dict[str, tuple[int, int]]) -> None:
        for row in level_rows(network, self._period + 1):
            terms = {self._zones.index(zone): factor for zone, factor in row.zones.items()}
            for link, factor in row.links.items():
                terms.update(zip(links[link], (factor, -factor), strict=True))
            self._limits.append((terms, row.most))

    def _add_region(self, region: Region) -> tuple[list[int], int]:
        positions = [self._column(-FAR_MW, FAR_MW) for _ in region.zones]
        share = self._column(0 if region.lta else 1, 1)
        self._balances["region", region.id] = dict.fromkeys(positions, 1.0)
        for zone, position in zip(region.zones, positions, strict=True):
            self._balances[zone][position] = -1.0
        for border in region.lta:
            capacity = in_period(border.capacity, self._period)
            flow = self._column(0, capacity)
            self._limits.append(({flow: 1.0, share: capacity}, capacity))
            for stop, zone in enumerate([border.from_zone, *(border.via or ()), border.to_zone]):
                self._balances[zone][flow] = self._balances[zone].get(flow, 0.0) + (1 if stop % 2 else -1)
        return positions, share

    def _dense(self, rows: list[dict[int, float]]) -> Floats:
        matrix = np.zeros((len(rows), len(self._bounds)))
        for row, terms in zip(matrix, rows, strict=True):
            row[list(terms)] = list(terms.values())
        return matrix

    def figures(self) -> dict[tuple[str, str], float | None]:
        lower, upper = np.array(self._bounds, dtype=float).T.copy()
        self._programme, self._added = (
            Programme(lower, upper, self._whole),
            np.zeros(len(self._margins), dtype=bool),
        )
        self._programme.add_rows(
            self._dense(list(self._balances.values())), *np.zeros((2, len(self._balances)))
        )
        if self._furthest(0, 0) is None:
            raise InvalidInput([f"network: no net positions meet the domain in period {self._period + 1}"])
        figures = {
            (name, zone): _finite(self._furthest(n, sign))
            for n, zone in enumerate(self._zones)
            for name, sign in (("min_net_positions", -1), ("max_net_positions", 1))
        }
        columns = np.arange(len(self._zones))
        for source, sink in permutations(self._real, 2):
            reach = np.where(np.isin(self._zones, (source, sink)), FAR_MW, 0.0)
            self._programme.bound(columns, -reach, reach)
            figures["max_exchanges", f"{source}>{sink}"] = _finite(
                self._furthest(self._zones.index(source), 1)
            )
        return figures

    def _furthest(self, column: int, sign: int) -> float | None:
        direction = np.zeros(len(self._bounds))
        direction[column] = sign
        while (point := self._programme.furthest(direction)) is not None:
            excess = np.where(self._added, 0.0, self._rows @ point - self._margins)
            broken = np.flatnonzero(excess > _MW)
            if not len(broken):
                return float(point[column])
            worst = broken[np.argsort(-excess[broken])[:_ROWS_PER_PASS]]
            self._programme.add_rows(self._rows[worst], self._margins[worst])
            self._added[worst] = True
        return None


def _finite(value: float | None) -> float | None:
    return None if value is None or abs(value) > FAR_MW / 10 else round(value, 9) + 0.0
