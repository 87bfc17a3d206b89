"""Steps as the solver sees them. Most are far from the price, and need no column of their own."""

import numpy as np
from scipy import sparse

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.trade._market import Market, Trade
from fmc_lib.clearing.trade._steps import ComplexSteps
from fmc_lib.solver import LinearProgramme

# One wild price would otherwise open every step of its slot.
_OPENED_PER_SLOT = 24


class StepColumns:
    """A step that was in the money at the last prices counts in full, and any other not at all. It gets a
    column for the difference only when a price passes it."""

    def __init__(
        self, market: Market, programme: LinearProgramme, steps: ComplexSteps, near: Trade | None
    ) -> None:
        self.steps, self._programme = steps, programme
        self.cell = market.step_cell[steps.period, steps.book]
        self.row = market.cell_rows[self.cell]
        margin = np.zeros(len(steps)) if near is None else self._margins(near)
        self.assumed: Floats = np.where(margin > 0, steps.quantity, 0.0)
        self._direction = np.where(margin > 0, -1.0, 1.0) * np.sign(steps.quantity)
        self._distance = np.abs(margin)
        self._column = np.full(len(steps), -1)

    def taken(self, values: Floats, ratios: Floats | float) -> Floats:
        """Net export by step, given its block's ratio."""
        taken: Floats = self.assumed * ratios + np.where(
            self._column < 0, 0, self._direction * values[self._column]
        )
        return taken

    def passed(self, trade: Trade, among: Flags | bool, accuracy: float) -> Ints:
        """Those without a column that are on the wrong side of their price, and nearest to the last."""
        gain = self._direction * (trade.prices[self.row] - self.steps.price)
        wrong = np.flatnonzero((self._column < 0) & (gain > accuracy) & among)
        wrong = wrong[np.lexsort((self._distance[wrong], self.row[wrong]))]
        row = self.row[wrong]
        return wrong[np.arange(len(wrong)) - row.searchsorted(row) < _OPENED_PER_SLOT]

    def unopened(self) -> Ints:
        return np.flatnonzero(self._column < 0)

    def misplaced(self, trade: Trade, taken: Floats, ratios: Floats | float, mw: float, eur: float) -> Flags:
        """Rule 4, by step."""
        used, most = taken * np.sign(self.steps.quantity), np.abs(self.steps.quantity) * ratios
        margin = self._margins(trade)
        return (used < np.where(margin > eur, most, 0) - mw) | (used > np.where(margin < -eur, 0, most) + mw)

    def open(self, steps: Ints) -> None:
        direction, size = self._direction[steps], np.abs(self.steps.quantity[steps])
        self._column[steps] = self._programme.columns + np.arange(len(steps))
        starts = np.arange(len(steps))
        self._programme.add_supplies(
            direction * self.steps.price[steps], size, starts, self.row[steps], direction
        )

    def tie(self, steps: Ints, block_columns: Ints, scale: Floats) -> None:
        """Keeps each within its block's ratio, which is that column over `scale`."""
        count, size = len(steps), np.abs(self.steps.quantity[steps])
        columns = np.column_stack([block_columns, self._column[steps]]).ravel()
        factors = np.column_stack([-size / scale, np.ones(count)]).ravel()
        rows = sparse.csr_array(
            (factors, columns, 2 * np.arange(count + 1)), (count, self._programme.columns)
        )
        self._programme.add_rows(np.full(count, -np.inf), np.zeros(count), rows)

    def retire(self) -> None:
        columns = self._column[self._column >= 0]
        self._programme.set_bounds(np.sort(columns), *np.zeros((2, len(columns))))

    def _margins(self, trade: Trade) -> Floats:
        margins: Floats = np.sign(self.steps.quantity) * (trade.prices[self.row] - self.steps.price)
        return margins
