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
        counts = np.isin(period, traded).astype(float) - (ramp & np.isin(period - 1, traded))
        # By zone and row: the load of one MW of export in each of the traded periods.
        self._loads = np.ascontiguousarray(network.on_zones[rows].T * counts)
        self._edge = ramp & ~network.rigid[rows] & np.isin(period, (self._free.start, self._free.stop))

    def __len__(self) -> int:
        return len(self._edge)

    def plain_route(self, seller: int, buyer: int) -> Route:
        """The one that leaves the loops as they are."""
        return Route(self.rows, self._loads[seller] - self._loads[buyer])

    def farthest(self, seller: int, buyer: int, slack: Floats) -> Farthest | None:
        """None if no amount keeps the rows, which can only be where some `slack` is below 0."""
        programme, zones = self._programme, np.arange(len(self._loads))
        cost, lower, upper = np.zeros((3, len(zones)))
        cost[seller], lower[buyer], upper[seller] = -1.0, -MOST_ROOM_MW, MOST_ROOM_MW
        programme.set_costs(zones, cost)
        programme.set_bounds(zones, lower, upper)
        programme.set_rows(np.arange(len(self)), np.full(len(self), -np.inf), slack)
        if (solution := programme.solve()) is None:
            return None
        values, weights = solution[0], -solution[1][:-1]
        megawatts, binding = float(values[seller]), np.flatnonzero(weights > NEGLIGIBLE)
        load = self._loads[seller] - self._loads[buyer]
        if megawatts > 0.5:
            load += self._loops @ values[len(zones) :] / megawatts
        proof = None if self._edge[binding].any() else Proof(binding + self.rows.start, weights[binding])
        return Farthest(megawatts, Route(self.rows, load), proof)

    @cached_property
    def _loops(self) -> sparse.csr_array:
        return self._network.spread(self._network.on_loops, self._free, self.rows)

    @cached_property
    def _programme(self) -> LinearProgramme:
        """Columns: the change in each zone's position, then in each loop. The last row balances the zones."""
        programme = _with_free_columns(len(self._loads) + self._loops.shape[1])
        entries = sparse.hstack([sparse.csr_array(self._loads.T), self._loops], format="csr")
        programme.add_rows(np.full(len(self), -np.inf), np.zeros(len(self)), entries)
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
