"""A linear programme kept alive in HiGHS, so that each solve starts from the last."""

import time
from dataclasses import dataclass, field

import highspy
import numpy as np
from scipy import sparse

from fmc_coordinator.auction.trade._errors import SolverFailed, Stopped
from fmc_coordinator.auction.trade._tolerances import Floats, Ints

_Status = highspy.HighsModelStatus
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX, _DEVEX = 1, 4, 1
_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "threads": 1,
    "simplex_strategy": _DUAL_SIMPLEX,
    # Steepest-edge weights would be computed afresh after every added row or column.
    "simplex_dual_edge_weight_strategy": _DEVEX,
    "simplex_scale_strategy": 0,
    "small_matrix_value": 1e-12,
}


@dataclass
class Effort:
    """Counts solver work in a way that repeats from run to run, and says when time is up."""

    deadline: float = np.inf
    _spent: list[int] = field(default_factory=list)

    @property
    def work(self) -> int:
        self._spent = [sum(self._spent)]
        return self._spent[0]

    def spend(self, work: int) -> None:
        self._spent.append(work)

    def seconds_left(self) -> float:
        left = self.deadline - time.monotonic()
        if left <= 0:
            raise Stopped
        return left


class LinearProgramme:
    """Minimises. Rows and columns are numbered in the order in which they are added."""

    def __init__(self, effort: Effort) -> None:
        self._effort = effort
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self.rows = self.columns = 0
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)

    def add_rows(self, lower: Floats, upper: Floats, entries: sparse.csr_array) -> None:
        starts, columns = entries.indptr[:-1].astype(np.int32), entries.indices.astype(np.int32)
        self._highs.addRows(len(lower), lower, upper, len(columns), starts, columns, entries.data)
        self.rows += len(lower)

    def add_columns(
        self, cost: Floats, lower: Floats, upper: Floats, entries: sparse.csc_array | None = None
    ) -> None:
        entries = sparse.csc_array((1, len(cost))) if entries is None else entries
        starts, rows = entries.indptr[:-1].astype(np.int32), entries.indices.astype(np.int32)
        self._highs.addCols(len(cost), cost, lower, upper, len(rows), starts, rows, entries.data)
        self.columns += len(cost)

    def add_supplies(self, cost: Floats, upper: Floats, rows: Ints) -> None:
        """Columns that each put 1 into one row."""
        count = len(cost)
        starts, ones = np.arange(count, dtype=np.int32), np.ones(count)
        self._highs.addCols(count, cost, np.zeros(count), upper, count, starts, rows.astype(np.int32), ones)
        self.columns += count

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        if len(columns):
            self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        if len(columns):
            self._highs.changeColsCost(len(columns), columns.astype(np.int32), cost)

    def set_rows(self, rows: Ints, values: Floats) -> None:
        if len(rows):
            self._highs.changeRowsBounds(len(rows), rows.astype(np.int32), values, values)  # type: ignore[attr-defined]

    def basic(self) -> tuple[Ints, Ints]:
        """The basic columns, and the rows whose slack is basic."""
        variables = np.asarray(self._highs.getBasicVariables()[1], dtype=np.intp)  # type: ignore[attr-defined]
        return variables[variables >= 0], -1 - variables[variables < 0]

    def solve(self) -> tuple[Floats, Floats] | None:
        """The columns' values and the rows' duals, or None if there is no solution."""
        status = self._run()
        for strategy in (_DUAL_SIMPLEX, _PRIMAL_SIMPLEX):
            if status in (_Status.kOptimal, _Status.kInfeasible):
                break
            self._highs.clearSolver()
            self._highs.setOptionValue("simplex_strategy", strategy)
            status = self._run()
            self._highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)
        if status == _Status.kInfeasible:
            return None
        if status != _Status.kOptimal:
            raise SolverFailed(f"the solver ended with status '{self._highs.modelStatusToString(status)}'")
        solution = self._highs.getSolution()
        return np.fromiter(solution.col_value, float, self.columns), np.fromiter(
            solution.row_dual, float, self.rows
        )

    def _run(self) -> highspy.HighsModelStatus:
        # The limit counts every solve of this programme so far.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + self._effort.seconds_left())
        self._highs.run()
        iterations = max(0, int(self._highs.getInfoValue("simplex_iteration_count")[1]))
        self._effort.spend(12_000 + 4 * self.columns + iterations * (100 + self.rows // 2))
        status = self._highs.getModelStatus()
        if status == _Status.kTimeLimit:
            raise Stopped
        return status


def feasible_point(rows: Floats, limits: Floats, effort: Effort) -> Floats | None:
    """Some point with `rows` times it at most `limits`."""
    count = rows.shape[1]
    if not count:
        return np.zeros(0) if (limits >= -1e-7).all() else None
    programme = LinearProgramme(effort)
    programme.add_columns(np.zeros(count), np.full(count, -np.inf), np.full(count, np.inf))
    programme.add_rows(np.full(len(limits), -np.inf), limits, sparse.csr_array(rows))
    solution = programme.solve()
    return None if solution is None else solution[0]
