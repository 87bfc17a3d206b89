"""Why a contract's directions are full: inequalities on the positions alone, which always hold."""

import math

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.matching._orders import Direction
from fmc_lib.matching._windows import MOST_ROOM_MW, NEGLIGIBLE

_ROUNDING_MW = 1e-6
# Past this many, those that block nothing are dropped.
_MOST_CUTS = 256


def whole(megawatts: float) -> int:
    return math.floor(megawatts + _ROUNDING_MW)


class Cuts:
    """`positions` is by period and zone, and is changed in place by its owner, who then calls `review`."""

    def __init__(self, traded: range, positions: Floats) -> None:
        self._traded, self._positions = traded, positions
        # Each direction without room: the cut that says so, and the slack at which it lets one MW through.
        self.blocked: dict[Direction, tuple[int, float]] = {}
        # The periods on whose positions the cuts depend.
        self.watched = traded
        self._factors = np.zeros((0, len(traded), positions.shape[1]))
        self._loads = np.zeros((positions.shape[1], 0))
        self._most = self._slack = np.zeros(0)

    def add(self, factors: Floats, slack: float) -> int:
        """`factors` is by period and zone, and `slack` is what it leaves at present. Returns its number."""
        if len(self._most) >= _MOST_CUTS + len(self.blocked):
            self._drop_idle()
        periods, old = np.flatnonzero(factors.any(axis=1)).tolist(), self.watched
        self.watched = new = range(min([old.start, *periods]), max([old.stop - 1, *periods]) + 1)
        if new != old:
            self._factors = np.pad(
                self._factors, ((0, 0), (old.start - new.start, new.stop - old.stop), (0, 0))
            )
        self._factors = np.concatenate([self._factors, factors[None, new.start : new.stop]])
        self._loads = np.column_stack(
            [self._loads, factors[self._traded.start : self._traded.stop].sum(axis=0)]
        )
        self._most = np.append(self._most, slack + np.vdot(factors, self._positions))
        self._slack = np.append(self._slack, slack)
        return len(self._most) - 1

    def tightest(self, seller: int, buyer: int) -> tuple[float, int]:
        """The most MW that all cuts allow, and the cut that allows no more, if that is under the most."""
        loads = self._loads[seller] - self._loads[buyer]
        (loaded,) = (loads > NEGLIGIBLE).nonzero()
        if not len(loaded):
            return MOST_ROOM_MW, 0
        reaches = self._slack[loaded] / loads[loaded]
        first = reaches.argmin()
        return max(float(reaches[first]), 0.0), int(loaded[first])

    def block(self, direction: Direction, seller: int, buyer: int, cut: int) -> None:
        load = float(self._loads[seller, cut] - self._loads[buyer, cut])
        self.blocked[direction] = cut, load * (1 - _ROUNDING_MW)

    def review(self) -> bool:
        """Lifts the blocks whose cuts have room again, and tells whether there were any."""
        positions = self._positions[self.watched.start : self.watched.stop].ravel()
        self._slack = self._most - self._factors.reshape(-1, len(positions)) @ positions
        slack = self._slack.tolist()
        lifted = [direction for direction, (cut, needed) in self.blocked.items() if slack[cut] >= needed]
        for direction in lifted:
            del self.blocked[direction]
        return bool(lifted)

    def _drop_idle(self) -> None:
        kept = sorted({cut for cut, _ in self.blocked.values()})
        self.blocked.update({way: (kept.index(cut), needed) for way, (cut, needed) in self.blocked.items()})
        self._factors, self._loads = self._factors[kept], self._loads[:, kept]
        self._most, self._slack = self._most[kept], self._slack[kept]
