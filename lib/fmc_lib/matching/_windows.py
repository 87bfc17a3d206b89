"""The linear programmes: how far a trade can go, and how near the network can come to keeping its rows."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fmc_lib.arrays import Floats, Ints
from fmc_lib.matching._rows import Rows
from fmc_lib.solver import Effort, LinearProgramme, SolverFailed

MOST_ROOM_MW = 1e6
# A factor, or a row's weight in a proof, that is only rounding.
NEGLIGIBLE = 1e-10
_ROWS_PER_PASS = 20


class Route:
    """One way to carry a trade: what each MW of it takes of a run of rows."""

    def __init__(self, rows: slice, load: Floats) -> None:
        self.rows, self.load = rows, load
        loaded = np.flatnonzero(load > NEGLIGIBLE)
        self._loaded, self._load = loaded + rows.start, load[loaded]

    def reach(self, slack: Floats) -> tuple[float, int]:
        """How many MW it can take, and the row that stops it, if that is under the most."""
        if not len(self._loaded):
            return MOST_ROOM_MW, 0
        reaches = slack[self._loaded] / self._load
        first = reaches.argmin()
        return max(float(reaches[first]), 0.0), int(self._loaded[first])


class Proof(NamedTuple):
    """A weighted sum of rows in which all loop flows cancel, so that it holds however links are routed."""

    rows: Ints
    weights: Floats


class Farthest(NamedTuple):
    """There is no proof where routing more periods afresh might go farther."""

    megawatts: float
    route: Route
    proof: Proof | None


class Window:
    """A contract's trades, with the loops free in its own periods and in `margin` more on each side."""

    def __init__(self, network: Rows, traded: range, margin: int) -> None:
        self._network = network
        self._free = range(max(traded.start - margin, 0), min(traded.stop + margin, network.periods))
        self.rows = rows = network.touching(self._free)
        period, ramp = network.period[rows], network.ramp[rows]
        is_traded = np.zeros(network.periods)
        is_traded[traded] = 1.0
        counts = is_traded[period] - ramp * is_traded[period - 1]
        # By zone and row: the load of one MW of export in each of the traded periods.
        self._loads = np.ascontiguousarray(network.on_zones[rows].T * counts)
        # The ramps that tie a free loop to one that is not.
        self._edge = (
            ramp & ~network.rigid[rows] & ((period == self._free.start) | (period == self._free.stop))
        )
        # The rows that the programme holds, in its order. The others are added once they are passed.
        self._held: Ints = np.zeros(0, np.intp)

    def __len__(self) -> int:
        return len(self._edge)

    def plain_route(self, seller: int, buyer: int) -> Route:
        """The one that leaves the loops as they are."""
        return Route(self.rows, self._loads[seller] - self._loads[buyer])

    def farthest(self, seller: int, buyer: int, slack: Floats) -> Farthest | None:
        """None if no amount keeps the rows, which can only be where some `slack` is below 0."""
        programme, zones = self._programme, np.arange(len(self._loads))
        load = self._loads[seller] - self._loads[buyer]
        cost, lower, upper = np.zeros((3, len(zones)))
        cost[seller], lower[buyer], upper[seller] = -1.0, -MOST_ROOM_MW, MOST_ROOM_MW
        programme.set_costs(zones, cost)
        programme.set_bounds(zones, lower, upper)
        programme.set_rows(np.arange(1, programme.rows), np.full(len(self._held), -np.inf), slack[self._held])
        more = self._network.suspect[self.rows].copy()
        while True:
            more[self._held] = False
            self._hold(np.flatnonzero(more), slack)
            if (solution := programme.solve()) is None:
                return None
            values, weights = solution[0], -solution[1][1:]
            used = self._loops @ values[len(zones) :] + values[seller] * load
            excess = used - slack
            excess[self._held] = 0.0
            if not (more := excess > NEGLIGIBLE).any():
                break
            # Those that stop the trade soonest.
            passed = np.flatnonzero(more)
            more[passed[np.argsort(slack[passed] / used[passed].clip(NEGLIGIBLE))[_ROWS_PER_PASS:]]] = False
            self._network.suspect[self.rows] |= more
        megawatts, binding = float(values[seller]), weights > NEGLIGIBLE
        rows = self._held[binding]
        proof = None if self._edge[rows].any() else Proof(rows + self.rows.start, weights[binding])
        return Farthest(megawatts, Route(self.rows, used / megawatts if megawatts > 0.5 else load), proof)

    def _hold(self, rows: Ints, slack: Floats) -> None:
        if len(rows):
            entries = np.hstack([self._loads[:, rows].T, self._loops[rows].toarray()])
            self._programme.add_rows(np.full(len(rows), -np.inf), slack[rows], entries)
            self._held = np.append(self._held, rows)

    @cached_property
    def _loops(self) -> sparse.csr_array:
        return self._network.spread(self._network.on_loops, self._free, self.rows)

    @cached_property
    def _programme(self) -> LinearProgramme:
        """Columns: the change in each zone's position, then in each loop. Row 0 balances the zones."""
        programme = _with_free_columns(len(self._loads) + self._loops.shape[1])
        programme.add_rows(np.zeros(1), np.zeros(1), np.ones((1, len(self._loads))))
        return programme


class Relief:
    """Routes the whole day's loops so that the rows are passed by as little as can be."""

    def __init__(self, network: Rows) -> None:
        count = len(network.most)
        self._loops = network.spread(network.on_loops, range(network.periods), slice(None))
        self._programme = _with_free_columns(self._loops.shape[1])
        self._programme.add_columns(np.ones(count), np.zeros(count), np.full(count, np.inf))
        entries = sparse.hstack([self._loops, -sparse.eye_array(count)], format="csr")
        self._programme.add_rows(np.full(count, -np.inf), np.zeros(count), entries)

    def best(self, slack: Floats) -> tuple[Floats, Proof]:
        """The slack after that, and the sum of rows that is passed if any row is."""
        self._programme.set_rows(np.arange(len(slack)), np.full(len(slack), -np.inf), slack)
        if (solution := self._programme.solve()) is None:
            raise SolverFailed("the solver found no flows, though it was free to pass every limit")
        values, weights = solution[0], -solution[1]
        binding = np.flatnonzero(weights > NEGLIGIBLE)
        return slack - self._loops @ values[: self._loops.shape[1]], Proof(binding, weights[binding])


def _with_free_columns(count: int) -> LinearProgramme:
    programme = LinearProgramme(Effort())
    programme.add_columns(np.zeros(count), np.full(count, -np.inf), np.full(count, np.inf))
    return programme
