"""Steps of power at nodes, chosen at least cost. A limit becomes a row only once it has been broken."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from fmc_lib.arrays import Floats, Ints
from fmc_lib.grid import INTACT, Security
from fmc_lib.solver import Effort, LinearProgramme, SolverFailed

_BROKEN_MW, _TRUSTED_MW, _NOISE = 1e-6, 1e-3, 1e-11


def at_nodes(nodes: int, places: Ints, factors: Floats) -> sparse.csc_array:
    """Node by step, for steps that each act at one node."""
    return sparse.csc_array((factors, places, np.arange(len(places) + 1)), (nodes, len(places)))


class SecureProgramme:
    """Its first columns are each element's overload in the intact grid, and after an outage."""

    def __init__(self, security: Security, flows: Floats, shortfall: Floats) -> None:
        """`flows` are those without any step, and `shortfall` is what the steps must add in each island."""
        self._security, self._flows, self._islands = security, flows, security.load_flow.islands
        self._solver, self._spare = LinearProgramme(Effort()), 2 * len(security.monitored) + 1
        self._solver.add_columns(*np.zeros((3, self._spare)))
        self._solver.add_rows(shortfall, shortfall, np.zeros((len(shortfall), self._spare)))
        # What one MW at each node adds to each row. An island's own row is its balance.
        self._factors: Floats = (self._islands == np.arange(len(shortfall))[:, None]).astype(float)
        self._effects = sparse.csc_array((len(self._islands), 0))
        self._costs: Floats = np.zeros(0)
        self._limits: dict[tuple[int, int, bool], int] = {}  # element, outage and direction to their row
        self._overloads, self._duals = np.zeros(self._spare), np.zeros(0)

    def add_steps(self, effects: sparse.csc_array, costs: Floats, sizes: Floats) -> Ints:
        entries = sparse.csc_array(self._factors @ effects)
        self._solver.add_columns(costs, np.zeros(len(costs)), sizes, entries)
        self._effects = sparse.csc_array(sparse.hstack([self._effects, effects]))
        self._costs = np.append(self._costs, costs)
        return np.arange(len(self._costs) - len(costs), len(self._costs))

    def change_steps(self, steps: Ints, costs: Floats, sizes: Floats) -> None:
        self._costs[steps] = costs
        self._solver.set_costs(self._spare + steps, costs)
        self._solver.set_bounds(self._spare + steps, np.zeros(len(steps)), sizes)

    def injections(self, taken: Floats) -> Floats:
        return np.asarray(self._effects @ taken)

    def flows(self, taken: Floats) -> Floats:
        return self._flows + self._security.load_flow.shifted(self.injections(taken))

    def solve(self) -> Floats | None:
        """The MW taken of each step, or None if no choice keeps every limit."""
        while (solution := self._solver.solve()) is not None:
            self._overloads, taken = np.split(solution[0], [self._spare])
            self._duals, broken = solution[1], dict(self._broken(self.flows(taken)))
            if new := [limit for limit in broken if limit not in self._limits]:
                self._add_limits(new)
            elif max(broken.values(), default=0) > _TRUSTED_MW:
                raise SolverFailed("the solver's answer breaks a limit that it was given")
            else:
                return taken
        return None

    def solve_overloaded(self, intact: Floats, after_outages: Floats) -> Floats | None:
        """The least sum of overloads, each up to these bounds, and then the least cost."""
        columns, bounds = np.arange(self._solver.columns), np.concatenate([intact, after_outages, [0.0]])
        counted = (columns < self._spare).astype(float)
        self._solver.set_bounds(columns[: self._spare], np.zeros(self._spare), bounds)
        self._solver.set_costs(columns, counted)
        if self.solve() is None:
            return None
        least = self._overloads.sum()
        most = np.array([least + _BROKEN_MW + 1e-9 * least])
        self._solver.add_rows(np.array([-np.inf]), most, counted[None])
        self._factors = np.vstack([self._factors, np.zeros(len(self._islands))])
        self._solver.set_costs(columns, np.concatenate([np.zeros(self._spare), self._costs]))
        return self.solve()

    def prices(self) -> Floats:
        """What one more MW of load costs at each node; NaN in an island that has no step."""
        priced = np.isin(self._islands, self._islands[self._effects.indices])
        return np.where(priced, self._duals @ self._factors, np.nan)

    def binding(self) -> Iterator[tuple[int, int, float, Floats]]:
        """Element, outage, shadow price, and its part in each node's price."""
        for (element, outage, _), row in self._limits.items():
            if abs(dual := self._duals[row]) > 1e-9:
                yield element, outage, -dual, dual * self._factors[row]

    def _broken(self, flows: Floats) -> Iterator[tuple[tuple[int, int, bool], float]]:
        security = self._security
        (worst, cause), base = security.worst(flows[:, None], often=True), flows[security.monitored]
        intact, after_outages = self._overloads[:-1].reshape(2, -1)
        for own, causes, allowed in (
            (base, np.full(len(base), INTACT), intact),
            (worst[:, 0], cause[:, 0], np.where(cause[:, 0] == INTACT, np.inf, after_outages)),
        ):
            excess = np.abs(own) - security.limits - allowed
            for n in np.flatnonzero(excess > _BROKEN_MW).tolist():
                yield (n, int(causes[n]), bool(own[n] > 0)), excess[n]

    def _add_limits(self, limits: list[tuple[int, int, bool]]) -> None:
        elements, outages, forward = np.array(limits, dtype=np.intp).T
        flows, factors = self._security.linearised([limit[:2] for limit in limits], self._flows)
        signs, count = 2.0 * forward - 1, len(limits)
        factors = signs[:, None] * np.where(abs(factors) < _NOISE, 0.0, factors)
        entries = np.hstack([np.zeros((count, self._spare)), factors @ self._effects])
        entries[np.arange(count), elements + len(self._security.monitored) * (outages != INTACT)] = -1.0
        self._limits |= {limit: row for row, limit in enumerate(limits, self._solver.rows)}
        room = self._security.limits[elements] - signs * flows
        self._solver.add_rows(np.full(count, -np.inf), room, entries)
        self._factors = np.vstack([self._factors, factors])
