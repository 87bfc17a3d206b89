"""Which rows of a flow-based domain shape it.

A row is dropped if the others keep its flow within its margin. Each is tested against a small working set
that grows only as needed (Clarkson's method), and each corner found on the way clears many rows at once.
"""

import numpy as np

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.solver import FAR_MW, Programme

# A row that the others would let be exceeded by no more than this, along its own normal, is dropped.
_MW = 1e-6
_NO_FACTOR = 1e-12


def presolve(ptdf: Floats, ram: Floats) -> Flags:
    """The rows to keep, for positions that add up to 0. Of equal rows the first stays.

    An empty domain keeps all its rows, so that the failure can name them.
    """
    rows = ptdf[:, :-1] - ptdf[:, -1:]
    size = np.linalg.norm(rows, axis=1)
    idle = size <= _NO_FACTOR
    keep = np.ones(len(ram), dtype=bool)
    if (ram[idle] < 0).any():
        return keep
    keep[idle] = False
    if keep.any():
        keep[~idle] = _Pruning(rows[~idle] / size[~idle, None], ram[~idle] / size[~idle]).kept()
    return keep


class Sieve:
    """A quick test for further rows against a domain: one that holds in the box around it cannot bind."""

    def __init__(self, ptdf: Floats, ram: Floats) -> None:
        zones = ptdf.shape[1]
        programme = Programme(np.full(zones, -FAR_MW), np.full(zones, FAR_MW))
        programme.add_rows(np.vstack([ptdf, np.ones(zones), -np.ones(zones)]), np.append(ram, [0.0, 0.0]))
        corners = [programme.furthest(way) for way in (*np.eye(zones), *-np.eye(zones))]
        found = [corner for corner in corners if corner is not None]
        bounded = len(found) == len(corners) and np.abs(found).max() < FAR_MW / 2
        self._box = (np.min(found, axis=0), np.max(found, axis=0)) if bounded else None

    def may_bind(self, ptdf: Floats, ram: Floats) -> Flags:
        if self._box is None:
            return np.ones(len(ram), dtype=bool)
        centred = ptdf - np.median(ptdf, axis=1, keepdims=True)  # Positions add up to 0, so this is free.
        reach: Flags = np.maximum(centred * self._box[0], centred * self._box[1]).sum(axis=1) > ram - 1e-3
        return reach


class _Pruning:
    def __init__(self, rows: Floats, margins: Floats) -> None:
        self._count, self._zones = rows.shape
        box = np.vstack([np.eye(self._zones), -np.eye(self._zones)])
        self._rows = np.vstack([rows, box])
        self._margins = np.concatenate([margins, np.full(len(box), FAR_MW)])
        self._alive = np.ones(len(self._margins), dtype=bool)
        self._undecided = np.arange(len(self._margins)) < self._count
        self._width = np.full(len(self._margins), np.nan)
        self._programme = Programme(np.full(self._zones, -np.inf), np.full(self._zones, np.inf))
        self._working: list[int] = []
        self._place: dict[int, int] = {}
        for row in range(self._count, len(self._margins)):
            self._work_with(row)

    def kept(self) -> Flags:
        centre = self._centre()
        if centre is not None:
            self._inside = centre
            self._room = (self._margins - self._rows @ centre).clip(_MW)
            self._drop_repeats()
            # Near rows first: they are the likeliest to shape the domain, and then clear the far ones.
            for row in np.argsort(self._room[: self._count], kind="stable").tolist():
                if self._undecided[row]:
                    self._decide(row)
        return self._alive[: self._count]

    def _centre(self) -> Floats | None:
        """Of the largest ball inside the domain; None if the domain is empty."""
        lifted = np.column_stack([self._rows, np.ones(len(self._rows))])
        programme = Programme(np.full(self._zones + 1, -np.inf), np.full(self._zones + 1, np.inf))
        added = np.zeros(len(lifted), dtype=bool)
        broken = np.arange(self._count, len(lifted))
        while len(broken):
            programme.add_rows(lifted[broken], self._margins[broken])
            added[broken] = True
            point = programme.furthest(np.eye(self._zones + 1)[-1])
            if point is None or point[-1] < -_MW / 100:
                return None
            excess = np.where(added, 0.0, lifted @ point - self._margins)
            worst = np.argsort(-excess)[: 2 * self._zones]
            broken = worst[excess[worst] > _MW / 100]
        assert point is not None
        return point[:-1]

    def _drop_repeats(self) -> None:
        terms = np.column_stack([self._rows.round(12), self._margins.round(8)])[: self._count] + 0.0
        repeats = np.setdiff1d(np.arange(self._count), np.unique(terms, axis=0, return_index=True)[1])
        self._drop(repeats)

    def _decide(self, row: int) -> None:
        place = self._place.get(row)
        if place is not None:
            self._programme.limit_row(place, np.inf)
        while (point := self._programme.furthest(self._rows[row])) is not None:
            if self._rows[row] @ point <= self._margins[row] + _MW:
                self._drop(np.array([row]))
                self._clear_from_corner(point)
                return
            # Seen from the centre, the row that is met first on the way to this point shapes the domain.
            excess = self._rows @ point - self._margins
            broken = self._alive & (excess > _MW / 2)
            broken[[row, *self._working]] = False
            if not broken.any():
                break
            first = int(np.where(broken, excess / self._room, 0.0).argmax())
            self._work_with(first)
            self._undecided[first] &= not self._alone_at_exit(first, point)
        self._undecided[row] = False
        if place is None:
            self._work_with(row)
        else:
            self._programme.limit_row(place, self._margins[row])

    def _alone_at_exit(self, row: int, point: Floats) -> bool:
        """Whether, just past this row on the way from the centre to the point, no other is broken."""
        way = point - self._inside
        if (speed := self._rows[row] @ way) <= 0:
            return False
        beyond = self._inside + way * (self._room[row] + 4 * _MW) / speed
        return bool((self._alive & (self._rows @ beyond > self._margins)).sum() == 1)

    def _clear_from_corner(self, corner: Floats) -> None:
        """Any row is a mix of those that meet at a corner, and each of those has only so much slack."""
        tight = np.array(self._working)[self._programme.tight_rows()]
        if (
            len(tight) != self._zones
            or not self._alive[tight].all()
            or np.linalg.cond(self._rows[tight]) > 1e6
        ):
            return
        # The corner's own rows are exactly at their margins, so none of them is dropped.
        rows = np.flatnonzero(self._undecided)
        factors = self._rows[rows]
        mix = factors @ np.linalg.inv(self._rows[tight])
        most = factors @ corner + (-mix).clip(0) @ self._widths(tight)
        self._drop(rows[most < self._margins[rows] - _MW])

    def _widths(self, rows: Ints) -> Floats:
        for row in rows[np.isnan(self._width[rows])].tolist():
            opposite = self._programme.furthest(-self._rows[row])
            self._width[row] = (
                4 * FAR_MW if opposite is None else self._margins[row] - self._rows[row] @ opposite
            )
        return self._width[rows]

    def _work_with(self, row: int) -> None:
        self._place[row] = len(self._working)
        self._working.append(row)
        self._programme.add_rows(self._rows[[row]], self._margins[[row]])

    def _drop(self, rows: Ints) -> None:
        self._alive[rows] = self._undecided[rows] = False
        for row in self._place.keys() & set(rows.tolist()):
            self._programme.limit_row(self._place[row], np.inf)
