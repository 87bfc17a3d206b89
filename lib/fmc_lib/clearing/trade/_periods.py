"""With every block fixed, periods are independent: runs of them are solved side by side."""

import os
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.clearing.trade._directions import run_one_way
from fmc_lib.clearing.trade._market import Market, Trade
from fmc_lib.clearing.trade._model import EXACT, TradeModel
from fmc_lib.solver import Effort

# Smaller programmes cost more in Python than they save in the solver; larger ones make each pivot dearer.
_CELLS_PER_RUN = 600


class _Run:
    def __init__(self, market: Market, first: int, stop: int, effort: Effort) -> None:
        self._market, self._effort = market.part(first, stop), effort
        self._cells = slice(first * market.zones, stop * market.zones)
        self._model: TradeModel | None = None
        self._last: Trade | None = None

    def trade(self, block_export: Floats, accuracy: float) -> Trade | None:
        if self._model is None or self._model.cluttered:
            self._model = TradeModel(self._market, self._effort, near=self._last)
        self._model.shift(block_export[self._cells])
        solution = self._model.solve(accuracy)
        if solution is not None:
            self._last = solution.trade
            if accuracy == EXACT:
                solution = run_one_way(
                    self._model, solution, block_export[self._cells], self._effort
                ).solution
        return None if solution is None else solution.trade


class PeriodModels:
    def __init__(self, market: Market, effort: Effort) -> None:
        runs = min(market.periods, -(-market.periods * market.zones // _CELLS_PER_RUN))
        edges = np.linspace(0, market.periods, runs + 1).round().astype(int).tolist()
        self._runs = [_Run(market, first, stop, effort) for first, stop in pairwise(edges)]
        self._pool = ThreadPoolExecutor(min(runs, os.cpu_count() or 1))

    def trade(self, block_export: Floats, accuracy: float) -> Trade | None:
        """The best trade, or None if there is none. Only an exact one keeps lossy links to one direction."""
        each = self._pool.map if len(self._runs) > 1 else map
        parts = list(each(lambda run: run.trade(block_export, accuracy), self._runs))
        found = [part for part in parts if part is not None]
        return Trade.joined(found) if len(found) == len(parts) else None
