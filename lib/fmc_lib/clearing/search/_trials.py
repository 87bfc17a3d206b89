"""The known blocks at one range of ratios after another, with the others held as they are selected."""

from dataclasses import replace

import numpy as np

from fmc_lib.arrays import Floats, Ints
from fmc_lib.clearing.trade import (
    EXACT,
    Choice,
    Market,
    Outcome,
    Solution,
    Trade,
    TradeModel,
    Verdict,
    judged,
    run_one_way,
)
from fmc_lib.solver import Effort

ALL_OPEN: Ints = np.zeros(0, dtype=np.intp)


class Trials:
    def __init__(self, market: Market, choice: Choice, effort: Effort, near: Trade | None) -> None:
        self.market, self.effort, self.model = market, effort, TradeModel(market, effort, near)
        self.learn(choice)

    def learn(self, choice: Choice) -> None:
        self.choice, self.known = choice, choice.known
        self.model.free(choice.known)
        self.model.hold(choice.hidden)

    def solve(
        self, lower: Floats, upper: Floats, accuracy: float = EXACT, closed: Ints = ALL_OPEN
    ) -> Solution | None:
        self.model.bound(lower, upper, closed)
        return self.model.solve(accuracy)

    def welfare(self, solution: Solution) -> float:
        blocks = self.choice.hidden_cost + float(self.known.cost @ solution.ratios)
        return self.market.welfare(solution.trade) - solution.step_cost - blocks

    def bound(self, solution: Solution, margins: Floats) -> float:
        """On every trade within the last ranges, from the solution's prices and its blocks' margins."""
        model, trade, flows = self.model, solution.trade, len(self.market.cost)
        known = margins @ np.where(margins > 0, model.upper[flows:], model.lower[flows:])
        known += solution.rule_prices @ self.known.rules[1]
        hidden = self.choice.hidden_surplus(self.market.zone_prices(trade))
        return self.market.greatest_surplus(trade, model.upper[:flows]) + float(known + hidden)

    def losses(self, solution: Solution) -> Floats:
        """EUR/MWh by which each block breaks rule 5 at the solver's own prices."""
        prices = self.market.published(self.market.zone_prices(solution.trade))
        return self.known.losses(self.known.snapped(solution.ratios), prices)

    def verdict(self, relaxed: Solution, least_welfare: float) -> Verdict:
        """On the last solution, which is exact and has ratios that are allowed. If it is worth less than
        `least_welfare`, it need not be made valid."""
        market, known, ratios = self.market, self.known, self.known.snapped(relaxed.ratios)
        solution: Solution | None = relaxed
        divisible = (self.model.upper[len(market.cost) :] > 0) & (known.min_ratio < 1)
        burning, proven = market.burning(relaxed.trade).any(), True
        if burning:
            one_way = run_one_way(self.model, relaxed, replace(self.choice, ratios=ratios).held, self.effort)
            solution, proven = one_way.solution, one_way.proven and not divisible.any()
        if solution is None or known.shortfall(solution.ratios).any():
            return Verdict(None, proven and solution is None)
        choice = replace(self.choice, ratios=known.snapped(solution.ratios))
        proven &= bool((known.count(choice.ratios) == known.count(ratios)).all())
        if self.welfare(solution) < least_welfare:
            return Verdict(None, proven)
        verdict = judged(Outcome.of(market, choice, solution.trade), self.effort)
        if verdict.valid is not None:
            return Verdict(verdict.valid, proven and verdict.final)
        # A ratio that welfare would not pick may still be valid, unless the block is alone.
        return Verdict(None, not burning and verdict.final and not (divisible & ~known.lone).any())
