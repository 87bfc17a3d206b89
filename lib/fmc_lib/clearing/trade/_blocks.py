"""The anonymous blocks that exchanges have disclosed, and a choice of blocks across all zones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.trade._tolerances import EUR_PER_MWH
from fmc_schemas import AnonymousBlock, BlockChoice


@dataclass(frozen=True)
class KnownBlocks:
    """Whole families, in the order in which they became known."""

    periods: int
    zones: int
    entries: tuple[tuple[int, AnonymousBlock], ...] = ()  # each with its zone's index

    def __len__(self) -> int:
        return len(self.entries)

    @cached_property
    def zone(self) -> Ints:
        return np.array([zone for zone, _ in self.entries], dtype=np.intp)

    @cached_property
    def profile(self) -> Floats:
        """Net export, block by period."""
        return np.array([block.net_export for _, block in self.entries]).reshape(len(self), self.periods)

    @cached_property
    def volume(self) -> Floats:
        volume: Floats = np.abs(self.profile).sum(axis=1)
        return volume

    @cached_property
    def cost(self) -> Floats:
        cost: Floats = np.array([block.price for _, block in self.entries]) * self.profile.sum(axis=1)
        return cost

    @cached_property
    def min_ratio(self) -> Floats:
        return np.array([block.min_ratio for _, block in self.entries], dtype=float)

    @cached_property
    def parent(self) -> Ints:
        place = {(zone, block.number): n for n, (zone, block) in enumerate(self.entries)}
        parents = [-1 if block.parent is None else place[zone, block.parent] for zone, block in self.entries]
        return np.array(parents, dtype=np.intp)

    @cached_property
    def lone(self) -> Flags:
        lone = np.array([b.parent is None and b.exclusive_group is None for _, b in self.entries], dtype=bool)
        lone[self.parent[self.parent >= 0]] = False
        return lone

    @cached_property
    def export(self) -> sparse.csc_array:
        """Cell by block."""
        blocks, periods = np.nonzero(self.profile)
        places = (periods * self.zones + self.zone[blocks], blocks)
        return sparse.csc_array(
            (self.profile[blocks, periods], places), (self.periods * self.zones, len(self))
        )

    @cached_property
    def rules(self) -> tuple[Floats, Floats]:
        """Rows and their upper limits: a child stays within its parent, and a group within 1."""
        children = np.flatnonzero(self.parent >= 0)
        groups: dict[tuple[int, int], list[int]] = {}
        for n, (zone, block) in enumerate(self.entries):
            if block.exclusive_group is not None:
                groups.setdefault((zone, block.exclusive_group), []).append(n)
        rows = np.zeros((len(children) + len(groups), len(self)))
        rows[np.arange(len(children)), children] = 1
        rows[np.arange(len(children)), self.parent[children]] = -1
        for row, members in zip(rows[len(children) :], groups.values(), strict=True):
            row[members] = 1
        return rows, np.repeat([0.0, 1.0], [len(children), len(groups)])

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
        return surplus

    def no_loss_weights(self, ratios: Floats) -> tuple[Floats, Ints]:
        """Rule 5 as rows that must not be negative when multiplied by the blocks' surpluses, in EUR/MWh.

        Each row comes with the block that it protects.
        """
        accepted = np.flatnonzero(ratios > 0)
        weights = self.lineage[accepted] * ratios
        weights /= (weights @ self.volume)[:, None]
        partial = (self.lone & (ratios < 1))[accepted]
        return np.vstack([weights, -weights[partial]]), np.concatenate([accepted, accepted[partial]])

    def losses(self, ratios: Floats, published_prices: Floats) -> Floats:
        """EUR/MWh by which each block breaks rule 5 at these prices."""
        weights, blocks = self.no_loss_weights(ratios)
        losses = np.zeros(len(self))
        np.maximum.at(losses, blocks, -weights @ self.surplus(published_prices))
        return np.where(losses > EUR_PER_MWH / 2, losses, 0.0)


@dataclass(frozen=True)
class Choice:
    """A selection in each zone, with the known blocks taken out of it and given ratios of their own."""

    selections: Mapping[str, int]
    hidden_export: Floats  # by cell
    hidden_cost: float
    known: KnownBlocks
    ratios: Floats

    @property
    def export(self) -> Floats:
        export: Floats = self.hidden_export + self.known.export @ self.ratios
        return export

    @property
    def cost(self) -> float:
        return self.hidden_cost + float(self.known.cost @ self.ratios)

    def learning(self, disclosed: Sequence[tuple[int, AnonymousBlock]]) -> "Choice":
        """The same choice, with more of its blocks known."""
        new = replace(self.known, entries=tuple(disclosed))
        ratios = np.array([block.ratio for _, block in disclosed], dtype=float)
        return Choice(
            self.selections,
            self.hidden_export - new.export @ ratios,
            self.hidden_cost - float(new.cost @ ratios),
            replace(self.known, entries=self.known.entries + new.entries),
            np.concatenate([self.ratios, ratios]),
        )

    def messages(self, zone_index: Mapping[str, int]) -> dict[str, BlockChoice]:
        ratios: dict[int, dict[int, float]] = {zone_index[zone]: {} for zone in self.selections}
        for (zone, block), ratio in zip(self.known.entries, self.ratios.tolist(), strict=True):
            ratios[zone][block.number] = ratio
        return {
            zone: BlockChoice(selection=selection, ratios=ratios[zone_index[zone]])
            for zone, selection in self.selections.items()
        }
