"""All the answers that are as good as one, over a whole day.

Nearly every variable is held by the equalities. The few that can move fall into small groups, each a
dense polytope. Groups are joined only when a row that spans them turns out to be broken.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from fmc_lib.arrays import Floats, Ints
from fmc_lib.clearing.trade._polytope import Polytope, null_space
from fmc_lib.solver import Effort, feasible_point

Sparse = TypeVar("Sparse", sparse.csr_array, sparse.csc_array)

_ZERO, _SLACK = 1e-9, 1e-7
# Joining groups one broken row at a time could take as many turns as there are periods.
_CAUTIOUS_JOINS = 4

# From a polytope, and which variables its point holds, to the point that is preferred.
Preference = Callable[[Polytope, Ints], Floats]


@dataclass(frozen=True)
class Face:
    """The points `point + basis @ step` for which `rows @ step <= room`. The basis is orthonormal."""

    point: Floats
    basis: sparse.csc_array
    group: Ints  # by column of the basis
    rows: sparse.csr_array
    room: Floats
    empty: bool = False  # a row that nothing can move is broken

    @classmethod
    def around(cls, point: Floats, equalities: sparse.csr_array, period: Ints, effort: Effort) -> Self:
        """The moves from `point` that the equalities turn to 0. `period` only says what to treat together."""
        effort.spend(20_000 + 3 * equalities.nnz)
        loose, values, places, counts = _loose(equalities), [np.zeros(0)], [np.zeros(0, np.intp)], [0]
        groups: list[int] = []
        if len(loose):
            own = equalities.tocsc()[:, loose]
            count, part = connected_components(abs(own.T) @ abs(own), directed=False)
            first = np.full(count, period.max())
            np.minimum.at(first, part, period[loose])
            for group in np.unique(first).tolist():
                effort.spend(3000)
                members = np.flatnonzero(first[part] == group)
                space = null_space(_dense(own[:, members]))
                values.append(space.T.ravel())
                places.append(np.tile(loose[members], space.shape[1]))
                counts += [len(members)] * space.shape[1]
                groups += [group] * space.shape[1]
        entries = np.concatenate(values), np.concatenate(places), np.cumsum(counts)
        basis = _without_dust(sparse.csc_array(entries, (len(point), len(groups))), 1e-14)
        return cls(point, basis, np.array(groups, np.intp), sparse.csr_array((0, len(groups))), np.zeros(0))

    @property
    def is_point(self) -> bool:
        return not len(self.group)

    def moves(self, rows: sparse.csr_array) -> sparse.csr_array:
        return sparse.csr_array(_without_dust(rows @ self.basis, _ZERO))

    def limited(self, rows: sparse.csr_array, room: Floats) -> Self:
        """The part in which `rows` times the move from `point` is at most `room`."""
        moves = self.moves(rows)
        moving = np.diff(moves.indptr) > 0
        kept = np.flatnonzero(moving & np.isfinite(room))
        return replace(
            self,
            rows=sparse.vstack([self.rows, moves[kept]], format="csr"),
            room=np.concatenate([self.room, room[kept]]),
            empty=self.empty or bool((room[~moving] < -_SLACK).any()),
        )

    def bounded(self, lower: Floats, upper: Floats) -> Self:
        """The part within these bounds, which `point` meets but for rounding."""
        each = sparse.eye_array(len(lower), format="csr")
        room = np.concatenate([upper - self.point, self.point - lower]).clip(0)
        return self.limited(sparse.vstack([each, -each], format="csr"), room)

    def best(self, prefer: Preference | None, effort: Effort) -> Floats | None:
        """The preferred point, or without a preference any. None if there is none."""
        if self.empty:
            return None
        rows, group, step = self.rows, self.group, np.zeros(len(self.group))
        waiting, joins = np.unique(group), 0
        while len(waiting):
            labels = group[rows.indices]
            lowest, highest = (pick.reduceat(labels, rows.indptr[:-1]) for pick in (np.minimum, np.maximum))
            for label in waiting.tolist():
                inside, columns = np.flatnonzero((lowest == label) & (highest == label)), group == label
                found = self._solve(np.flatnonzero(columns), inside, prefer, effort)
                if found is None:
                    return None
                step[columns] = found
            broken = (lowest != highest) & (rows @ step > self.room + _ZERO)
            if not broken.any():
                break
            joins += 1
            spanning = rows[np.flatnonzero(broken if joins <= _CAUTIOUS_JOINS else lowest != highest)]
            firsts = np.repeat(spanning.indices[spanning.indptr[:-1]], np.diff(spanning.indptr))
            ties = (np.ones(len(firsts)), (group[firsts], group[spanning.indices]))
            joined = connected_components(sparse.coo_array(ties, (group.max() + 1,) * 2), directed=False)[1]
            group = joined[group].astype(np.intp)
            waiting = np.unique(group[spanning.indices])
        point: Floats = self.point + self.basis @ step
        return point

    def _solve(self, columns: Ints, inside: Ints, prefer: Preference | None, effort: Effort) -> Floats | None:
        room, start = self.room[inside], np.zeros(len(columns))
        if prefer is None and (room >= 0).all():
            return start
        effort.spend(8000)
        rows, basis = self.rows[inside][:, columns].toarray(), self.basis[:, columns]
        if (room < 0).any():
            if (found := feasible_point(rows, room, effort)) is None:
                return None
            start = found
        if prefer is None:
            return start
        variables, space = np.unique(basis.indices).astype(np.intp), _dense(basis)
        polytope = Polytope(self.point[variables], space, rows, room).moved(start)
        step: Floats = (prefer(polytope, variables) - self.point[variables]) @ space
        return step


def widened(matrix: sparse.csr_array, width: int) -> sparse.csr_array:
    """With empty columns added."""
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))


def _loose(equalities: sparse.csr_array) -> Ints:
    """The variables that the equalities leave free to move, and perhaps a few more.

    Each solve keeps the part of a random vector that lies in their null space, and all but removes the rest.
    """
    count, damping = equalities.shape[1], 1e-9
    if not count:
        return np.zeros(0, dtype=np.intp)
    size = np.sqrt((equalities * equalities).sum(axis=1)).clip(_ZERO)
    rows = sparse.diags_array(1 / size) @ equalities
    normal = sparse.csc_array(rows.T @ rows + damping * sparse.eye_array(count))
    factors = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    probes = np.random.default_rng(0).standard_normal((count, 2))
    for _ in range(4):
        probes = damping * factors.solve(probes)
    return np.flatnonzero(np.abs(probes).max(axis=1) > 1e-10)


def _dense(matrix: sparse.csc_array) -> Floats:
    """Without its empty rows."""
    rows, row = np.unique(matrix.indices, return_inverse=True)
    dense = np.zeros((len(rows), matrix.shape[1]))
    dense[row, np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))] = matrix.data
    return dense


def _without_dust(matrix: Sparse, least: float) -> Sparse:
    matrix.data[np.abs(matrix.data) <= least] = 0
    matrix.eliminate_zeros()
    return matrix
