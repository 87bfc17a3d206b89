"""A decoupled zone clears at a net position of 0, by a local search that never leaves the valid results."""

from dataclasses import dataclass

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.clearing.book import _schedule as schedule
from fmc_lib.clearing.book._book import ZoneBook
from fmc_lib.clearing.book._curves import Curves
from fmc_lib.clearing.book._explanations import zone_schedule
from fmc_lib.clearing.book._families import Families

# Each trial shares out every order, so a large book gets fewer.
_ORDERS_TRIED = 2 * 10**8
_MOST_TRIALS = 20_000


@dataclass(frozen=True)
class _Trial:
    chosen: list[bool]
    prices: Floats
    welfare: float


class _Search:
    def __init__(self, book: ZoneBook) -> None:
        self._book, self._blocks = book, book.blocks
        self.curves, self.families = Curves(book.orders, book.periods), Families(book.blocks)
        self._trials_left = min(_MOST_TRIALS, _ORDERS_TRIED // (len(book.orders.ids) + 1))
        first = self._trial([False] * len(book.blocks.ids))
        assert first is not None
        self.best = first

    def run(self) -> None:
        while self._single_changes() or self._pairs():
            pass

    def _promising(self) -> list[int]:
        """The blocks that would gain most by a change come first."""
        gain = self._blocks.surplus(self.best.prices) / self._blocks.volume
        order: list[int] = np.argsort(np.where(self.best.chosen, gain, -gain), kind="stable").tolist()
        return order

    def _single_changes(self) -> bool:
        return sum(self._improves(block) for block in self._promising()) > 0

    def _pairs(self) -> bool:
        nearest = self._promising()[:40]
        return any(self._improves(one, other) for n, one in enumerate(nearest) for other in nearest[:n])

    def _improves(self, *blocks: int) -> bool:
        self._trials_left -= 1
        if self._trials_left < 0:
            return False
        chosen = list(self.best.chosen)
        for block in blocks:
            for member in self.families.toggle(chosen, block):
                chosen[member] = not chosen[member]
        trial = self._trial(chosen)
        if trial is None or trial.welfare <= self.best.welfare + 1e-6 + 1e-12 * abs(self.best.welfare):
            return False
        self.best = trial
        return True

    def _trial(self, chosen: list[bool]) -> _Trial | None:
        ratios = np.array(chosen, dtype=float)
        export = 0.0 - ratios @ self._blocks.export
        if not self.curves.reaches(export)[export != 0].all():
            return None
        low, high = map(self._book.published, self.curves.price_ranges(export))
        prices = (low + high) / 2
        if self.families.losses(ratios, prices).any():
            return None
        return _Trial(chosen, prices, schedule.welfare(self._book, self.curves.share_out(export), ratios))


def clear_alone(book: ZoneBook, hours: float) -> schedule.ZoneSchedule:
    search = _Search(book)
    search.run()
    ratios, nothing = np.array(search.best.chosen, dtype=float), np.zeros(book.periods)
    return zone_schedule(book, search.families, search.curves, ratios, search.best.prices, nothing, hours, 0)
