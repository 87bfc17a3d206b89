"""Whether any prices support an allocation: rules 3 and 4 hold, and orders lose as little as they can."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import Any

import pyomo.environ as pyo

from fmc._reference.allocation import PRICE_ACCURACY
from fmc._reference.market import Market, Node
from fmc._reference.solver import Model, new_model, require

MW, RATIO = 1e-5, 1e-7  # closer than this to a bound is on it
FARTHEST = 1e6  # EUR/MWh: no uncut price is sought farther than this beyond a limit


def price_model(market: Market, allocation: Model) -> Model:
    p = new_model()
    p.uncut = pyo.Var(market.nodes, initialize=0)
    ratios = {b: ratio.value for b, ratio in enumerate(allocation.ratio) if ratio.value > RATIO}
    active = [c for c, switch in allocation.running.items() if switch.value > 0.5]
    longer = [i for i in market.longer if allocation.accepted[i].value > MW]
    steps(p, market, allocation)
    bids(p, market, allocation)
    limits(p, market, allocation)
    links(p, market, allocation)
    regions(p, market, allocation)

    judged = {node for b in ratios for node in market.blocks[b].profile}
    for i in chain(longer, *(market.complex[c].steps for c in active)):
        judged.update(market.steps[i].nodes)
    published = cut_to_limits(p, market, sorted(judged))
    p.loss = pyo.VarList(bounds=(0, None), initialize=0)
    p.at_risk = []  # each loss, with the allocation's variable that rejects the order when it is 0
    block_orders(p, market, allocation, ratios, published)
    for c in active:
        order = market.complex[c]
        no_loss(
            p, allocation.running[c], earnings(market, allocation, order.steps, order.fixed_term, published)
        )
    for i in longer:
        no_loss(p, allocation.accepted[i], earnings(market, allocation, [i], 0.0, published))
    p.breach = pyo.Objective(expr=pyo.quicksum(p.loss.values()) + pyo.quicksum(p.forgone.values()))
    return p


def follows(p: Model, amount: float, most: float, margin: Any, least: float = 0.0) -> None:
    """Nothing is taken by choice at a negative margin, and nothing is left at a positive one."""
    if amount > least + MW:
        require(p, margin >= 0)
    if amount < most - MW:
        require(p, margin <= 0)


def steps(p: Model, market: Market, allocation: Model) -> None:
    """Rule 4, which leaves a range to each price, and to the mean price of a longer order's periods."""
    low: dict[tuple[Node, ...], float] = defaultdict(lambda: -math.inf)
    high: dict[tuple[Node, ...], float] = defaultdict(lambda: math.inf)
    for i, step in enumerate(market.steps):
        if step.owner is not None and allocation.running[step.owner].value < 0.5:
            continue
        amount = allocation.accepted[i].value
        marginal = step.price + step.sign * step.slope * amount
        play = PRICE_ACCURACY if step.slope else 0
        taken, left = amount > step.least + MW, amount < allocation.accepted[i].ub - MW
        if taken if step.sign > 0 else left:
            low[step.nodes] = max(low[step.nodes], marginal - play)
        if left if step.sign > 0 else taken:
            high[step.nodes] = min(high[step.nodes], marginal + play)
    for nodes in sorted({*low, *high}):
        if len(nodes) == 1:
            p.uncut[nodes[0]].bounds = low[nodes], high[nodes]
        else:
            mean = sum(p.uncut[node] for node in nodes) / len(nodes)
            require(p, low[nodes] == -math.inf or mean >= low[nodes])
            require(p, high[nodes] == math.inf or mean <= high[nodes])


def bids(p: Model, market: Market, allocation: Model) -> None:
    """Rule 4 for price-difference bids."""
    for d, bid in enumerate(market.bids):
        spread = p.uncut[bid.to_zone, bid.period - 1] - p.uncut[bid.from_zone, bid.period - 1]
        follows(p, allocation.moved[d].value, bid.quantity, bid.price - spread)


def limits(p: Model, market: Market, allocation: Model) -> None:
    """Rule 3: a limit that binds charges its ways, and parts its zones' prices from those `seen` outside."""
    p.charge = pyo.Var(range(len(market.bands)), initialize=0)
    p.seen = {node: p.uncut[node] for node in market.nodes}
    p.toll = [way.tariff for way in market.ways]
    for k, band in enumerate(market.bands):
        total = pyo.value(allocation.limited[k])
        at_low, at_high = total <= band.low + MW, total >= band.high - MW
        if at_low or at_high:
            p.charge[k].bounds = None if at_low else 0, None if at_high else 0
            for node, factor in band.nodes.items():
                p.seen[node] = p.seen[node] + factor * p.charge[k]
            for w, factor in band.ways.items():
                p.toll[w] = p.toll[w] + factor * p.charge[k]


def links(p: Model, market: Market, allocation: Model) -> None:
    """Rule 3: a link carries power while that pays. A way may stay shut only if the open one pays too."""
    margins = [
        way.keep * p.seen[way.sink] - p.seen[way.source] - p.toll[w] for w, way in enumerate(market.ways)
    ]
    shut = {w + round(allocation.forward[w].value) for w in market.lossy}
    idle = [w for w in sorted(shut) if market.ways[w].capacity > MW and allocation.sent[w ^ 1].value <= MW]
    p.both_pay = pyo.Var(idle, domain=pyo.Binary)
    p.forgone = pyo.Var(idle, bounds=(0, None))
    for w, way in enumerate(market.ways):
        if w not in shut:
            follows(p, allocation.sent[w].value, way.capacity, margins[w], way.least)
    for w in idle:
        require(p, margins[w] <= p.forgone[w] + FARTHEST * p.both_pay[w])
        require(p, margins[w ^ 1] >= -FARTHEST * (1 - p.both_pay[w]))


def regions(p: Model, market: Market, allocation: Model) -> None:
    """Rule 3: a price is the reference price less PTDF times the shadow prices of what binds."""
    p.reference = pyo.Var(range(len(market.domains)))
    p.shadow = pyo.Var(range(len(market.rows)), bounds=(0, None), dense=False)
    p.rent = pyo.Var(range(len(market.borders)), bounds=(0, None))
    for r, domain in enumerate(market.domains):
        share = allocation.share[r].value
        position = {zone: allocation.position[zone, t].value for zone, t in domain.nodes}
        binding = {}
        for k in domain.rows:
            ptdf, ram = market.rows[k]
            if sum(factor * position[zone] for zone, factor in ptdf.items()) >= share * ram - MW:
                binding[k] = ptdf
        for zone, t in domain.nodes:
            congestion = sum(ptdf.get(zone, 0) * p.shadow[k] for k, ptdf in binding.items())
            require(p, p.seen[zone, t] == p.reference[r] - congestion)
        if domain.borders:
            flow_based_worth = sum(market.rows[k][1] * p.shadow[k] for k in binding)
            long_term_borders(p, market, allocation, r, flow_based_worth)


def long_term_borders(p: Model, market: Market, allocation: Model, r: int, flow_based_worth: Any) -> None:
    """Only a full border earns a rent, and `share` goes to the domain that is worth more."""
    share, borders = allocation.share[r].value, market.domains[r].borders
    for k in borders:
        border, flow = market.borders[k], allocation.long_term[k].value
        spread = -sum(sign * p.seen[node] for node, sign in border.path)
        follows(p, flow, math.inf, spread - p.rent[k])
        if flow < (1 - share) * border.capacity - MW:
            require(p, p.rent[k] == 0)
    advantage = flow_based_worth - sum(market.borders[k].capacity * p.rent[k] for k in borders)
    follows(p, share * MW / RATIO, MW / RATIO, advantage)


def cut_to_limits(p: Model, market: Market, nodes: list[Node]) -> dict[Node, Any]:
    """Rule 3: the published price. It takes binaries only where curve orders let a price pass a limit."""
    published = {node: p.uncut[node] for node in nodes}
    ends = [(*node, side) for node in nodes for side in (0, 1)]
    p.is_cut = pyo.Var(ends, domain=pyo.Binary, dense=False)
    p.excess = pyo.Var(ends, bounds=(0, None), dense=False)
    for node in nodes:
        (floor, cap), (low, high) = market.limits[node[0]], p.uncut[node].bounds
        if low is not None and high is not None and floor <= low and high <= cap:
            continue
        below, above = (*node, 0), (*node, 1)
        published[node] += p.excess[below] - p.excess[above]
        require(p, p.excess[below] <= FARTHEST * p.is_cut[below])
        require(p, p.excess[above] <= FARTHEST * p.is_cut[above])
        require(p, published[node] >= floor + (cap - floor) * p.is_cut[above])
        require(p, published[node] <= cap - (cap - floor) * p.is_cut[below])
    return published


def no_loss(p: Model, switch: Any, earned: Any) -> Any:
    """`earned` and the loss that is returned are per MWh."""
    loss = p.loss.add()
    p.at_risk.append((loss, switch))
    require(p, earned >= -loss)
    return loss


def earnings(
    market: Market, allocation: Model, steps: Sequence[int], fixed_term: float, published: dict[Node, Any]
) -> Any:
    """What some steps earn together for each MWh, after a fixed term."""
    terms, volume = [], 0.0
    for i in steps:
        step, amount = market.steps[i], allocation.accepted[i].value
        # The amount of an interpolated order is inexact, which must not pass for a loss.
        asked = step.price + step.sign * (step.slope * amount / 2 - (PRICE_ACCURACY if step.slope else 0))
        if amount > MW:
            terms += [step.sign * amount * (published[node] - asked) for node in step.nodes]
            volume += amount * len(step.nodes)
    return (pyo.quicksum(terms) - fixed_term / market.hours) / (volume or 1.0)


def block_orders(
    p: Model, market: Market, allocation: Model, ratios: dict[int, float], published: dict[Node, Any]
) -> None:
    """Rule 5: no loss, counting accepted descendants, and a lone part is at the money."""
    surplus = {}
    for b in ratios:
        block = market.blocks[b]
        surplus[b] = pyo.quicksum(mw * published[node] for node, mw in block.profile.items()) - block.cost
    for b, ratio in ratios.items():
        family = [member for member in market.family[b] if member in ratios]
        volume = sum(ratios[member] * market.blocks[member].volume for member in family)
        if volume:
            earned = pyo.quicksum(ratios[member] / volume * surplus[member] for member in family)
            loss = no_loss(p, allocation.chosen[b], earned)
            if market.is_lone(b) and ratio < 1 - RATIO:
                require(p, earned <= loss)
