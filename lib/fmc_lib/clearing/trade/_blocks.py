"""The anonymous blocks that exchanges have disclosed, and a choice of blocks across all zones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.trade._market import BookId, Market
from fmc_lib.clearing.trade._steps import NO_STEPS, ComplexSteps
from fmc_lib.clearing.trade._tolerances import EUR_PER_MWH, RATIO
from fmc_schemas import AnonymousBlock, BlockChoice


@dataclass(frozen=True)
class KnownBlocks:
    """In the order in which they became known."""

    periods: int
    zones: int
    book_zone: Ints
    entries: tuple[tuple[int, AnonymousBlock], ...] = ()  # each with its book's index

    def __len__(self) -> int:
        return len(self.entries)

    @cached_property
    def book(self) -> Ints:
        return np.array([book for book, _ in self.entries], dtype=np.intp)

    @cached_property
    def zone(self) -> Ints:
        return self.book_zone[self.book]

    @cached_property
    def steps(self) -> ComplexSteps:
        return ComplexSteps.from_messages([(book, n, b.steps) for n, (book, b) in enumerate(self.entries)])

    @cached_property
    def profile(self) -> Floats:
        """Net export, block by period."""
        return np.array([block.net_export for _, block in self.entries]).reshape(len(self), self.periods)

    @cached_property
    def volume(self) -> Floats:
        steps = np.bincount(self.steps.block, np.abs(self.steps.quantity), len(self))
        # A loop's purchases and sales may cancel.
        volume: Floats = np.abs(self.profile).sum(axis=1) + steps
        return np.where(volume > 0, volume, 1.0)

    @cached_property
    def cost(self) -> Floats:
        costs = [
            block.price * total if block.cost is None else block.cost
            for (_, block), total in zip(self.entries, self.profile.sum(axis=1).tolist(), strict=True)
        ]
        return np.array(costs, dtype=float)

    @cached_property
    def min_ratio(self) -> Floats:
        return np.array([block.min_ratio for _, block in self.entries], dtype=float)

    @cached_property
    def copies(self) -> Ints:
        """Equal blocks are one here, at the sum of their profiles. Each copy is accepted on its own."""
        return np.array([block.copies or 1 for _, block in self.entries], dtype=np.intp)

    @cached_property
    def members(self) -> int:
        """How many blocks they stand for, with equals counted once."""
        return sum(block.members or 1 for _, block in self.entries)

    def count(self, ratios: Floats) -> Floats:
        """The fewest copies that make these ratios."""
        return np.ceil((ratios - RATIO) * self.copies) + 0.0

    def shortfall(self, ratios: Floats) -> Floats:
        """How far each ratio is from one that its block allows."""
        count = self.count(ratios)
        distance = np.minimum(
            ratios - (count - 1) / self.copies, count * self.min_ratio / self.copies - ratios
        )
        return np.where(distance > RATIO, distance, 0.0)

    def snapped(self, ratios: Floats) -> Floats:
        """Allowed ratios, without the solver's noise."""
        whole = self.count(ratios) / self.copies
        return np.where(ratios > whole - RATIO, whole, np.maximum(ratios, whole * self.min_ratio))

    def stretch(self, ratios: Floats) -> tuple[Floats, Floats]:
        """The least and greatest ratios that can be reached from these without a jump."""
        count, least = self.count(ratios), self.min_ratio
        # From this many copies on, the ranges of one count and the next overlap.
        joined = np.ceil(least / (1 - least).clip(RATIO)).clip(1)
        fewest, most = np.minimum(count, joined), np.where(count >= joined, self.copies, count)
        return fewest * least / self.copies, most / self.copies

    @cached_property
    def parent(self) -> Ints:
        place = {(book, block.number): n for n, (book, block) in enumerate(self.entries)}
        parents = [-1 if block.parent is None else place[book, block.parent] for book, block in self.entries]
        return np.array(parents, dtype=np.intp)

    @cached_property
    def lone(self) -> Flags:
        lone = np.array([b.parent is None and b.exclusive_group is None for _, b in self.entries], dtype=bool)
        lone[self.parent[self.parent >= 0]] = False
        return lone

    @cached_property
    def export(self) -> sparse.csc_array:
        return self.by_slot(self.profile)

    def by_slot(self, profile: Floats) -> sparse.csc_array:
        """Slot by block."""
        blocks, periods = np.nonzero(profile)
        places = (periods * self.zones + self.zone[blocks], blocks)
        return sparse.csc_array((profile[blocks, periods], places), (self.periods * self.zones, len(self)))

    def with_steps(self, taken: Floats) -> tuple[Floats, Floats]:
        """The profiles and costs, if each step exports this much."""
        steps, profile = self.steps, self.profile.copy()
        np.add.at(profile, (steps.block, steps.period), taken)
        return profile, self.cost + np.bincount(steps.block, taken * steps.price, len(self))

    @cached_property
    def rules(self) -> tuple[Floats, Floats]:
        """Rows and their upper limits: a child stays within its parent, and a group within 1."""
        children = np.flatnonzero(self.parent >= 0)
        groups: dict[tuple[int, int], list[int]] = {}
        for n, (book, block) in enumerate(self.entries):
            if block.exclusive_group is not None:
                groups.setdefault((book, block.exclusive_group), []).append(n)
        rows = np.zeros((len(children) + len(groups), len(self)))
        rows[np.arange(len(children)), children] = 1
        rows[np.arange(len(children)), self.parent[children]] = -1
        for row, members in zip(rows[len(children) :], groups.values(), strict=True):
            row[members] = 1
        return rows, np.repeat([0.0, 1.0], [len(children), len(groups)])

    @cached_property
    def rivals(self) -> list[set[int]]:
        """By block, those that exclude it: its group, or just itself."""
        rivals = [{block} for block in range(len(self))]
        for row in self.rules[0][self.rules[1] > 0]:
            members = set(np.flatnonzero(row).tolist())
            for block in members:
                rivals[block] = members
        return rivals

    @cached_property
    def families(self) -> list[list[int]]:
        """The blocks that rules join, parents before their children."""
        rules = sparse.csr_array(np.abs(self.rules[0]))
        count, family = connected_components(rules.T @ rules, directed=False)
        families: list[list[int]] = [[] for _ in range(count)]
        for block in np.argsort(self.lineage.sum(axis=0), kind="stable").tolist():
            families[family[block]].append(block)
        return families

    @cached_property
    def lineage(self) -> Floats:
        """1 where the column's block is the row's block or descends from it."""
        lineage = np.zeros((len(self), len(self)))
        blocks = ancestors = np.arange(len(self))
        while len(blocks):
            lineage[ancestors, blocks] = 1
            ancestors = self.parent[ancestors]
            blocks, ancestors = blocks[ancestors >= 0], ancestors[ancestors >= 0]
        return lineage

    def surplus(self, zone_prices: Floats) -> Floats:
        surplus: Floats = (self.profile * zone_prices.T[self.zone]).sum(axis=1) - self.cost
        if len(self.steps):
            surplus += np.bincount(
                self.steps.block, self.steps.surplus(zone_prices[:, self.book_zone]), len(self)
            )
        return surplus

    def no_loss_weights(self, ratios: Floats) -> tuple[Floats, Ints]:
        """Rule 5 as rows that must not be negative when multiplied by the blocks' surpluses, in EUR/MWh.

        Each row comes with the block that it protects.
        """
        accepted = np.flatnonzero(ratios > 0)
        weights = self.lineage[accepted] * ratios
        weights /= (weights @ self.volume)[:, None]
        partial = (self.lone & (ratios < self.count(ratios) / self.copies))[accepted]
        return np.vstack([weights, -weights[partial]]), np.concatenate([accepted, accepted[partial]])

    def losses(self, ratios: Floats, published_prices: Floats) -> Floats:
        """EUR/MWh by which each block breaks rule 5 at these prices."""
        weights, blocks = self.no_loss_weights(ratios)
        losses = np.zeros(len(self))
        np.maximum.at(losses, blocks, -weights @ self.surplus(published_prices))
        return np.where(losses > EUR_PER_MWH / 2, losses, 0.0)


@dataclass(frozen=True)
class Held:
    """Blocks whose ratios a trade cannot change."""

    export: Floats  # period by zone
    steps: ComplexSteps

    def part(self, first: int, stop: int) -> "Held":
        return Held(self.export[first:stop], self.steps.part(first, stop))


@dataclass(frozen=True)
class Choice:
    """A selection in each book, with the known blocks taken out of it and given ratios of their own."""

    selections: Mapping[BookId, int]  # in the market's order
    hidden_export: Floats  # book by period
    hidden_cost: float
    hidden_steps: ComplexSteps
    known: KnownBlocks
    ratios: Floats

    @classmethod
    def of_no_blocks(cls, market: Market) -> Self:
        known = KnownBlocks(market.periods, market.zones, market.book_zone)
        nothing = np.zeros((len(market.books), market.periods))
        return cls(dict.fromkeys(market.books, 0), nothing, 0.0, NO_STEPS, known, np.zeros(0))

    @cached_property
    def export(self) -> Floats:
        """Book by period, without the steps."""
        export = self.hidden_export.copy()
        np.add.at(export, self.known.book, self.known.profile * self.ratios[:, None])
        return export

    @property
    def cost(self) -> float:
        return self.hidden_cost + float(self.known.cost @ self.ratios)

    @cached_property
    def hidden(self) -> Held:
        return Held(self._by_zone(self.hidden_export), self.hidden_steps)

    @cached_property
    def held(self) -> Held:
        """The known blocks too."""
        return Held(self._by_zone(self.export), self.hidden_steps + self.known.steps.at(self.ratios))

    def hidden_surplus(self, zone_prices: Floats) -> float:
        steps = self.hidden_steps.surplus(zone_prices[:, self.known.book_zone]).sum()
        return float((self.hidden.export * zone_prices).sum() - self.hidden_cost + steps)

    def learning(self, disclosed: Sequence[tuple[int, AnonymousBlock]]) -> "Choice":
        """The same choice, with more of its blocks known."""
        new = replace(self.known, entries=tuple(disclosed))
        ratios, export = np.array([block.ratio for _, block in disclosed], float), self.hidden_export.copy()
        np.subtract.at(export, new.book, new.profile * ratios[:, None])
        return Choice(
            self.selections,
            export,
            self.hidden_cost - float(new.cost @ ratios),
            self.hidden_steps.without(new.steps.at(ratios)),
            replace(self.known, entries=self.known.entries + new.entries),
            np.concatenate([self.ratios, ratios]),
        )

    def messages(self) -> dict[BookId, BlockChoice]:
        ratios: list[dict[int, float]] = [{} for _ in self.selections]
        for (book, block), ratio in zip(self.known.entries, self.ratios.tolist(), strict=True):
            ratios[book][block.number] = ratio
        return {
            book: BlockChoice(selection=selection, ratios=own)
            for (book, selection), own in zip(self.selections.items(), ratios, strict=True)
        }

    def _by_zone(self, export: Floats) -> Floats:
        by_zone = np.zeros((self.known.zones, self.known.periods))
        np.add.at(by_zone, self.known.book_zone, export)
        return np.ascontiguousarray(by_zone.T)
