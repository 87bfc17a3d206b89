"""Rule 5: how parents and exclusive groups tie blocks together.

A *family* is all the blocks that are joined by either, and a lone block is a family of one.
"""

from collections import defaultdict
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.book._blocks import Blocks

# EUR/MWh by which a block may miss the money through rounding alone.
ROUNDING = 1e-6


@dataclass(frozen=True)
class BestResponse:
    """What the families would choose if prices did not move."""

    chosen: Flags
    surplus: Floats  # by family; never less than any ratios can earn
    lead: Floats  # by family; never more than its advantage over the next best choice


class Families:
    def __init__(self, blocks: Blocks) -> None:
        self.blocks = blocks
        self._last: tuple[Floats, BestResponse] | None = None
        self._parent: list[int] = blocks.parent.tolist()
        self._group: list[int] = blocks.group.tolist()
        self._children: dict[int, list[int]] = defaultdict(list)
        self._rivals: dict[int, list[int]] = defaultdict(list)
        for block, (parent, group) in enumerate(zip(self._parent, self._group, strict=True)):
            self._children[parent].append(block)
            if group >= 0:
                self._rivals[group].append(block)
        self.family_of = self._label()
        self.sizes = np.bincount(self.family_of, [len(orders) for orders in blocks.orders]).astype(np.intp)
        self.lone: Flags = (np.bincount(self.family_of)[self.family_of] == 1) & (blocks.group < 0)
        self.linked: list[int] = [b for b in self.descendants(-1)[1:] if not self.lone[b]]  # parents first
        # Siblings in one group make one choice. A group across several parents is split, which only
        # overstates what a family can earn.
        choices: dict[tuple[int, int], list[int]] = defaultdict(list)
        for block in self.linked:
            group = self._group[block]
            choices[self._parent[block], group if group >= 0 else ~block].append(block)
        self._choices = [(parent, members) for (parent, _), members in choices.items()]
        self._child_blocks = [b for b in reversed(self.linked) if self._parent[b] >= 0]

    def sparing(self, caution: float) -> "Families":
        """As if every block asked this many EUR/MWh more."""
        if not caution:
            return self
        families = copy(self)
        families._last = None
        families.blocks = replace(self.blocks, cost=self.blocks.cost + caution * self.blocks.volume)
        return families

    def _label(self) -> Ints:
        label = [-1] * len(self._parent)
        count = 0
        for seed in range(len(label)):
            if label[seed] >= 0:
                continue
            reached = [seed]
            while reached:
                block = reached.pop()
                if block >= 0 and label[block] < 0:
                    label[block] = count
                    reached += [self._parent[block], self._group[block], *self._children.get(block, ())]
                    reached += self._rivals.get(block, ())
            count += 1
        return np.array(label, dtype=np.intp)

    def descendants(self, block: int) -> list[int]:
        """The block itself, then everything below it, each parent before its children."""
        found = [block]
        for member in found:
            found += self._children.get(member, ())
        return found

    def with_descendants(self, values: Floats) -> Floats:
        totals = values.tolist()
        for block in self._child_blocks:
            totals[self._parent[block]] += totals[block]
        return np.array(totals, dtype=float)

    def by_family(self, values: Floats) -> Floats:
        return np.bincount(self.family_of, values, len(self.sizes)).astype(float)

    def losses(self, ratios: Floats, prices: Floats) -> Floats:
        """EUR/MWh by which each accepted block, with its descendants, breaks the no-loss rule."""
        surplus = self.blocks.surplus(prices)
        earned = self.with_descendants(ratios * surplus)
        volume = self.with_descendants(ratios * self.blocks.volume)
        partial = self.lone & (ratios < 1)
        loss = np.where(partial, np.abs(earned), -earned) / np.where(volume > 0, volume, 1.0)
        return np.where((ratios > 0) & (loss > ROUNDING), loss, 0.0)

    def best_response(self, prices: Floats) -> BestResponse:
        """A round asks for it several times at the same prices."""
        if self._last is None or not np.array_equal(self._last[0], prices):
            self._last = prices.copy(), self._best_response(prices)
        return self._last[1]

    def _best_response(self, prices: Floats) -> BestResponse:
        surplus = self.blocks.surplus(prices)
        value = surplus.tolist()
        best = self.by_family(np.where(self.lone, np.maximum(surplus, 0), 0.0))
        lead = np.full(len(self.sizes), np.inf)
        lead[self.family_of[self.lone]] = np.abs(surplus[self.lone])
        for parent, members in reversed(self._choices):
            gain = max(0.0, *(value[member] for member in members))
            if parent >= 0:
                value[parent] += gain
            else:
                best[self.family_of[members[0]]] += gain
        chosen, taken = self.lone & (surplus > 0), set()
        for parent, members in self._choices:
            if parent >= 0 and not chosen[parent]:
                continue
            family, winner = self.family_of[members[0]], max(members, key=value.__getitem__)
            *_, second, first = sorted([0.0, *(value[member] for member in members)])
            lead[family] = min(lead[family], first - second)
            if value[winner] > 0 and self._group[winner] in taken:
                lead[family] = 0.0
            elif value[winner] > 0:
                chosen[winner] = True
                taken |= {self._group[winner]} - {-1}
        return BestResponse(chosen, best, lead)

    def toggle(self, chosen: list[bool], block: int) -> list[int]:
        """The blocks that change if this one does; none if it can never be accepted."""
        if chosen[block]:
            return [member for member in self.descendants(block) if chosen[member]]
        line = [block]
        while self._parent[line[-1]] >= 0:
            line.append(self._parent[line[-1]])
        groups = [self._group[member] for member in line if self._group[member] >= 0]
        if len(set(groups)) < len(groups):
            return []
        evicted = {
            member
            for group in groups
            for rival in self._rivals[group]
            if chosen[rival] and rival not in line
            for member in self.descendants(rival)
            if chosen[member]
        }
        return [member for member in line if not chosen[member]] + sorted(evicted)
