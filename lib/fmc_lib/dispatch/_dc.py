"""The DC optimal power flow. A curved cost is a row of chords, which are halved where the solution lies."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from fmc_lib.arrays import Floats, Ints
from fmc_lib.dispatch._answer import NoDispatch, price_parts, require_supply
from fmc_lib.dispatch._costs import Cost
from fmc_lib.dispatch._programme import SecureProgramme, at_nodes
from fmc_lib.files import listed
from fmc_lib.grid import Grid, Note, Security
from fmc_lib.solver import SolverFailed
from fmc_schemas.dispatch import Dispatch

_PRICE_TOLERANCE, _SHORTEST_CHORD_MW, _MOST_HALVINGS = 1e-6, 1e-6, 200


def injections_of(grid: Grid, generation: Sequence[float], link_flows: Mapping[str, float]) -> Floats:
    injections = np.zeros(len(grid.nodes))
    np.add.at(injections, np.array([unit.node for unit in grid.generators], dtype=np.intp), generation)
    for load in grid.loads:
        injections[load.node] -= load.power
    for link in grid.dc_links:
        flow = link_flows.get(link.id, 0.0)
        sender, receiver = (link.start, link.end) if flow > 0 else (link.end, link.start)
        injections[sender] -= abs(flow)
        injections[receiver] += (1 - link.loss) * abs(flow)
    return injections


def cheapest_dispatch(security: Security, costs: Sequence[Cost], hubs: Ints, note: Note) -> Dispatch:
    grid, islands = security.grid, security.load_flow.islands
    require_supply(grid, costs, islands, -injections_of(grid, [0.0] * len(costs), {}), lossless=True)
    model = _Model(security, costs)
    taken = model.solve(note)
    prices, generation = model.programme.prices(), model.generation(taken).tolist()
    if unpriced := [node.id for node, price in zip(grid.nodes, prices, strict=True) if price != price]:
        note(f"without a price, as no generator can answer there: the nodes {listed(unpriced)}")
    limits = []
    for element, outage, shadow_price, part in model.programme.binding():
        name, contingency = security.name(element, outage)
        terms = {"element": name, "contingency": contingency, "limit": security.limits[element]}
        limits.append((terms | {"shadow_price": shadow_price}, part))
    sent, flows = taken[model.ways].reshape(-1, 2), model.programme.flows(taken).tolist()
    return Dispatch(
        model="dc",
        optimum="local" if model.closed_a_way else "global",
        cost=sum(cost.at(megawatts) for cost, megawatts in zip(costs, generation, strict=True)),
        generation={unit.id: own for unit, own in zip(grid.generators, generation, strict=True)},
        link_flows={link.id: a - b for link, (a, b) in zip(grid.dc_links, sent.tolist(), strict=True)},
        flows={branch.id: flow + 0.0 for branch, flow in zip(grid.branches, flows, strict=True)},
        **price_parts(grid, prices, hubs[islands], limits),
    )


class _Model:
    """Generators stand at their least output, and each step adds to one of them."""

    def __init__(self, security: Security, costs: Sequence[Cost]) -> None:
        self._security, self._costs, grid = security, costs, security.grid
        self._nodes = np.array([unit.node for unit in grid.generators], dtype=np.intp)
        self._least = np.array([cost.least for cost in costs])
        base, flow = injections_of(grid, self._least.tolist(), {}), security.load_flow
        self.programme = SecureProgramme(
            security, flow.flows(base), -np.bincount(flow.islands, base).astype(float)
        )
        self.ways, self.closed_a_way = self._add_links(grid), False
        self._chords: dict[
            int, tuple[int, float, float]
        ] = {}  # by step: its generator, and from where to where
        # More than can ever be taken, for a generator that has no greatest output.
        plenty = (
            2 * np.abs(base).sum()
            + sum(link.capacity_forward + link.capacity_backward for link in grid.dc_links)
            + 1
        )
        chords = []
        for unit, cost in enumerate(costs):
            most = min(cost.most, cost.least + plenty)
            corners = [cost.least, *(x for x, _ in cost.points if cost.least < x < most), most]
            chords += [(unit, low, high) for low, high in pairwise(corners) if high > low]
        self._add_chords(chords)

    def generation(self, taken: Floats) -> Floats:
        units = np.array([chord[0] for chord in self._chords.values()], dtype=np.intp)
        return np.asarray(self._least + np.bincount(units, taken[list(self._chords)], len(self._least)))

    def solve(self, note: Note) -> Floats:
        for _ in range(_MOST_HALVINGS):
            if (taken := self.programme.solve()) is None:
                raise self._cause()
            if not (self._halve() or self._close_burning_ways(taken, note)):
                return taken
        raise SolverFailed(f"the prices did not settle within {_MOST_HALVINGS} refinements")

    def _add_links(self, grid: Grid) -> Ints:
        effects, sizes = sparse.lil_array((len(grid.nodes), 2 * len(grid.dc_links))), list[float]()
        for link in grid.dc_links:
            for sender, receiver, size in (
                (link.start, link.end, link.capacity_forward),
                (link.end, link.start, link.capacity_backward),
            ):
                effects[sender, len(sizes)] -= 1
                effects[receiver, len(sizes)] += 1 - link.loss
                sizes.append(size)
        return self.programme.add_steps(sparse.csc_array(effects), np.zeros(len(sizes)), np.array(sizes))

    def _terms(self, chords: list[tuple[int, float, float]]) -> tuple[Floats, Floats]:
        slopes = [self._costs[unit].slope(low, high) for unit, low, high in chords]
        return np.array(slopes), np.array([high - low for _, low, high in chords])

    def _add_chords(self, chords: list[tuple[int, float, float]]) -> None:
        places = self._nodes[[chord[0] for chord in chords]]
        effects = at_nodes(len(self._security.grid.nodes), places, np.ones(len(chords)))
        steps = self.programme.add_steps(effects, *self._terms(chords))
        self._chords |= zip(steps.tolist(), chords, strict=True)

    def _halve(self) -> bool:
        """Each chord within which the true cost of one more MW passes the node's price."""
        prices, lower, upper = self.programme.prices()[self._nodes], {}, []
        for step, (unit, low, high) in self._chords.items():
            if (cost := self._costs[unit]).curved and high - low > _SHORTEST_CHORD_MW:
                first, last = cost.slope(low, low), cost.slope(high, high)
                if first < prices[unit] < last and last - first > _PRICE_TOLERANCE:
                    lower[step] = unit, low, (low + high) / 2
                    upper.append((unit, (low + high) / 2, high))
        if upper:
            self._chords |= lower
            self.programme.change_steps(np.array(list(lower)), *self._terms(list(lower.values())))
            self._add_chords(upper)
        return bool(upper)

    def _close_burning_ways(self, taken: Floats, note: Note) -> bool:
        """At prices below 0 it would pay to lose power by sending it both ways."""
        sent, closing = taken[self.ways].reshape(-1, 2), []
        for n, link in enumerate(self._security.grid.dc_links):
            if link.loss and sent[n].min() > _SHORTEST_CHORD_MW:
                closing.append(self.ways[2 * n + sent[n].argmin()])
                note(f"DC link {link.id!r} is held to one direction, and the other might be cheaper")
        if closing:
            self.programme.change_steps(np.array(closing), *np.zeros((2, len(closing))))
            self.closed_a_way = True
        return bool(closing)

    def _cause(self) -> NoDispatch:
        endless = np.full(len(self._security.monitored), np.inf)
        if (taken := self.programme.solve_overloaded(endless, endless)) is None:
            return NoDispatch("the grid cannot be served: generators and DC links cannot balance its islands")
        overloads = [
            f"{own.element} carries {abs(own.flow):,.2f} MW of {own.fmax:,.2f}"
            + (f" after the outage of {own.contingency}" if own.contingency else "")
            for own in self._security.loadings(self.programme.flows(taken)[:, None], [1], least=1)
        ]
        more = f"; and {len(overloads) - 10} more" if overloads[10:] else ""
        return NoDispatch(
            f"the grid cannot be served within its limits. At best, {'; '.join(overloads[:10])}{more}"
        )
