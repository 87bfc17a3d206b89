"""One small programme, maximised in one direction after another."""

from collections.abc import Sequence

import highspy
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]

# No market comes near this. It keeps every programme bounded, and what reaches it is taken to be unlimited.
FAR_MW = 1e7

# A new direction leaves the last corner feasible.
_PRIMAL_SIMPLEX = 4
_Status = highspy.HighsModelStatus


class Programme:
    def __init__(self, lower: Floats, upper: Floats, whole: Sequence[int] = ()) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_scale_strategy", 0)
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        self._highs.setOptionValue("small_matrix_value", 1e-12)
        self._highs.setOptionValue("mip_rel_gap", 0.0)
        self._highs.addVars(len(lower), lower, upper)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        for column in whole:
            self._highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
        self._columns = np.arange(len(lower), dtype=np.int32)

    def add_rows(self, rows: Floats, upper: Floats, lower: Floats | None = None) -> None:
        row, column = np.nonzero(rows)
        starts = row.searchsorted(np.arange(len(rows))).astype(np.int32)
        lower = np.full(len(rows), -np.inf) if lower is None else lower
        self._highs.addRows(
            len(rows), lower, upper, len(row), starts, column.astype(np.int32), rows[row, column]
        )

    def limit_row(self, row: int, upper: float) -> None:
        self._highs.changeRowBounds(row, -np.inf, upper)

    def bound(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def furthest(self, direction: Floats) -> Floats | None:
        """None if the programme has no point."""
        self._highs.changeColsCost(len(direction), self._columns, direction)
        for _ in range(2):
            self._highs.run()
            status = self._highs.getModelStatus()
            if status == _Status.kOptimal:
                return np.array(self._highs.getSolution().col_value)
            if status == _Status.kInfeasible:
                return None
            self._highs.clearSolver()
        raise ArithmeticError(f"the solver ended with status '{self._highs.modelStatusToString(status)}'")

    def tight_rows(self) -> Ints:
        """The rows that make the last point a corner."""
        basic = np.asarray(self._highs.getBasicVariables()[1])  # type: ignore[attr-defined]
        tight = np.ones(len(basic), dtype=bool)
        tight[-1 - basic[basic < 0]] = False
        return np.flatnonzero(tight)
