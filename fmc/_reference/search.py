"""Two ways to add the no-loss rule to the allocation model: exactly, and as a central solver usually does."""

import math
import time
from collections.abc import Iterable
from typing import Any

from pyomo.environ import value

from fmc._reference.allocation import allocation_model, exact_welfare, refine
from fmc._reference.market import Market, Node
from fmc._reference.outcome import Optimum
from fmc._reference.prices import MW, price_model
from fmc._reference.solver import Model, Solver, Unsolved, require
from fmc_schemas import Case

ACCURACY = 0.05  # EUR between a proven optimum and its bound
BASELINE_GAP = 1000.0  # EUR
NO_LOSS = 1e-6  # EUR/MWh
# Small models are solved to the end many times over, and HiGHS's heuristics would take most of that time.
_HEURISTICS = ("feasibility_jump", "rens", "rins", "root_reduced_cost")
TIGHT = {"mip_feasibility_tolerance": 1e-8, **{f"mip_heuristic_run_{name}": False for name in _HEURISTICS}}


def optimum(case: Case, time_limit: float) -> Optimum:
    """Take selections of blocks and complex orders by welfare, until one has prices at which none loses."""
    central = _Central(case, time_limit, **TIGHT)
    market, m = central.market, central.model
    bound, unexplored = math.inf, -math.inf
    doubt: str | None = None
    burning: set[int] = set()
    refined: set[tuple[int, ...]] = set()
    try:
        while (bound := central.choose(ACCURACY / 10)) > -math.inf:
            welfare = central.settle(central.binaries)
            choice = tuple(round(binary.value) for binary in central.binaries)
            if bound - welfare > ACCURACY and choice not in refined:
                refined.add(choice)  # the tangents flattered it, so another may now be better
                continue
            prices = central.prices()
            if prices.breach() <= NO_LOSS:
                return central.outcome(welfare, bound, unexplored, doubt)
            if not doubt and (doubt := _why_other_amounts_might_do(market, m, prices)):
                unexplored = bound
            burning |= _links_at_negative_prices(market, prices)
            binaries = [*central.switches, *(m.forward[w] for w in sorted(burning))]
            require(m, sum(1 - binary if binary.value > 0.5 else binary for binary in binaries) >= 1)
    except Unsolved as stop:
        return Optimum(None, max(bound, unexplored), str(stop), central.solves, central.seconds)
    return central.outcome(None, bound, unexplored, doubt)


def baseline(case: Case, time_limit: float) -> Optimum:
    """Forbid the orders that lose and solve again. Only the mixed-integer solves are timed."""
    central = _Central(case, time_limit)
    welfare, bound, doubt = None, math.inf, "orders that once lost money stay rejected"
    try:
        latest = bound = central.choose(BASELINE_GAP)
        while latest > -math.inf:
            found, prices = central.settle(central.switches), central.prices()
            if prices.breach() <= NO_LOSS:
                welfare = found
                break
            losing = [switch for loss, switch in prices.at_risk if loss.value > NO_LOSS / len(prices.loss)]
            if not losing:
                raise Unsolved("no prices fit the directions of the links")
            for switch in losing:
                switch.setub(0)
            latest = central.choose(BASELINE_GAP)
    except Unsolved as stop:
        doubt = str(stop)
    return Optimum(welfare, bound, doubt, central.solves, central.seconds)


class _Central:
    def __init__(self, case: Case, time_limit: float, **options: float) -> None:
        self._deadline = time.monotonic() + time_limit
        self.market = Market(case)
        self.model = allocation_model(self.market)
        self.switches = [*self.model.chosen.values(), *self.model.running.values()]
        self.binaries = [*self.switches, *self.model.forward.values()]
        self._solver = Solver(self.model, self._deadline, **options)
        self.solves, self.seconds = 0, 0.0

    def choose(self, gap: float) -> float:
        """Choose orders and link directions. Returns a bound on the welfare of every choice still allowed."""
        bound = self._solver.solve(gap)
        self.solves, self.seconds = self.solves + 1, self.seconds + self._solver.seconds
        return -math.inf if bound is None else bound

    def settle(self, held: list[Any]) -> float:
        """The best trade with `held` as chosen, to the accuracy that prices need. Returns its welfare."""
        allowed = [binary.bounds for binary in held]
        for binary in held:
            binary.bounds = round(binary.value), round(binary.value)
        while True:
            if self._solver.solve(0.0) is None:
                raise Unsolved("the solver's own choice of blocks proved infeasible")
            if not refine(self.model, self.market):
                break
        for binary, bounds in zip(held, allowed, strict=True):
            binary.bounds = bounds
        return exact_welfare(self.model, self.market)

    def prices(self) -> Model:
        prices = price_model(self.market, self.model)
        if Solver(prices, self._deadline, **TIGHT).solve(NO_LOSS / 10) is None:
            raise Unsolved("the solver's allocation is too inexact to have prices")
        return prices

    def outcome(self, welfare: float | None, bound: float, unexplored: float, doubt: str | None) -> Optimum:
        doubt = doubt if unexplored > bound + ACCURACY else None
        return Optimum(welfare, max(bound, unexplored), doubt, self.solves, self.seconds)


def _why_other_amounts_might_do(market: Market, m: Model, prices: Model) -> str | None:
    """A selection is tried only at its best ratios and volumes.

    The rules allow a lone block and a longer order no others, unless a price is cut to a limit, which is
    judged from the prices at hand. In a family or a group, a worse ratio may be valid where the best is not.
    """

    def at_a_limit(nodes: Iterable[Node]) -> bool:
        return not all(market.limits[n[0]][0] < prices.uncut[n].value < market.limits[n[0]][1] for n in nodes)

    for b in m.part:
        if m.chosen[b].value > 0.5 and (not market.is_lone(b) or at_a_limit(market.blocks[b].profile)):
            return "a divisible block might avoid a loss at a ratio that the model does not try"
    if any(m.accepted[i].value > MW and at_a_limit(market.steps[i].nodes) for i in market.longer):
        return "a longer order at a cut price might be rejected in the money, which the model does not try"
    return None


def _links_at_negative_prices(market: Market, prices: Model) -> set[int]:
    """Only there do both ways pay. Elsewhere prices dictate the direction, so no other is worth trying."""
    ends = {w: (market.ways[w].source, market.ways[w].sink) for w in market.lossy}
    return {w for w, nodes in ends.items() if sum(value(prices.seen[node]) for node in nodes) <= 0}
