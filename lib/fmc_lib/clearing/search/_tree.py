"""Branch and bound over the known blocks, which tightens the bound and can prove the optimum."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.search._progress import Progress
from fmc_lib.clearing.search._trials import ALL_OPEN, Trials
from fmc_lib.clearing.trade import Outcome, Solution

# Bounds hold at any prices, so only a result needs them exact.
_ROUGH = 0.01
_MOST_TIES = 200
# The least ratio of a block that is in, though it has no minimum. The solver takes it for 0.
_TRACE = 1e-14


@dataclass(frozen=True)
class _Node:
    bound: float
    lower: Floats
    upper: Floats
    closed: Ints

    def above(self, block: int, ratio: float) -> "_Node":
        lower = self.lower.copy()
        lower[block] = ratio
        return replace(self, lower=lower)

    def below(self, block: int, ratio: float) -> "_Node":
        upper = self.upper.copy()
        upper[block] = ratio
        return replace(self, upper=upper)


class Tree:
    """Takes the best open node and dives from it. `offer` says whether the exchanges accept an outcome."""

    def __init__(self, trials: Trials, progress: Progress, offer: Callable[[Outcome], bool]) -> None:
        self._trials, self._known, self._progress, self._offer = trials, trials.known, progress, offer
        self._order, self._ties = count(), 0
        self._open: list[tuple[float, int, _Node]] = []
        self._unsettled = -np.inf
        nothing = np.zeros(len(self._known))
        self._diving: _Node | None = _Node(np.inf, nothing, nothing + 1, ALL_OPEN)

    @property
    def bound(self) -> float:
        """On every valid result that leaves the hidden blocks as they are."""
        waiting = -self._open[0][0] if self._open else -np.inf
        return max(waiting, self._unsettled, self._diving.bound if self._diving else -np.inf)

    def search(self, spent: Callable[[], bool]) -> None:
        """Go on until the tree is finished, or there is a result and the effort is spent."""
        progress = self._progress
        while self._diving or self._open:
            if progress.close_enough or (progress.best is not None and spent()):
                return
            node = self._diving = self._diving or heapq.heappop(self._open)[2]
            children = self._expand(node) if self._promising(node.bound) else []
            for child in children[1:]:
                heapq.heappush(self._open, (-child.bound, -next(self._order), child))
            self._diving = children[0] if children else None

    def _promising(self, bounds: Floats | float) -> Flags:
        """Whatever is given up for being within the gap stays part of the bound."""
        progress, bounds = self._progress, np.asarray(bounds)
        if progress.gap > 0:
            better: Flags = bounds > progress.welfare + progress.gap + progress.noise
            self._unsettled = max(self._unsettled, bounds[~better].max(initial=-np.inf))
            return better
        # An equally good result may still win on the ties of rule 7.
        return bounds > progress.welfare + (-progress.noise if self._ties < _MOST_TIES else progress.noise)

    def _expand(self, node: _Node) -> list[_Node]:
        trials, known = self._trials, self._known
        self._ties += node.bound <= self._progress.welfare + self._progress.noise
        solution = trials.solve(node.lower, node.upper, _ROUGH, node.closed)
        if solution is not None and not solution.exact and not known.shortfall(solution.ratios).any():
            solution = trials.model.solve()
        if solution is None:
            return []
        margins = trials.model.block_margins(solution)
        bound = trials.bound(solution, margins)
        if not self._promising(bound):
            return []
        node, shortfall = replace(node, bound=min(bound, node.bound)), known.shortfall(solution.ratios)
        taken, copies = known.count(solution.ratios), known.copies
        fewer, as_many, more = (
            (taken - 1) / copies,
            taken * known.min_ratio / copies,
            (taken + 1) * known.min_ratio / copies,
        )
        # The bound with one copy fewer, or one more. Putting in a block without a minimum changes nothing.
        can_fall = (taken > 0) & (node.lower <= fewer)
        can_rise = (more <= node.upper) & (more > taken / copies)
        fallen = np.where(can_fall, bound - margins.clip(0) * (node.upper - fewer), -np.inf)
        risen = np.where(can_rise, bound + margins.clip(max=0) * (more - node.lower), -np.inf)
        held = replace(
            node,
            lower=np.where(can_fall, np.maximum(node.lower, as_many.clip(_TRACE)), node.lower),
            upper=np.where(can_rise, taken / copies, node.upper),
        )
        falls, rises = self._promising(fallen) & can_fall, self._promising(risen) & can_rise
        whole = shortfall == 0
        lower, upper = (
            np.where(whole & ~falls, held.lower, node.lower),
            np.where(whole & ~rises, held.upper, node.upper),
        )
        node = replace(node, lower=lower, upper=upper)
        if not whole.all():
            block = int((shortfall * known.volume).argmax())
            sides = [node.above(block, as_many[block]), node.below(block, fewer[block])]
            return sides if solution.ratios[block] > (fewer + as_many)[block] / 2 else sides[::-1]

        verdict = trials.verdict(solution, self._progress.welfare - self._progress.noise)
        accepted = verdict.valid is None or self._offer(verdict.valid)
        # Every other choice is shared out among children that each change one more block.
        rises &= ~self._follows(taken > 0, can_rise | (node.upper == 0))
        changes = [
            (block, False) for block in self._by_relief(solution, np.flatnonzero(falls), bound - fallen, 1)
        ]
        changes += [
            (block, True) for block in self._by_relief(solution, np.flatnonzero(rises), bound - risen, -1)
        ]
        children = []
        for block, up in changes:
            child = node.above(block, more[block]) if up else node.below(block, fewer[block])
            children.append(replace(child, bound=min(node.bound, (risen if up else fallen)[block])))
            node = node.below(block, held.upper[block]) if up else node.above(block, held.lower[block])
        return children if accepted and verdict.final else children + self._variants(node, solution)

    def _follows(self, accepted: Flags, decided: Flags) -> Flags:
        """The rejected blocks that can come in only if their parent does, or if a rival goes out."""
        known = self._known
        orphaned = (known.parent >= 0) & (~accepted & decided)[known.parent]
        groups = known.rules[0][known.rules[1] > 0]
        outbid = known.min_ratio + (groups @ (accepted * known.min_ratio)) @ groups > 1
        follows: Flags = ~accepted & (orphaned | outbid)
        return follows

    def _by_relief(self, solution: Solution, blocks: Ints, cost: Floats, sign: int) -> list[int]:
        """Losers first, then the blocks whose change would move the worst one's prices most in its favour."""
        known, losses = self._known, self._trials.losses(solution) if len(blocks) > 1 else np.zeros(0)
        if not losses.any():
            return list(blocks.tolist())
        nearby = np.where(known.zone == known.zone[losses.argmax()], 1.0, 0.3)
        relief = (
            sign * (known.profile @ known.profile[losses.argmax()]) * nearby / (cost + known.volume * 0.1)
        )
        return list(blocks[np.lexsort((-relief[blocks], -losses[blocks]))].tolist())

    def _variants(self, node: _Node, solution: Solution) -> list[_Node]:
        """With every block in or out: link directions, or the ends of a divisible block's range."""
        market, known = self._trials.market, self._known
        burning = np.flatnonzero(market.burning(solution.trade))
        if len(burning):
            directions = (columns[burning[0]] for columns in market.lossy_links)
            return [replace(node, closed=np.append(node.closed, column)) for column in directions]
        self._unsettled = max(self._unsettled, node.bound)
        for block in np.flatnonzero((node.lower > 0) & (node.lower < node.upper) & ~known.lone).tolist():
            ends = [node.below(block, node.lower[block]), node.above(block, node.upper[block])]
            # Without a minimum, the least end is the child that leaves it out.
            return ends if known.min_ratio[block] else ends[1:]
        return []
