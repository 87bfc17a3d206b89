"""One small programme, maximised in one direction after another."""

from collections.abc import Sequence

import numpy as np

from fmc_lib.arrays import Floats, Ints
from fmc_lib.solver._effort import Effort
from fmc_lib.solver._programme import LinearProgramme

# No market comes near this. It keeps every programme bounded, and what reaches it is taken to be unlimited.
FAR_MW = 1e7


class Programme:
    def __init__(self, lower: Floats, upper: Floats, whole: Sequence[int] = ()) -> None:
        # A new direction leaves the last corner feasible.
        self._programme = LinearProgramme(Effort(), primal=True)
        self._programme.add_columns(np.zeros(len(lower)), lower, upper)
        self._programme.make_whole(np.array(whole, dtype=np.intp))
        self._columns = np.arange(len(lower))

    def add_rows(self, rows: Floats, upper: Floats, lower: Floats | None = None) -> None:
        self._programme.add_rows(np.full(len(rows), -np.inf) if lower is None else lower, upper, rows)

    def limit_row(self, row: int, upper: float) -> None:
        self._programme.set_rows(np.array([row]), np.array([-np.inf]), np.array([upper]))

    def bound(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._programme.set_bounds(columns, lower, upper)

    def furthest(self, direction: Floats) -> Floats | None:
        """None if the programme has no point."""
        self._programme.set_costs(self._columns, -direction)
        solution = self._programme.solve()
        return None if solution is None else solution[0]

    def tight_rows(self) -> Ints:
        """The rows that make the last point a corner."""
        tight = np.ones(self._programme.rows, dtype=bool)
        tight[self._programme.basic()[1]] = False
        return np.flatnonzero(tight)
