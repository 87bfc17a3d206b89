"""M3.6: choose blocks again, allowing for how each change moves the zone's own prices."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.book._book import ZoneBook
from fmc_lib.clearing.book._families import Families

# EUR/h below which a change is rounding noise.
_LEAST_GAIN = 1e-3
# How many of the most promising changes are tried in pairs, or against the no-loss rule.
_SHORTLIST = 16
# A rescue aims at this multiple of the loss, and each change must make up this share of that.
_RESCUE_MARGIN, _LEAST_RELIEF = 1.5, 0.3


@dataclass(frozen=True)
class _Changes:
    """Ways to change one family each."""

    blocks: list[list[int]]
    family: Ints
    export: Floats
    cost: Floats


class Forecast:
    """A selection being changed, with the prices that it is expected to lead to."""

    def __init__(
        self, book: ZoneBook, families: Families, chosen: Flags, prices: Floats, slopes: Floats
    ) -> None:
        self._book, self._families, self._slopes = book, families, slopes
        self._blocks = families.blocks.at(prices)
        self.chosen = chosen.copy()
        self._prices = prices.copy()
        self.gain = 0.0

    def drop_losers(self) -> None:
        """Worst first: each block that goes eases the prices for the rest."""
        while (losses := self._losses(self.chosen, self._prices)).any():
            self._apply(self._families.toggle(self.chosen.tolist(), int(losses.argmax())))

    def rescue_losers(self) -> None:
        """A large block that just misses the money may be cheaper to save than to drop."""
        if not self._losses(self.chosen, self._prices).any():
            return
        families, blocks, changes = self._families, self._blocks, self._changes()
        own_effect = changes.export**2 @ self._slopes / 2
        unused = np.ones(len(own_effect), dtype=bool)
        while (losses := self._losses(self.chosen, self._prices)).any():
            loser = int(losses.argmax())
            dropped = families.toggle(self.chosen.tolist(), loser)
            unused &= changes.family != families.family_of[loser]
            deficit = losses[loser] * blocks.volume[dropped].sum() * _RESCUE_MARGIN
            relief = -changes.export @ (self._slopes * blocks.export[dropped].sum(axis=0)) / deficit
            cost = changes.cost + own_effect - changes.export @ self._prices
            helps = unused & (relief > _LEAST_RELIEF)
            cost = np.where(helps, cost.clip(0) / relief.clip(_LEAST_RELIEF, 1), np.inf)
            change = int(cost.argmin())
            if cost[change] < -self._after(dropped)[2]:
                unused &= changes.family != changes.family[change]
                self._apply(changes.blocks[change])
            else:
                self._apply(dropped)

    def improve(self, most_changes: int | None, *, without_loss: bool) -> None:
        """Make the changes that should raise welfare, singly and then in pairs, once for each family."""
        changes = self._changes()
        own_effect = changes.export**2 @ self._slopes / 2
        volume = np.abs(changes.export).sum(axis=1) + 1e-9
        unused = np.ones(len(volume), dtype=bool)
        for _ in range(len(volume) if most_changes is None else most_changes):
            gain = np.where(unused, changes.export @ self._prices - changes.cost - own_effect, -np.inf)
            # Many changes go in merit order; a few go by what they add.
            merit = gain / volume if most_changes is None else gain
            step = self._single(changes, gain, merit, without_loss) or self._pair(changes, gain, without_loss)
            if not step:
                return
            self._apply([block for change in step for block in changes.blocks[change]])
            for change in step:
                unused &= changes.family != changes.family[change]

    def _single(self, changes: _Changes, gain: Floats, merit: Floats, without_loss: bool) -> list[int]:
        gainful = np.flatnonzero(gain > _LEAST_GAIN)
        for change in gainful[np.argsort(-merit[gainful], kind="stable")[:_SHORTLIST]].tolist():
            if not without_loss or self._harmless(changes.blocks[change]):
                return [change]
        return []

    def _pair(self, changes: _Changes, gain: Floats, without_loss: bool) -> list[int]:
        """A swap pays where its two halves cancel each other's effect on the prices."""
        best = np.argsort(-gain, kind="stable")[:_SHORTLIST]
        export, family = changes.export[best], changes.family[best]
        together = gain[best, None] + gain[best] - (export * self._slopes) @ export.T
        first, second = np.nonzero((together > _LEAST_GAIN) & (family[:, None] < family))
        for pair in np.argsort(-together[first, second], kind="stable")[:_SHORTLIST]:
            one, other = int(best[first[pair]]), int(best[second[pair]])
            if not without_loss or self._harmless(changes.blocks[one] + changes.blocks[other]):
                return [one, other]
        return []

    def _changes(self) -> _Changes:
        families, blocks = self._families, self._blocks
        chosen = self.chosen.tolist()
        to_best: dict[int, list[int]] = defaultdict(list)
        differs = families.best_response(self._prices).chosen != self.chosen
        for block in np.flatnonzero(differs & ~families.lone).tolist():
            to_best[int(families.family_of[block])].append(block)
        linked = [change for block in families.linked if (change := families.toggle(chosen, block))]
        linked += [change for change in to_best.values() if len(change) > 1]
        members = [[block] for block in np.flatnonzero(families.lone).tolist()] + linked
        flat = np.array([block for change in members for block in change], dtype=np.intp)
        starts = np.cumsum([0, *map(len, members)])[:-1]
        sign = np.where(self.chosen[flat], -1.0, 1.0)
        return _Changes(
            blocks=members,
            family=families.family_of[flat[starts]],
            export=np.add.reduceat(sign[:, None] * blocks.export[flat], starts),
            cost=np.add.reduceat(sign * blocks.cost[flat], starts),
        )

    def _losses(self, chosen: Flags, prices: Floats) -> Floats:
        return self._families.losses(chosen.astype(float), self._book.published(prices))

    def _after(self, flipped: list[int]) -> tuple[Flags, Floats, float]:
        sign = np.where(self.chosen[flipped], -1.0, 1.0)
        export = sign @ self._blocks.export[flipped]
        chosen, prices = self.chosen.copy(), self._prices - self._slopes * export
        chosen[flipped] = sign > 0
        gain = export @ (self._prices + prices) / 2 - sign @ self._blocks.cost[flipped]
        return chosen, prices, float(gain)

    def _harmless(self, flipped: list[int]) -> bool:
        chosen, prices, _ = self._after(flipped)
        return not self._losses(chosen, prices).any()

    def _apply(self, flipped: list[int]) -> None:
        self.chosen, self._prices, gain = self._after(flipped)
        self.gain += gain
