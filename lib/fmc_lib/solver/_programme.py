"""A linear programme kept alive in HiGHS, so that each solve starts from the last."""

from typing import TYPE_CHECKING

import highspy
import numpy as np

from fmc_lib.arrays import Floats, Ints
from fmc_lib.solver._effort import Effort, SolverFailed, Stopped

if TYPE_CHECKING:
    from scipy import sparse

_Status = highspy.HighsModelStatus
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX, _DEVEX = 1, 4, 1
_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "threads": 1,
    "mip_rel_gap": 0.0,
    # Steepest-edge weights would be computed afresh after every added row or column.
    "simplex_dual_edge_weight_strategy": _DEVEX,
    "simplex_scale_strategy": 0,
    "small_matrix_value": 1e-12,
}


class LinearProgramme:
    """Minimises. Rows and columns are numbered in the order in which they are added."""

    def __init__(self, effort: Effort, *, primal: bool = False) -> None:
        self._effort, self._strategy = effort, _PRIMAL_SIMPLEX if primal else _DUAL_SIMPLEX
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self.rows = self.columns = 0
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._highs.setOptionValue("simplex_strategy", self._strategy)

    def add_rows(self, lower: Floats, upper: Floats, entries: "sparse.csr_array | Floats") -> None:
        starts: np.ndarray
        columns: np.ndarray
        if isinstance(entries, np.ndarray):
            rows, columns = np.nonzero(entries)
            starts, values = rows.searchsorted(np.arange(len(entries))), entries[rows, columns]
        else:
            starts, columns, values = entries.indptr[:-1], entries.indices, entries.data
        self._highs.addRows(len(lower), lower, upper, len(values), _index(starts), _index(columns), values)
        self.rows += len(lower)

    def add_columns(
        self, cost: Floats, lower: Floats, upper: Floats, entries: "sparse.csc_array | None" = None
    ) -> None:
        starts, rows, values = (
            (np.zeros(len(cost)), np.zeros(0), np.zeros(0))
            if entries is None
            else (entries.indptr[:-1], entries.indices, entries.data)
        )
        self._highs.addCols(len(cost), cost, lower, upper, len(values), _index(starts), _index(rows), values)
        self.columns += len(cost)

    def make_whole(self, columns: Ints) -> None:
        for column in columns.tolist():
            self._highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)

    def add_supplies(self, cost: Floats, upper: Floats, starts: Ints, rows: Ints, factors: Floats) -> None:
        """Columns from 0 up, without the cost of making a matrix of their entries first."""
        count = len(cost)
        self._highs.addCols(
            count, cost, np.zeros(count), upper, len(rows), _index(starts), _index(rows), factors
        )
        self.columns += count

    def read_columns(self, columns: Ints) -> tuple[Floats, Ints, Ints, Floats]:
        """Their costs, and the starts, rows and factors of their entries. They must be in order."""
        if not len(columns):
            return np.zeros(0), columns, columns, np.zeros(0)
        _, _, cost, _, _, count = self._highs.getCols(len(columns), _index(columns))
        _, starts, rows, factors = self._highs.getColsEntries(len(columns), _index(columns))
        return cost, starts.astype(np.intp), rows[:count].astype(np.intp), factors[:count]

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        if len(columns):
            self._highs.changeColsBounds(len(columns), _index(columns), lower, upper)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        if len(columns):
            self._highs.changeColsCost(len(columns), _index(columns), cost)

    def set_rows(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        if len(rows):
            self._highs.changeRowsBounds(len(rows), _index(rows), lower, upper)  # type: ignore[attr-defined]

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
            self._highs.setOptionValue("simplex_strategy", self._strategy)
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
        if self._highs.getModelStatus() == _Status.kNotset:
            # HiGHS fixes a thread's number of workers at its first solve, which may have been the caller's
            # own. 0 takes whatever is there; the simplex method is serial, so the answer is the same.
            self._highs.setOptionValue("threads", 0)
            self._highs.run()
        iterations = max(0, int(self._highs.getInfoValue("simplex_iteration_count")[1]))
        self._effort.spend(12_000 + 4 * self.columns + iterations * (100 + self.rows // 2))
        status = self._highs.getModelStatus()
        if status == _Status.kTimeLimit:
            raise Stopped
        return status


def _index(places: np.ndarray) -> np.ndarray:
    return places.astype(np.int32)


def feasible_point(rows: Floats, limits: Floats, effort: Effort) -> Floats | None:
    """Some point with `rows` times it at most `limits`."""
    count = rows.shape[1]
    if not count:
        return np.zeros(0) if (limits >= -1e-7).all() else None
    programme = LinearProgramme(effort)
    programme.add_columns(np.zeros(count), np.full(count, -np.inf), np.full(count, np.inf))
    programme.add_rows(np.full(len(limits), -np.inf), limits, rows)
    solution = programme.solve()
    return None if solution is None else solution[0]
