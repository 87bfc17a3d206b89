"""A set of equally good answers, narrowed one preference at a time.

The method is primal active-set. Unlike a general quadratic solver it starts inside the set and never leaves
it, so every answer is valid.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import lstsq

from fmc_lib.arrays import Floats
from fmc_lib.solver import Effort, SolverFailed

_ZERO = 1e-9

# From a position and the directions open to it: the gradient, the step, and how many such steps may be made.
_Aim = Callable[[Floats, Floats], tuple[Floats, Floats, float]]


def null_space(matrix: Floats) -> Floats:
    if not matrix.size:
        return np.eye(matrix.shape[1])
    _, values, vectors = np.linalg.svd(matrix, full_matrices=matrix.shape[0] < matrix.shape[1])
    space: Floats = vectors[(values > _ZERO).sum() :].T
    return space


def _along(directions: Floats, row: Floats) -> Floats:
    """Those that keep to this row as well. One reflection gathers all that crosses it in the first."""
    mirror = row @ directions
    mirror[0] += np.copysign(np.linalg.norm(mirror), mirror[0])
    kept: Floats = directions[:, 1:] - np.outer(directions @ mirror, 2 * mirror[1:] / (mirror @ mirror))
    return kept


@dataclass(frozen=True)
class Polytope:
    """The points `point + basis @ step` for which `rows @ step <= slack`."""

    point: Floats
    basis: Floats
    rows: Floats
    slack: Floats

    @classmethod
    def spanned(cls, point: Floats, basis: Floats) -> Self:
        return cls(point, basis, np.zeros((0, basis.shape[1])), np.zeros(0))

    @property
    def is_point(self) -> bool:
        return not self.basis.shape[1]

    def _with_rows(self, rows: Floats, room: Floats) -> Self:
        matters = np.isfinite(room) & ((room < 0) | (np.abs(rows) > _ZERO).any(axis=1))
        return replace(
            self,
            rows=np.vstack([self.rows, rows[matters]]),
            slack=np.concatenate([self.slack, room[matters]]),
        )

    def moved(self, step: Floats) -> Self:
        return replace(
            self, point=self.point + self.basis @ step, slack=(self.slack - self.rows @ step).clip(0)
        )

    def nearest(self, target: Floats, weights: Floats, effort: Effort) -> Self:
        """The part that is nearest to `target` by weighted least squares."""
        counted = weights > 0
        if self.is_point or not counted.any():
            return self
        root = np.sqrt(weights[counted] / weights.max())
        matrix, wanted = root[:, None] * self.basis[counted], root * (target - self.point)[counted]

        def aim(step: Floats, directions: Floats) -> tuple[Floats, Floats, float]:
            miss, reach = wanted - matrix @ step, matrix @ directions
            size = np.abs(reach).max(initial=0)
            shares = (
                lstsq(reach, miss, _ZERO / size, lapack_driver="gelsy")[0] if size > _ZERO else 0 * reach[0]
            )
            return -matrix.T @ miss, directions @ shares, 1.0

        return self._descend(aim, effort)._holding(self.basis[counted])

    def furthest(self, direction: Floats, effort: Effort) -> Self:
        """The part that lies furthest in this direction, in which the set must be bounded."""
        rise = direction @ self.basis
        if not (np.abs(rise) > _ZERO).any():
            return self
        best = self._descend(lambda _, directions: (-rise, directions @ (rise @ directions), np.inf), effort)
        return best._holding(rise[None])

    def _holding(self, fixed: Floats) -> Self:
        free = null_space(fixed)
        return self.spanned(self.point, self.basis @ free)._with_rows(self.rows @ free, self.slack)

    def _descend(self, aim: _Aim, effort: Effort) -> Self:
        norms = np.linalg.norm(self.rows, axis=1).clip(_ZERO)
        rows, slack = self.rows / norms[:, None], self.slack / norms
        step = np.zeros(self.basis.shape[1])
        touching: list[int] = []
        directions = np.eye(len(step))
        for _ in range(50 + 10 * (len(step) + len(rows))):
            effort.seconds_left()
            effort.spend(1500)
            gradient, move, most = aim(step, directions)
            size = float(np.linalg.norm(move))
            if size > _ZERO:
                speed = rows @ move
                ahead = np.flatnonzero(speed > _ZERO * size)
                reach = (slack - rows @ step)[ahead].clip(0) / speed[ahead]
                if len(ahead) and reach.min() < most:
                    step = step + reach.min() * move
                    touching = sorted([*touching, int(ahead[reach.argmin()])])
                    directions = _along(directions, rows[ahead[reach.argmin()]])
                    continue
                if np.isfinite(most):
                    step = step + move
                    gradient = aim(step, np.zeros((len(step), 0)))[0]
            pressure = np.linalg.lstsq(rows[touching].T, -gradient)[0]
            pulling = np.flatnonzero(pressure < -_ZERO * max(1e-3, np.abs(gradient).max()))
            if not len(pulling):
                return self.moved(step)
            # Letting go of the lowest-numbered row keeps the method from cycling.
            del touching[pulling[0]]
            directions = null_space(rows[touching])
        raise SolverFailed("a tie did not settle")
