"""Rule 1 for lossy links: at negative prices both directions pay, and welfare must pick one."""

from dataclasses import dataclass

import numpy as np

from fmc_lib.arrays import Ints
from fmc_lib.clearing.trade._blocks import Held
from fmc_lib.clearing.trade._market import Market, Trade
from fmc_lib.clearing.trade._model import Solution, TradeModel
from fmc_lib.clearing.trade._tolerances import EUR_PER_MWH, MW, PAYS
from fmc_lib.solver import Effort

# A stretch of many cells is dear to solve, and gets fewer trials.
_MOST_TRIALS, _CELLS_TRIED = 200, 30_000
_GAIN = 1e-6


@dataclass(frozen=True)
class OneWay:
    solution: Solution | None
    proven: bool  # that no other directions do better with the blocks as they were


def run_one_way(model: TradeModel, solution: Solution, held: Held, effort: Effort) -> OneWay:
    """Close link directions until none burns energy. With blocks fixed, each stretch of periods that are
    tied together is searched alone."""
    market, before = model.market, model.closed
    closed, searched, proven = before, set(), True
    found: Solution | None = solution
    while found is not None and len(weaker := _weaker(market, found.trade)):
        stretch_of = market.edges.searchsorted(market.flow_period[weaker], side="right")
        for stretch in np.unique(stretch_of).tolist():
            best = None
            if stretch not in searched and not len(before):
                first, stop = market.edges[stretch - 1 : stretch + 1].tolist()
                search = _Search(market, first, stop, held, found.trade, effort)
                best, proven = search.best(), proven and search.complete
            if best is None:
                best, proven = weaker[stretch_of == stretch], proven and stretch not in searched
            closed = np.union1d(closed, best)
            searched.add(stretch)
        model.close(closed)
        found = model.solve()
    model.close(before)
    return OneWay(found, proven and not len(before))


def _weaker(market: Market, trade: Trade) -> Ints:
    """Of each link that burns energy, the direction that carries less."""
    forward, backward = market.lossy_links
    weaker: Ints = np.where(trade.flows[forward] >= trade.flows[backward], backward, forward)[
        market.burning(trade)
    ]
    return weaker


class _Search:
    def __init__(
        self, market: Market, first: int, stop: int, held: Held, near: Trade, effort: Effort
    ) -> None:
        self._market, self._first_column = market.part(first, stop), market.flow_starts[first]
        self._model = TradeModel(self._market, effort, near=market.trade_in(near, first, stop))
        self._model.hold(held.part(first, stop))
        forward, backward = (columns.tolist() for columns in self._market.lossy_links)
        self._opposite = dict(zip(forward + backward, backward + forward, strict=True))
        self._trials = min(_MOST_TRIALS, _CELLS_TRIED // (len(self._market.cells.book) + 1))
        self._welfare = -np.inf
        self._closed: list[int] | None = None
        self._trade: Trade | None = None
        self.complete = False

    def best(self) -> Ints | None:
        """The columns to close."""
        self._dive([])
        self.complete = self._explore()
        # A search that was cut short may have left a link idle whose closed direction is the one that pays.
        while not self.complete and self._turn_idle_links():
            pass
        return None if self._closed is None else np.array(self._closed, dtype=np.intp) + self._first_column

    def _burning(self, closed: list[int]) -> list[int]:
        """The directions to close next, the busiest first. None are left if the trade is no better, or is
        the new best."""
        self._model.close(np.array(closed, dtype=np.intp))
        solution = self._model.solve()
        if solution is None:
            return []
        welfare, trade = self._market.welfare(solution.trade) - solution.step_cost, solution.trade
        if welfare <= self._welfare + _GAIN:
            return []
        weaker = _weaker(self._market, trade)
        if not len(weaker):
            self._welfare, self._closed, self._trade = welfare, closed, trade
        return list(weaker[np.argsort(-trade.flows[weaker], kind="stable")].tolist())

    def _dive(self, closed: list[int]) -> bool:
        before = self._welfare
        while burning := self._burning(closed):
            closed = closed + burning
        return self._welfare > before

    def _explore(self) -> bool:
        waiting: list[list[int]] = [[]]
        for trial in range(_MOST_TRIALS):
            if not waiting or (trial >= self._trials and self._closed is not None):
                break
            if burning := self._burning(closed := waiting.pop()):
                waiting += [[*closed, self._opposite[burning[0]]], [*closed, burning[0]]]
        return not waiting

    def _turn_idle_links(self) -> bool:
        if self._trade is None or self._closed is None:
            return False
        closed, flows, margins = self._closed, self._trade.flows, self._market.flow_margins(self._trade)
        idle = [c for c in closed if flows[self._opposite[c]] <= MW and margins[c] > EUR_PER_MWH]
        if not idle:
            return False

        def turned(turn: list[int]) -> list[int]:
            return [self._opposite[c] if c in turn else c for c in closed]

        # Ramps can leave each link content alone and all of them wrong together. Letting the open directions
        # run backward shows which to turn; if none does, there are prices at which all pay both ways.
        shut, opened = np.array(idle), np.array([self._opposite[c] for c in idle])
        self._model.close(np.array(closed))
        trial = self._model.with_reversal(opened, self._market.upper[shut], 2 * PAYS)
        if trial is not None and self._dive(turned(shut[trial.trade.flows[opened] < -MW].tolist())):
            return True
        return any(self._dive(turned([column])) for column in idle[: self._trials])
