"""A grid's limits under its outages: the worst flow on each element, and what moves it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fmc_lib.arrays import Floats, Ints
from fmc_lib.grid._load_flow import LoadFlow
from fmc_lib.grid._model import Grid
from fmc_lib.grid._outages import Outage
from fmc_schemas.capacity import Loading

INTACT = -1
OVERLOAD_MW = 0.01  # A flow that passes its limit by less is no overload.
_FACTORS_KEPT = 20_000_000


class Security:
    """An element is a monitored branch, by its place in `monitored`."""

    def __init__(
        self, grid: Grid, load_flow: LoadFlow, monitored: Sequence[int], outages: Sequence[Outage]
    ) -> None:
        self.grid, self.load_flow, self.outages = grid, load_flow, outages
        self.monitored: Ints = np.array(monitored, dtype=np.intp)
        self.limits: Floats = np.array([grid.branches[n].limit for n in monitored], dtype=float)

    def name(self, element: int, outage: int) -> tuple[str, str | None]:
        branch = self.grid.branches[self.monitored[element]]
        return branch.id, None if outage == INTACT else self.outages[outage].name

    def worst(self, flows: Floats, often: bool = False) -> tuple[Floats, Ints]:
        """For flows by branch and column: each element's greatest, and the outage that brings it.

        A search, which asks `often` and for one column, has the outage factors kept.
        """
        worst = flows[self.monitored]
        cause = np.full(worst.shape, INTACT)
        if often and self._outage_factors is not None:
            lost, factors = self._outage_factors
            batches = iter([(0, worst + factors * flows[lost, None])])
        else:
            batches = self.load_flow.after([own.branches for own in self.outages], flows, self.monitored)
        for first, after in batches:
            which = np.abs(after).argmax(axis=0)
            peak = np.take_along_axis(after, which[None], axis=0)[0]
            worse = np.abs(peak) > np.abs(worst) + 1e-6
            worst[worse], cause[worse] = peak[worse], first + which[worse]
        return worst, cause

    def loadings(self, flows: Floats, periods: Sequence[int], least: int = 0) -> list[Loading]:
        """In each period every overload, and at `least` so many elements, worst first."""
        (worst, cause), found = self.worst(flows), []
        for column, period in enumerate(periods):
            size = np.abs(worst[:, column])
            for rank, n in enumerate(np.argsort(-size / self.limits, kind="stable").tolist()):
                if rank >= least and size[n] <= self.limits[n]:
                    break
                if rank < least or size[n] > self.limits[n] + OVERLOAD_MW:
                    element, contingency = self.name(n, cause[n, column])
                    terms = {"base_flow": flows[self.monitored[n], column], "flow": worst[n, column]}
                    terms |= {"fmax": self.limits[n], "loading": size[n] / self.limits[n]}
                    found.append(Loading(element=element, period=period, contingency=contingency, **terms))
        return found

    def linearised(self, pairs: Sequence[tuple[int, int]], flows: Floats) -> tuple[Floats, Floats]:
        """For each element and outage: its flow, and what one MW at each node adds to that."""
        lost = [list(self.outages[outage].branches) if outage != INTACT else [] for _, outage in pairs]
        watched = self.monitored[[element for element, _ in pairs]]
        branches = np.unique([*watched, *(n for own in lost for n in own)])
        known = np.column_stack([flows[branches], self.load_flow.sensitivities(branches)])
        rows = known[branches.searchsorted(watched)]
        for row, out in zip(rows, lost, strict=True):
            if out:
                own, starts, ends = known[branches.searchsorted(out)], *self._ends(out)
                bypass = np.eye(len(out)) - (own[:, starts] - own[:, ends])
                row += (row[starts] - row[ends]) @ np.linalg.solve(bypass, own)
        return rows[:, 0], rows[:, 1:]

    def _ends(self, branches: list[int]) -> tuple[Ints, Ints]:
        return 1 + self.load_flow.start[branches], 1 + self.load_flow.end[branches]

    @cached_property
    def _outage_factors(self) -> tuple[Ints, Floats] | None:
        """Where each outage is one branch, and they fit in memory."""
        lost = [outage.branches for outage in self.outages]
        if {len(own) for own in lost} != {1} or len(lost) * len(self.monitored) > _FACTORS_KEPT:
            return None
        after = self.load_flow.after(lost, np.ones((len(self.grid.branches), 1)), self.monitored)
        return np.array(lost)[:, 0], np.concatenate([part for _, part in after]) - 1
