"""A nonlinear programme, put together piece by piece and solved by the IPOPT in CasADi."""

from typing import Any

import casadi
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fmc_lib.arrays import Floats, Ints
from fmc_lib.dispatch._answer import NoDispatch
from fmc_lib.dispatch._costs import Cost

_MOST_ITERATIONS = 500
_OPTIONS: dict[str, Any] = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    # A point that is only "acceptable" is no answer.
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "max_iter": _MOST_ITERATIONS,
        "acceptable_iter": 0,
        "tol": 1e-7,
        "constr_viol_tol": 1e-6,
        "honor_original_bounds": "yes",
    },
}
_ENDS = {
    "Infeasible_Problem_Detected": "the grid cannot be served: the solver found no point near its start at "
    "which voltages, reactive power and flows are all within their limits",
    "Maximum_Iterations_Exceeded": f"the solver did not converge within {_MOST_ITERATIONS} iterations",
}


class Programme:
    def __init__(self) -> None:
        self._variables: list[Any] = []
        self._rows: list[Any] = []
        self._terms: dict[str, list[float]] = {name: [] for name in ("x0", "lbx", "ubx", "lbg", "ubg")}
        self._cost: Any = casadi.SX(0)
        self.duals: Floats = np.zeros(0)

    def variables(self, least: Floats, most: Floats, start: float | None = None) -> Any:
        middle = (least.clip(min=-1e3) + most.clip(max=1e3)) / 2
        guess = np.where(np.isfinite(least) & np.isfinite(most), middle, 0.0) if start is None else start
        for name, own in (("x0", np.clip(guess, least, most)), ("lbx", least), ("ubx", most)):
            self._terms[name] += own.tolist()
        self._variables.append(casadi.SX.sym("x", len(least)))
        return self._variables[-1]

    def rows(self, rows: Any, least: ArrayLike, most: ArrayLike) -> Ints:
        first, count = len(self._terms["lbg"]), rows.numel()
        for name, own in (("lbg", least), ("ubg", most)):
            self._terms[name] += np.broadcast_to(own, count).tolist()
        self._rows.append(casadi.vec(rows))
        return np.arange(first, first + count)

    def add_cost(self, cost: Cost, power: Any) -> None:
        """A piecewise cost is a variable that lies above each line which the generator can reach."""
        if not cost.points:
            self._cost += cost.smooth(power)
        elif cost.least < cost.most:
            worth = self.variables(np.array([-np.inf]), np.array([np.inf]))
            corners = [-np.inf, *(x for x, _ in cost.points[1:-1]), np.inf]
            for (slope, base), low, high in zip(cost.lines, corners, corners[1:], strict=False):
                if low < cost.most and high > cost.least:
                    self.rows(worth - slope * power, base, np.inf)
            self._cost += worth

    def solve(self) -> None:
        self._all, rows = casadi.vertcat(*self._variables), casadi.densify(casadi.vertcat(*self._rows))
        self._solver = casadi.nlpsol("opf", "ipopt", {"x": self._all, "f": self._cost, "g": rows}, _OPTIONS)
        solution = self._solver(**self._terms)
        if (status := self._solver.stats()["return_status"]) != "Solve_Succeeded":
            unknown = f"the solver did not converge: it ended with '{status.replace('_', ' ').lower()}'"
            raise NoDispatch(_ENDS.get(status, unknown))
        self._point, self.duals = solution["x"], solution["lam_g"].full().ravel()

    def worth(self, expression: Any) -> Floats:
        values: Floats = casadi.Function("worth", [self._all], [expression])(self._point).full().ravel()
        return values

    def jacobian(self) -> sparse.csr_array:
        """Row by variable, at the solution."""
        return sparse.csr_array(self._solver.get_function("nlp_jac_g")(self._point, [])[1].sparse())
