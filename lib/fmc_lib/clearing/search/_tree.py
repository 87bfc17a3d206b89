"""Branch and bound over the known blocks, with the others held as they are selected."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np
from numpy.typing import NDArray

from fmc_lib.arrays import Floats, Ints
from fmc_lib.clearing.search._progress import Progress
from fmc_lib.clearing.trade import (
    RATIO,
    Choice,
    Market,
    Outcome,
    Solution,
    Trade,
    TradeModel,
    judged,
    run_one_way,
)

_FREE, _OUT, _IN, _LEAST, _FULL = range(5)
# Bounds hold at any prices, so only a result needs them exact.
_ROUGH = 0.01
_MOST_TIES = 200


@dataclass(frozen=True)
class _Node:
    bound: float
    state: NDArray[np.int8]
    closed: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.intp))

    def child(self, bound: float, block: int, state: int) -> "_Node":
        states = self.state.copy()
        states[block] = state
        return _Node(bound, states, self.closed)


class Tree:
    """Takes the best open node and dives from it. `offer` says whether the exchanges accept an outcome."""

    def __init__(
        self,
        market: Market,
        choice: Choice,
        progress: Progress,
        offer: Callable[[Outcome], bool],
        near: Trade | None,
    ) -> None:
        self._market, self._choice, self._progress, self._offer = market, choice, progress, offer
        self._known = choice.known
        self._model = TradeModel(market, progress.effort, choice.known, near)
        self._model.hold(choice.hidden)
        self._order, self._ties = count(), 0
        self._open: list[tuple[float, int, _Node]] = []
        self._unsettled = -np.inf
        self._root = _Node(np.inf, np.full(len(choice.known), _FREE, dtype=np.int8))
        self._diving: _Node | None = self._root
        self.nodes = 0

    @property
    def bound(self) -> float:
        """On every valid result that leaves the hidden blocks as they are."""
        waiting = -self._open[0][0] if self._open else -np.inf
        return max(waiting, self._unsettled, self._diving.bound if self._diving else -np.inf)

    def relaxation(self) -> Trade | None:
        """The best trade if any ratio were allowed and losses did not count."""
        solution = self._solve(self._root, _ROUGH / 10)
        return None if solution is None else solution.trade

    def search(self, spent: Callable[[], bool]) -> None:
        """Go on until the tree is finished, or there is a result and the effort is spent."""
        progress = self._progress
        while self._diving or self._open:
            if progress.close_enough or (progress.best is not None and spent()):
                return
            node = self._diving = self._diving or heapq.heappop(self._open)[2]
            children = [child for child in self._expand(node) if self._promising(child.bound)]
            for child in children[1:]:
                heapq.heappush(self._open, (-child.bound, -next(self._order), child))
            self._diving = children[0] if children else None

    def _promising(self, bound: float) -> bool:
        progress = self._progress
        if bound > progress.welfare + progress.gap + progress.noise:
            return True
        if progress.gap > 0:
            self._unsettled = max(self._unsettled, bound)
            return False
        # An equally good result may still win on the ties of rule 7.
        return bound >= progress.welfare - progress.noise and self._ties < _MOST_TIES

    def _solve(self, node: _Node, accuracy: float) -> Solution | None:
        state, least = node.state, self._known.min_ratio
        lower = np.where(state == _FULL, 1.0, np.where(state >= _IN, least, 0.0))
        self._model.bound_ratios(lower, np.where(state == _OUT, 0.0, np.where(state == _LEAST, least, 1.0)))
        self._model.close(node.closed)
        return self._model.solve(accuracy)

    def _expand(self, node: _Node) -> list[_Node]:
        if not self._promising(node.bound):
            return []
        self.nodes += 1
        self._ties += node.bound <= self._progress.welfare + self._progress.noise
        solution = self._solve(node, _ROUGH)
        if solution is None:
            return []
        if not self._shortfall(solution).any() and self._promising(self._bound(solution)):
            solution = self._model.solve()
        if solution is None or not self._promising(bound := self._bound(solution)):
            return []
        # What it costs the bound, at the least, to take a block out or to put it in.
        margins, shortfall = self._model.block_margins(solution), self._shortfall(solution)
        taken = solution.ratios > RATIO
        cost = np.where(taken, margins, -margins * self._known.min_ratio).clip(0)
        state = node.state.copy()
        for block in np.flatnonzero((state == _FREE) & (shortfall == 0) & (cost > 0)).tolist():
            if not self._promising(bound - cost[block]):
                state[block] = _IN if taken[block] else _OUT
        node = _Node(min(bound, node.bound), state, node.closed)
        if not shortfall.any():
            return self._from_result(node, solution, bound - cost)
        block = int((shortfall * self._known.volume).argmax())
        sides = (_IN, _OUT) if solution.ratios[block] > self._known.min_ratio[block] / 2 else (_OUT, _IN)
        return [node.child(node.bound, block, side) for side in sides]

    def _shortfall(self, solution: Solution) -> Floats:
        """How far each ratio is from one that its block allows."""
        distance = np.minimum(solution.ratios, self._known.min_ratio - solution.ratios)
        return np.where(distance > RATIO, distance, 0.0)

    def _bound(self, solution: Solution) -> float:
        model, trade, flows = self._model, solution.trade, len(self._market.cost)
        margins = model.block_margins(solution)
        known = margins @ np.where(margins > 0, model.upper[flows:], model.lower[flows:])
        known += solution.rule_prices @ self._known.rules[1]
        hidden = self._choice.hidden_surplus(self._market.zone_prices(trade))
        return self._market.greatest_surplus(trade, model.upper[:flows]) + float(known + hidden)

    def _from_result(self, node: _Node, solution: Solution, flipped_bounds: Floats) -> list[_Node]:
        """Try this result, then share out every other choice among children that each flip one more block."""
        market, known = self._market, self._known
        ratios = self._ratios(solution)
        settled = self._try(node, solution)
        losses = known.losses(ratios, market.published(market.zone_prices(solution.trade)))
        free = np.flatnonzero(node.state == _FREE)
        # Losers first, then the blocks whose flip would move their prices most in their favour.
        worst = known.profile[losses.argmax()] if losses.any() else np.zeros(market.periods)
        nearby = np.where(known.zone == known.zone[losses.argmax()], 1.0, 0.3) if losses.any() else 0.0
        relief = np.where(ratios > 0, 1, -1) * (known.profile @ worst) * nearby
        cost = (node.bound - flipped_bounds).clip(0) + known.volume * 0.1
        children, rest = [], node
        for block in free[np.lexsort((-(relief / cost)[free], -losses[free]))].tolist():
            now, other = (_IN, _OUT) if ratios[block] > 0 else (_OUT, _IN)
            children.append(rest.child(min(node.bound, flipped_bounds[block]), block, other))
            rest = rest.child(node.bound, block, now)
        return children if settled else children + self._variants(rest, solution)

    def _try(self, node: _Node, relaxed: Solution) -> bool:
        """Offer the result if it could be the best. True if these blocks can do no better otherwise."""
        market, progress, known = self._market, self._progress, self._known
        solution: Solution | None = relaxed
        divisible = (node.state != _OUT) & (known.min_ratio < 1)
        burning, proven = market.burning(relaxed.trade).any(), True
        if burning:
            held = replace(self._choice, ratios=self._ratios(relaxed)).held
            one_way = run_one_way(self._model, relaxed, held, progress.effort)
            solution = one_way.solution
            proven = one_way.proven and not divisible.any()
        if solution is None or self._shortfall(solution).any():
            return proven and solution is None
        choice = replace(self._choice, ratios=self._ratios(solution))
        proven &= bool(((choice.ratios > 0) == (relaxed.ratios > RATIO)).all())
        welfare = market.welfare(solution.trade) - solution.step_cost - choice.cost
        if welfare < progress.welfare - progress.noise:
            return proven
        verdict = judged(Outcome.of(market, choice, solution.trade), progress.effort)
        if verdict.valid is not None:
            return self._offer(verdict.valid) and proven and verdict.final
        # A ratio that welfare would not pick may still be valid, unless the block is alone.
        return not burning and verdict.final and not (divisible & ~known.lone).any()

    def _variants(self, node: _Node, solution: Solution) -> list[_Node]:
        """With every block in or out: link directions, or the ends of a divisible block's range."""
        market, known = self._market, self._known
        burning = np.flatnonzero(market.burning(solution.trade))
        if len(burning):
            directions = (columns[burning[0]] for columns in market.lossy_links)
            return [replace(node, closed=np.append(node.closed, column)) for column in directions]
        self._unsettled = max(self._unsettled, node.bound)
        divisible = np.flatnonzero((node.state == _IN) & (known.min_ratio < 1) & ~known.lone)
        return (
            [node.child(node.bound, divisible[0], end) for end in (_LEAST, _FULL)] if len(divisible) else []
        )

    def _ratios(self, solution: Solution) -> Floats:
        ratios = np.where(
            solution.ratios > 1 - RATIO, 1.0, np.maximum(solution.ratios, self._known.min_ratio)
        )
        return np.where(solution.ratios > RATIO, ratios, 0.0)
