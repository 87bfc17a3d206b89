"""With every block fixed, runs of periods that nothing ties together are solved side by side."""

import os
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from fmc_lib.clearing.trade._blocks import Held
from fmc_lib.clearing.trade._directions import run_one_way
from fmc_lib.clearing.trade._market import Market, Trade
from fmc_lib.clearing.trade._model import EXACT, TradeModel
from fmc_lib.solver import Effort

# Smaller programmes cost more in Python than they save in the solver; larger ones make each pivot dearer.
_SLOTS_PER_RUN = 600


class _Run:
    def __init__(self, market: Market, first: int, stop: int, effort: Effort, near: Trade | None) -> None:
        self._market, self._effort, self._periods = market.part(first, stop), effort, (first, stop)
        self._model: TradeModel | None = None
        self._last = None if near is None else market.trade_in(near, first, stop)

    def trade(self, held: Held, accuracy: float) -> Trade | None:
        if self._model is None or self._model.cluttered:
            self._model = TradeModel(self._market, self._effort, near=self._last)
        held = held.part(*self._periods)
        self._model.hold(held)
        solution = self._model.solve(accuracy)
        if solution is not None:
            self._last = solution.trade
            if accuracy == EXACT:
                solution = run_one_way(self._model, solution, held, self._effort).solution
        return None if solution is None else solution.trade


class PeriodModels:
    def __init__(self, market: Market, effort: Effort, near: Trade | None = None) -> None:
        runs = min(market.periods, -(-market.periods * market.zones // _SLOTS_PER_RUN))
        even = np.linspace(0, market.periods, runs + 1).round()
        edges = np.unique(market.edges[market.edges.searchsorted(even)]).tolist()
        self._runs = [_Run(market, first, stop, effort, near) for first, stop in pairwise(edges)]
        self._pool = ThreadPoolExecutor(min(runs, os.cpu_count() or 1))

    def trade(self, held: Held, accuracy: float) -> Trade | None:
        """The best trade, or None if there is none. Only an exact one keeps lossy links to one direction."""
        each = self._pool.map if len(self._runs) > 1 else map
        parts = list(each(lambda run: run.trade(held, accuracy), self._runs))
        found = [part for part in parts if part is not None]
        return Trade.joined(found) if len(found) == len(parts) else None
