"""Rule 1 for lossy links: at negative prices both directions pay, and welfare must pick one."""

from dataclasses import dataclass

import numpy as np

from fmc_lib.arrays import Floats, Ints
from fmc_lib.clearing.trade._market import Market, Trade
from fmc_lib.clearing.trade._model import Solution, TradeModel
from fmc_lib.clearing.trade._tolerances import EUR_PER_MWH, MW
from fmc_lib.solver import Effort

_MOST_TRIALS = 200
_GAIN = 1e-6


@dataclass(frozen=True)
class OneWay:
    solution: Solution | None
    proven: bool  # that no other directions do better with the blocks as they were


def run_one_way(model: TradeModel, solution: Solution, block_export: Floats, effort: Effort) -> OneWay:
    """Close link directions until none burns energy. With blocks fixed, each period is searched alone."""
    market, before = model.market, model.closed
    closed, searched, proven = before, set(), True
    found: Solution | None = solution
    while found is not None and (burning := market.burning(found.trade)).any():
        weaker = _weaker(market, found.trade)[burning]
        for period in np.unique(market.flow_period[weaker]).tolist():
            best = None
            if period not in searched and not len(before):
                search = _PeriodSearch(market, period, block_export, effort)
                best, proven = search.best(), proven and search.complete
            if best is None:
                best, proven = weaker[market.flow_period[weaker] == period], proven and period not in searched
            closed = np.union1d(closed, best)
            searched.add(period)
        model.close(closed)
        found = model.solve()
    model.close(before)
    return OneWay(found, proven and not len(before))


def _weaker(market: Market, trade: Trade) -> Ints:
    forward, backward = market.lossy_links
    return np.where(trade.flows[forward] >= trade.flows[backward], backward, forward)


class _PeriodSearch:
    def __init__(self, market: Market, period: int, block_export: Floats, effort: Effort) -> None:
        self._market = market.part(period, period + 1)
        self._first_column = market.flow_starts[period]
        self._model = TradeModel(self._market, effort)
        self._model.shift(block_export[period * market.zones : (period + 1) * market.zones])
        forward, backward = (columns.tolist() for columns in self._market.lossy_links)
        self._opposite = dict(zip(forward + backward, backward + forward, strict=True))
        self._welfare = -np.inf
        self._closed: list[int] | None = None
        self._trade: Trade | None = None
        self.complete = False

    def best(self) -> Ints | None:
        """The columns to close."""
        self.complete = self._explore([])
        # A search that was cut short may have left a link idle whose closed direction is the one that pays.
        while not self.complete and self._turn_idle_link():
            pass
        return None if self._closed is None else np.array(self._closed, dtype=np.intp) + self._first_column

    def _explore(self, closed: list[int]) -> bool:
        waiting = [closed]
        for _ in range(_MOST_TRIALS):
            closed = waiting.pop()
            self._model.close(np.array(closed, dtype=np.intp))
            solution = self._model.solve()
            if (
                solution is not None
                and (welfare := self._market.welfare(solution.trade)) > self._welfare + _GAIN
            ):
                burning = _weaker(self._market, solution.trade)[self._market.burning(solution.trade)]
                if len(burning):
                    column = int(burning[solution.trade.flows[burning].argmax()])
                    waiting += [[*closed, self._opposite[column]], [*closed, column]]
                else:
                    self._welfare, self._closed, self._trade = welfare, closed, solution.trade
            if not waiting:
                return True
        return False

    def _turn_idle_link(self) -> bool:
        if self._trade is None or self._closed is None:
            return False
        welfare, closed, flows = self._welfare, self._closed, self._trade.flows
        margins = self._market.flow_margins(self._trade)
        for column in closed:
            if flows[self._opposite[column]] <= MW and margins[column] > EUR_PER_MWH:
                self._explore([self._opposite[other] if other == column else other for other in closed])
                if self._welfare > welfare:
                    return True
        return False
