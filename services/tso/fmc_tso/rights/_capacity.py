"""What an auction of rights can sell, and how much of it a MW on each border takes."""

from collections import deque
from collections.abc import Collection, Iterator, Sequence
from itertools import islice

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.domain import level_rows
from fmc_lib.files.publications import in_period
from fmc_schemas import Network
from fmc_schemas.rights import Product

Border = tuple[str, str]

_MOST_ROUTES, _MOST_STEPS = 20, 20_000


class Capacity:
    """One list of limits: the flow-based rows, both directions of each border with links, and levels."""

    def __init__(
        self, network: Network, periods: Collection[int], fraction: float, direct: bool = False
    ) -> None:
        """A right must fit in all of `periods`. One that can be nominated takes the `direct` link alone."""
        self._direct = direct
        rows = [
            row for region in network.regions for row in region.constraints if row.period in (None, *periods)
        ]
        self._home = {zone: region for region in network.regions for zone in region.zones}
        self._ptdf = {zone: np.array([row.ptdf.get(zone, 0.0) for row in rows]) for zone in self._home}
        lanes: dict[Border, Floats] = {}
        by_period = list(zip(*(level_rows(network, period) for period in periods), strict=True))
        self._levels = [own[0] for own in by_period]
        # By lane and link, its factor in each level.
        self._factors: dict[Border, list[list[float]]] = {}
        for link in sorted(network.links, key=lambda link: link.id):
            ways = {
                (link.from_zone, link.to_zone): link.capacity_forward,
                (link.to_zone, link.from_zone): link.capacity_backward,
            }
            for (lane, capacity), sign in zip(ways.items(), (1, -1), strict=True):
                factors = [sign * level.links.get(link.id, 0.0) for level in self._levels]
                self._factors.setdefault(lane, []).append(factors)
                lanes[lane] = lanes.get(lane, 0) + np.array(
                    [in_period(capacity, period) for period in periods]
                )
        self._rows, self._lanes = len(rows), list(lanes)
        margins = [*(row.ram for row in rows), *map(min, lanes.values())]
        margins += [min(level.most for level in own) for own in by_period]
        self.limits: Floats = fraction * np.array(margins, dtype=float).clip(min=0)

    def adjoins(self, border: Border) -> bool:
        return border in self._lanes or (
            self._area(border[0]) == self._area(border[1]) and border[0] != border[1]
        )

    def routes(self, border: Border, product: Product) -> list[Floats]:
        """The loading of each limit, by each way between the zones. An option counts on no counter-flow."""
        loadings = [self._loading(border, lanes) for lanes in islice(self._ways(border), _MOST_ROUTES)]
        return [loading.clip(min=0) if product == "option" else loading for loading in loadings]

    def _area(self, zone: str) -> object:
        return (self._home[zone].id,) if zone in self._home else zone

    def _ways(self, border: Border) -> Iterator[Sequence[Border]]:
        """The links to cross, fewest first. Within a region the exchange takes the AC grid."""
        if self._direct and border in self._lanes and self._area(border[0]) != self._area(border[1]):
            yield [border]
            return
        queue = deque([(list[Border](), [self._area(border[0])])])
        for _ in range(_MOST_STEPS):
            if not queue:
                return
            crossed, areas = queue.popleft()
            if areas[-1] == self._area(border[1]):
                yield crossed
                continue
            for lane in self._lanes:
                if self._area(lane[0]) == areas[-1] and self._area(lane[1]) not in areas:
                    queue.append(([*crossed, lane], [*areas, self._area(lane[1])]))

    def _loading(self, border: Border, crossed: Sequence[Border]) -> Floats:
        loading = np.zeros(len(self.limits))
        stops = [border[0], *(zone for lane in crossed for zone in lane), border[1]]
        for source, sink in zip(stops[::2], stops[1::2], strict=True):
            if source != sink:
                loading[: self._rows] += self._ptdf[source] - self._ptdf[sink]
        levels = loading[self._rows + len(self._lanes) :]
        levels += [own.zones.get(border[0], 0.0) - own.zones.get(border[1], 0.0) for own in self._levels]
        for source, sink in crossed:
            levels += np.max(self._factors[source, sink], axis=0)  # It may take any of parallel links.
            loading[self._rows + self._lanes.index((source, sink))] += 1
            loading[self._rows + self._lanes.index((sink, source))] -= 1
        return np.where(np.abs(loading) > 1e-9, loading, 0.0)
