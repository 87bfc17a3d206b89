"""A case as flat lists, whose positions index the models' variables. Periods count from 0 here."""

import math
from collections import defaultdict
from dataclasses import dataclass

from fmc_schemas import BlockOrder, Case, ComplexOrder, Limit

Node = tuple[str, int]  # a zone in a period
SIGN = {"sell": 1, "buy": -1}


@dataclass(frozen=True, slots=True)
class Step:
    """A curve order or a complex order's step. Its next MW is priced at `price + sign * slope * accepted`."""

    nodes: tuple[Node, ...]  # several for a longer order
    sign: int
    price: float
    quantity: float
    slope: float = 0.0
    owner: int | None = None  # its complex order
    least: float = 0.0  # its part of that order's minimum volume


@dataclass(frozen=True)
class Complex:
    steps: range
    fixed_term: float


@dataclass(frozen=True)
class Block:
    """A block or a whole loop. In full it exports `profile`, and asks `cost` for each hour."""

    profile: dict[Node, float]
    cost: float
    volume: float
    min_ratio: float
    parent: int | None
    group: tuple[str, str] | None


@dataclass(frozen=True)
class Way:
    """One direction of a link in one period."""

    source: Node
    sink: Node
    least: float
    capacity: float
    keep: float
    tariff: float


@dataclass(frozen=True)
class Band:
    """A limit's level or ramp in one period: factors on ways and on net positions, and ends for their sum."""

    ways: dict[int, float]
    nodes: dict[Node, float]
    low: float
    high: float


@dataclass(frozen=True)
class Border:
    """A long-term allocation: what one MW on it adds to each zone's position."""

    path: list[tuple[Node, int]]
    capacity: float


@dataclass(frozen=True)
class Domain:
    """One region in one period. `rows` and `borders` are positions in the market's lists."""

    nodes: list[Node]
    rows: range
    borders: range


def _at(value: float | list[float] | None, t: int, absent: float = math.inf) -> float:
    if value is None:
        return absent
    return value[t] if isinstance(value, list) else value


class Market:
    def __init__(self, case: Case) -> None:
        self.hours = case.hours
        self.nodes = [(zone.id, t) for zone in case.zones for t in range(case.periods)]
        self.limits = {zone.id: (zone.price_min, zone.price_max) for zone in case.zones}
        self.bids = case.price_difference_bids
        self.steps: list[Step] = []
        self.blocks: list[Block] = []
        self.complex: list[Complex] = []
        for zone, book in case.books.items():
            for o in book.curve_orders:
                slope = 0.0 if o.price_end is None else abs(o.price_end - o.price) / o.quantity
                nodes = tuple((zone, o.period - 1 + n) for n in range(o.periods))
                self.steps.append(Step(nodes, SIGN[o.side], o.price, o.quantity, slope))
            self._add_blocks(zone, book.block_orders)
            for order in book.complex_orders:
                self._add_complex(zone, order)
        self.ways: list[Way] = []  # forward at even positions, each followed by its opposite
        self.rows: list[tuple[dict[str, float], float]] = []  # PTDF and RAM
        self.borders: list[Border] = []
        self.domains: list[Domain] = []
        self.bands: list[Band] = []
        self._forward: dict[tuple[str, int], int] = {}  # a link in a period, among the ways
        for t in range(case.periods):
            self._add_network(case, t)
            for limit in case.network.limits:
                self._add_limit(limit, t)
        self.longer = [i for i, step in enumerate(self.steps) if len(step.nodes) > 1]
        self.sloped = [i for i, step in enumerate(self.steps) if step.slope]
        self.lossy = [w for w in range(0, len(self.ways), 2) if self.ways[w].keep < 1]
        self.family: dict[int, list[int]] = defaultdict(list)  # a block and all its descendants
        for b in range(len(self.blocks)):
            ancestor: int | None = b
            while ancestor is not None:
                self.family[ancestor].append(b)
                ancestor = self.blocks[ancestor].parent

    def is_lone(self, b: int) -> bool:
        return self.blocks[b].parent is None and self.blocks[b].group is None and len(self.family[b]) == 1

    def _add_blocks(self, zone: str, orders: list[BlockOrder]) -> None:
        units: dict[tuple[str, str], list[BlockOrder]] = defaultdict(list)
        for o in orders:
            units[("loop", o.loop) if o.loop else ("block", o.id)].append(o)
        position = {unit: b for b, unit in enumerate(units, len(self.blocks))}
        for members in units.values():
            profile: dict[Node, float] = defaultdict(float)
            for o in members:
                for t, mw in enumerate(o.quantities, o.first_period - 1):
                    profile[zone, t] += SIGN[o.side] * mw
            cost = sum(SIGN[o.side] * o.price * sum(o.quantities) for o in members)
            volume, first = sum(sum(o.quantities) for o in members), members[0]
            parent = position["block", first.parent] if first.parent else None
            group = (zone, first.exclusive_group) if first.exclusive_group else None
            traded = {node: mw for node, mw in profile.items() if mw}
            self.blocks.append(Block(traded, cost, volume, first.min_ratio, parent, group))

    def _add_complex(self, zone: str, order: ComplexOrder) -> None:
        first, sign = len(self.steps), SIGN[order.side]
        owed = {step.period: _at(order.min_volume, step.period - 1) for step in order.steps}
        for step in sorted(order.steps, key=lambda step: sign * step.price):
            least = min(owed[step.period], step.quantity)
            owed[step.period] -= least
            nodes = ((zone, step.period - 1),)
            self.steps.append(Step(nodes, sign, step.price, step.quantity, 0.0, len(self.complex), least))
        self.complex.append(Complex(range(first, len(self.steps)), order.fixed_term))

    def _add_limit(self, limit: Limit, t: int) -> None:
        def band(signs: dict[int, int], low: float, high: float) -> None:
            """`signs` says which periods' sums are added, and which taken off."""
            ways: dict[int, float] = {}
            nodes: dict[Node, float] = {}
            for period, sign in signs.items():
                for link, factor in limit.links.items():
                    w = self._forward[link, period]
                    ways |= {w: sign * factor, w + 1: -sign * factor}
                nodes |= {(zone, period): sign * factor for zone, factor in limit.zones.items()}
            if math.isfinite(low) or math.isfinite(high):
                self.bands.append(Band(ways, nodes, low, high))

        band({t: 1}, _at(limit.min, t, -math.inf), _at(limit.max, t))
        down, up = _at(limit.ramp_down, t), _at(limit.ramp_up, t)
        if t > 0:
            band({t: 1, t - 1: -1}, -down, up)
        elif limit.initial is not None:
            band({t: 1}, limit.initial - down, limit.initial + up)

    def _add_network(self, case: Case, t: int) -> None:
        for link in case.network.links:
            start, end = (link.from_zone, t), (link.to_zone, t)
            there, back = _at(link.capacity_forward, t), _at(link.capacity_backward, t)
            keep, tariff = 1 - link.loss, _at(link.tariff, t)
            self._forward[link.id, t] = len(self.ways)
            self.ways.append(Way(start, end, max(-back, 0), max(there, 0), keep, tariff))
            self.ways.append(Way(end, start, max(-there, 0), max(back, 0), keep, tariff))
        for region in case.network.regions:
            first_row, first_border = len(self.rows), len(self.borders)
            self.rows += [(c.ptdf, c.ram) for c in region.constraints if c.period in (None, t + 1)]
            for lta in region.lta:
                stops = [lta.from_zone, *(lta.via or []), lta.to_zone]
                path = [((zone, t), (-1) ** n) for n, zone in enumerate(stops)]
                self.borders.append(Border(path, _at(lta.capacity, t)))
            rows, borders = range(first_row, len(self.rows)), range(first_border, len(self.borders))
            self.domains.append(Domain([(zone, t) for zone in region.zones], rows, borders))
