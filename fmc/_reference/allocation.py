"""Who trades what: the greatest welfare under rules 1 and 2 and the ratios of rule 5, blind to prices."""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from fmc._reference.market import Market, Node
from fmc._reference.solver import Model, new_model, require

Exports = dict[Node, list[Any]]  # what orders put into a zone, less what the network takes out

# An interpolated order's marginal price is met to within this, in EUR/MWh.
PRICE_ACCURACY = 0.001


def allocation_model(market: Market) -> Model:
    m = new_model()
    exports: Exports = defaultdict(list)
    value = curve_orders(m, market, exports) + block_orders(m, market, exports) + bids(m, market, exports)
    families(m, market)
    exclusive_groups(m, market)
    fixed_terms = complex_orders(m, market)
    net_positions(m, market, exports)
    value -= links(m, market, exports)
    limits(m, market)
    regions(m, market, exports)
    balance(m, exports)
    m.welfare = pyo.Objective(expr=market.hours * value - fixed_terms, sense=pyo.maximize)
    return m


def curve_orders(m: Model, market: Market, exports: Exports) -> Any:
    """An interpolated order also costs rise² / (2 slope), its price having risen by slope times MW."""
    steps = market.steps
    m.accepted = pyo.Var(range(len(steps)), bounds=lambda _, i: (0, steps[i].quantity), initialize=0)
    m.rise_squared = pyo.Var(market.sloped, bounds=(0, None))
    m.tangent_points = {i: [0.0] for i in market.sloped}
    for i, step in enumerate(steps):
        for node in step.nodes:
            exports[node].append(step.sign * m.accepted[i])
    for i in market.sloped:
        tangents(m, market, i, [steps[i].slope * steps[i].quantity * share for share in (0.5, 1)])
    at_first_price = pyo.quicksum(
        -s.sign * s.price * len(s.nodes) * m.accepted[i] for i, s in enumerate(steps)
    )
    rises = (len(steps[i].nodes) * m.rise_squared[i] / (2 * steps[i].slope) for i in market.sloped)
    return at_first_price - pyo.quicksum(rises)


def complex_orders(m: Model, market: Market) -> Any:
    """Each step has its own tie to the order's switch, which gives the tightest relaxation."""
    m.running = pyo.Var(range(len(market.complex)), domain=pyo.Binary, initialize=0)
    for c, order in enumerate(market.complex):
        for i in order.steps:
            step = market.steps[i]
            require(m, m.accepted[i] <= step.quantity * m.running[c])
            if step.least:
                require(m, m.accepted[i] >= step.least * m.running[c])
    return pyo.quicksum(order.fixed_term * m.running[c] for c, order in enumerate(market.complex))


def tangents(m: Model, market: Market, i: int, points: list[float]) -> None:
    """HiGHS solves no mixed-integer quadratic model. Tangents understate a square, so bounds stay true."""
    for point in points:
        require(m, m.rise_squared[i] >= 2 * point * market.steps[i].slope * m.accepted[i] - point**2)
    m.tangent_points[i] += points


def refine(m: Model, market: Market) -> bool:
    """Add tangents around each accepted quantity that has none near it. False if none was needed."""
    refined = False
    for i in market.sloped:
        rise = market.steps[i].slope * m.accepted[i].value
        distance = min(abs(rise - point) for point in m.tangent_points[i])
        if distance > PRICE_ACCURACY / 2:
            tangents(m, market, i, [rise + distance * share for share in (-0.5, -0.1, 0, 0.1, 0.5)])
            refined = True
    return refined


def exact_welfare(m: Model, market: Market) -> float:
    """The solution's welfare, with true squares in place of the tangents."""
    understated = 0.0
    for i in market.sloped:
        slope, periods = market.steps[i].slope, len(market.steps[i].nodes)
        understated += periods * ((slope * m.accepted[i].value) ** 2 - m.rise_squared[i].value) / (2 * slope)
    return float(pyo.value(m.welfare) - market.hours * understated)


def block_orders(m: Model, market: Market, exports: Exports) -> Any:
    """Rule 5: one ratio for the whole profile, 0 or from `min_ratio` to 1."""
    m.chosen = pyo.Var(range(len(market.blocks)), domain=pyo.Binary, initialize=0)
    m.part = pyo.Var([b for b, block in enumerate(market.blocks) if block.min_ratio < 1], bounds=(0, 1))
    m.ratio = [m.part[b] if b in m.part else m.chosen[b] for b in m.chosen]
    for b in m.part:
        require(m, m.part[b] <= m.chosen[b])
        require(m, m.part[b] >= market.blocks[b].min_ratio * m.chosen[b])
    for b, block in enumerate(market.blocks):
        for node, mw in block.profile.items():
            exports[node].append(mw * m.ratio[b])
    return pyo.quicksum(-block.cost * m.ratio[b] for b, block in enumerate(market.blocks))


def families(m: Model, market: Market) -> None:
    """Rule 5: a child's ratio is at most its parent's."""
    for b, block in enumerate(market.blocks):
        if block.parent is not None:
            require(m, m.ratio[b] <= m.ratio[block.parent])


def exclusive_groups(m: Model, market: Market) -> None:
    """Rule 5: a group's ratios add up to at most 1."""
    groups = defaultdict(list)
    for b, block in enumerate(market.blocks):
        if block.group:
            groups[block.group].append(m.ratio[b])
    for ratios in groups.values():
        require(m, sum(ratios) <= 1)


def bids(m: Model, market: Market, exports: Exports) -> Any:
    m.moved = pyo.Var(range(len(market.bids)), bounds=lambda _, d: (0, market.bids[d].quantity), initialize=0)
    for d, bid in enumerate(market.bids):
        exports[bid.from_zone, bid.period - 1].append(m.moved[d])
        exports[bid.to_zone, bid.period - 1].append(-m.moved[d])
    return pyo.quicksum(bid.price * m.moved[d] for d, bid in enumerate(market.bids))


def net_positions(m: Model, market: Market, exports: Exports) -> None:
    """A variable for each net position that a limit names. The network must not be in `exports` yet."""
    m.net_position = pyo.Var(sorted({node for band in market.bands for node in band.nodes}), initialize=0)
    for node, position in m.net_position.items():
        require(m, position == pyo.quicksum(exports[node]))
        exports[node] = [position]


def limits(m: Model, market: Market) -> None:
    """Rule 2: levels and ramps."""
    m.limited = []
    for band in market.bands:
        total = pyo.quicksum(factor * m.sent[w] for w, factor in band.ways.items())
        total += pyo.quicksum(factor * m.net_position[node] for node, factor in band.nodes.items())
        m.limited.append(total)
        require(m, (band.low, total + m.nothing, band.high))


def links(m: Model, market: Market, exports: Exports) -> Any:
    """Rule 1: a link runs one way at a time. Without losses, opposite flows cancel. Returns the tariffs."""
    ways = market.ways
    m.sent = pyo.Var(range(len(ways)), bounds=lambda _, w: (ways[w].least, ways[w].capacity))
    m.forward = pyo.Var(market.lossy, domain=pyo.Binary, initialize=0)
    for w, way in enumerate(ways):
        exports[way.source].append(-m.sent[w])
        exports[way.sink].append(way.keep * m.sent[w])
    for w in market.lossy:
        require(m, m.sent[w] <= ways[w].capacity * m.forward[w])
        require(m, m.sent[w + 1] <= ways[w + 1].capacity * (1 - m.forward[w]))
    return pyo.quicksum(way.tariff * m.sent[w] for w, way in enumerate(ways) if way.tariff)


def regions(m: Model, market: Market, exports: Exports) -> None:
    """Rule 2: a flow-based part within `share` of each RAM, and border flows within the rest."""
    m.position = pyo.Var([node for domain in market.domains for node in domain.nodes], initialize=0)
    m.share = pyo.Var(range(len(market.domains)), bounds=(0, 1), initialize=1)
    m.long_term = pyo.Var(range(len(market.borders)), bounds=(0, None))
    for r, domain in enumerate(market.domains):
        share = m.share[r] if domain.borders else 1
        position = {zone: m.position[zone, t] for zone, t in domain.nodes}
        require(m, sum(position.values()) == 0)
        for node in domain.nodes:
            exports[node].append(-m.position[node])
        for k in domain.rows:
            ptdf, ram = market.rows[k]
            require(m, pyo.quicksum(factor * position[zone] for zone, factor in ptdf.items()) <= share * ram)
        for k in domain.borders:
            require(m, m.long_term[k] <= (1 - share) * market.borders[k].capacity)
            for node, sign in market.borders[k].path:
                exports[node].append(-sign * m.long_term[k])


def balance(m: Model, exports: Exports) -> None:
    """Rule 1: the network takes away all that a zone's orders leave over."""
    for terms in exports.values():
        require(m, pyo.quicksum(terms) == 0)
