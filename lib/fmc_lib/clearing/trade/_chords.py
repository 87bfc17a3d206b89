"""Curves as the solver sees them: a few chords each, cut finer only where the market clears."""

import numpy as np

from fmc_lib.arrays import Floats, Ints
from fmc_lib.clearing.trade._curves import cell_keys
from fmc_lib.clearing.trade._market import Market
from fmc_lib.clearing.trade._tolerances import MW
from fmc_lib.solver import LinearProgramme

_FIRST_CHORDS = 8
# Corners on either side of a point of interest, close together near it and further apart beyond.
_NEIGHBOURS = np.array([-4, -1, 0, 1, 2, 5])
_SHORTEST_MW = MW / 10


class Chords:
    """A chord is one column, at the mean price of its stretch of curve: it never overstates welfare."""

    def __init__(self, market: Market, programme: LinearProgramme, near_prices: Floats | None) -> None:
        self._market, self._programme = market, programme
        self._curves = curves = market.curves
        shares = np.linspace(0, 1, _FIRST_CHORDS + 1 if near_prices is None else 2)
        corners = curves.starts[:-1, None] + np.rint(np.outer(curves.last - curves.starts[:-1], shares))
        cells, points = np.repeat(curves.cells, len(shares)), curves.export[corners.astype(np.intp).ravel()]
        if near_prices is not None:
            more_cells, more_points = self.around(curves.cells, curves.export_at(curves.cells, near_prices))
            cells, points = np.concatenate([cells, more_cells]), np.concatenate([points, more_points])
        self._cuts = _distinct(cell_keys(cells, points))
        self._chord = np.full(len(self._cuts), -1)  # the one that begins at each cut
        self.cell, self.columns = np.zeros((2, 0), dtype=np.intp)  # these five are by chord
        self.start, self.stop, self.price = np.zeros((3, 0))
        self._write(np.flatnonzero(np.diff(self._cuts.real) == 0))

    def export(self, values: Floats) -> Floats:
        least = self._curves.least
        return least + np.bincount(self.cell, values[self.columns], len(least))

    def among(self, columns: Ints) -> Ints:
        """The chords among these columns of the programme."""
        places = self.columns.searchsorted(columns)
        found: Ints = places[np.append(self.columns, -1)[places] == columns]
        return found

    def around(self, cells: Ints, export: Floats) -> tuple[Ints, Floats]:
        """These points, and the corners near them."""
        curves = self._curves
        corners = curves.piece_at(cells, export)[:, None] + _NEIGHBOURS
        corners = np.clip(corners, curves.starts[cells, None], curves.last[cells, None])
        points = np.column_stack([curves.export[corners], export])
        return np.repeat(cells, points.shape[1]), points.ravel()

    def cut(self, cells: Ints, points: Floats) -> bool:
        """Split chords at these points, and say whether any was new."""
        curves = self._curves
        inside = (points > curves.least[cells]) & (points < curves.most[cells])
        new = _distinct(cell_keys(cells[inside], points[inside]))
        places = np.minimum(self._cuts.searchsorted(new), len(self._cuts) - 1)
        apart = np.minimum(abs(self._cuts[places] - new), abs(new - self._cuts[places - 1])) > _SHORTEST_MW
        new, places = new[apart], places[apart]
        if not len(new):
            return False
        split = np.unique(places - 1)
        chords = self._chord[split]
        self._chord[split] = -1
        self._cuts, self._chord = np.insert(self._cuts, places, new), np.insert(self._chord, places, -1)
        # A column keeps the part that is nearest to it in price, which disturbs the last basis least.
        cell, start, stop = self.cell[chords], self.start[chords], self.stop[chords]
        pivot = np.clip(curves.export_at(cell, self.price[chords]), start, np.nextafter(stop, -np.inf))
        kept = self._cuts.searchsorted(cell_keys(cell, pivot), side="right") - 1
        changed = np.flatnonzero((self._chord[:-1] < 0) & (np.diff(self._cuts.real) == 0))
        self._chord[kept] = chords
        self._write(changed)
        return True

    def _write(self, cuts: Ints) -> None:
        """Put the chords that begin at these cuts into the programme."""
        cell, start, stop = (
            self._cuts.real[cuts].astype(np.intp),
            self._cuts.imag[cuts],
            self._cuts.imag[cuts + 1],
        )
        price = self._curves.mean_price(cell, start, stop)
        length, old = self._market.cells.length[cell], self._chord[cuts] >= 0
        chords = self._chord[cuts[old]]
        self.start[chords], self.stop[chords], self.price[chords] = start[old], stop[old], price[old]
        self._programme.set_bounds(self.columns[chords], np.zeros(len(chords)), (stop - start)[old])
        self._programme.set_costs(self.columns[chords], (price * length)[old])
        new = ~old
        self._chord[cuts[new]] = len(self.cell) + np.arange(new.sum())
        self.cell = np.concatenate([self.cell, cell[new]])
        self.start = np.concatenate([self.start, start[new]])
        self.stop = np.concatenate([self.stop, stop[new]])
        self.price = np.concatenate([self.price, price[new]])
        self.columns = np.concatenate([self.columns, self._programme.columns + np.arange(new.sum())])
        starts, rows = self._market.feeds(cell[new])
        self._programme.add_supplies(
            (price * length)[new], (stop - start)[new], starts, rows, np.ones(len(rows))
        )


def _distinct(keys: np.ndarray) -> np.ndarray:
    keys = np.sort(keys)
    distinct: np.ndarray = keys[np.abs(np.diff(keys, prepend=-1)) > _SHORTEST_MW]
    return distinct
