"""The rounds in which exchanges choose blocks at the coordinator's prices, and disclose none."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.clearing.search._exchanges import Exchanges
from fmc_lib.clearing.search._progress import FEW_BLOCKS, MANY_BLOCKS, Progress
from fmc_lib.clearing.search._review import distinct_blocks, with_blocks
from fmc_lib.clearing.trade import (
    EXACT,
    BookId,
    Choice,
    ComplexSteps,
    Market,
    Outcome,
    PeriodModels,
    Trade,
    judged,
)
from fmc_schemas import Reselection, ZoneCurves

_Aim = Literal["welfare", "no_loss", "refill"]

_MOST_WELFARE_ROUNDS = 14
# The least share of the gap that a round must promise to close.
_WORTH_A_ROUND = 0.05
# With many blocks, one round is cautious once the gap is this share of the gain so far. Its blocks must spare
# this share of the last move in prices.
_SECURED_WITHIN, _CAUTION = 0.01, 0.5
_MOST_REFILLS = 3
_MOST_REPAIRS = 30
# Rounds to keep in hand for making a selection valid when a limit draws near.
_ROUNDS_TO_REPAIR = 4
# Slopes are measured over at least this share of a curve, to smooth its steps.
_SMOOTHING = 0.01


@dataclass(frozen=True)
class _Answer:
    choice: Choice
    gain: float
    losing: bool
    changed: bool


class Rounds:
    def __init__(
        self, market: Market, books: Mapping[BookId, ZoneCurves], exchanges: Exchanges, progress: Progress
    ) -> None:
        self._market, self._exchanges, self._progress = market, exchanges, progress
        self._asked = with_blocks(market, books)
        self._models = PeriodModels(market, progress.effort)
        self._numbers = count(1)
        self._damping = 1.0
        self._mean: Trade | None = None
        curves = market.curves
        self._range = curves.most - curves.least
        self._reach = 4 * _SMOOTHING * self._range
        self._books, self._blocks = books, distinct_blocks(books)

    def start(self) -> Outcome | None:
        """With no block accepted, a result is valid wherever the domain can be met."""
        outcome = self._clear(Choice.of_no_blocks(self._market), EXACT)
        if outcome is not None:
            self._progress.tighten(first_bound(self._market, self._books, outcome.trade))
            self._progress.record(outcome, valid=True)
        return outcome

    def run(self, outcome: Outcome) -> Outcome:
        """Returns the selection to go on from, which need not be valid."""
        progress = self._progress
        if not self._asked:
            return outcome
        rough = self._raise_welfare(outcome)
        # Few blocks can often be settled with none disclosed, and many come within their gap. In between, the
        # search at the margin is the quicker way to a valid result, unless a limit is near.
        pressed = progress.hurried or progress.iterations_left <= 2 * _ROUNDS_TO_REPAIR
        if FEW_BLOCKS < self._blocks <= MANY_BLOCKS and not pressed:
            return rough
        self.remove_losses(rough)
        best = progress.best
        return best if best and (progress.secured or self._blocks <= FEW_BLOCKS) else rough

    def _raise_welfare(self, outcome: Outcome) -> Outcome:
        """Keep a round only if welfare rose, so that nothing cycles."""
        progress, failures, first = self._progress, 0, outcome
        moved, secured = (
            0.0,
            self._blocks <= MANY_BLOCKS or not all(self._books[b].distinct_blocks for b in self._asked),
        )
        for _ in range(_MOST_WELFARE_ROUNDS):
            began = self._busy_time()
            answer = None
            if not secured and progress.bound - outcome.welfare < _SECURED_WITHIN * (
                outcome.welfare - first.welfare
            ):
                secured, (outcome, answer) = True, self._secure(outcome, _CAUTION * moved)
            answer = answer or self._ask(outcome, "welfare", 1 if failures else None)
            if not answer.changed or answer.gain < (progress.bound - outcome.welfare) * _WORTH_A_ROUND:
                break
            expected = min(answer.gain, progress.bound - outcome.welfare)
            trial = self._clear(answer.choice, self._accuracy(outcome, expected))
            self._learn(outcome, answer, trial)
            if trial is not None:
                progress.record(trial, valid=False)
            if trial is not None and trial.welfare > outcome.welfare:
                moved = float(
                    np.sqrt(np.mean((trial.trade.prices - outcome.trade.prices)[self._market.zone_rows] ** 2))
                )
                outcome = trial
            else:
                failures += 1
            near = progress.bound - outcome.welfare < progress.gap / 2
            if failures >= 3 or near or self._must_hurry(began):
                break
        return outcome

    def _secure(self, outcome: Outcome, caution: float) -> tuple[Outcome, _Answer | None]:
        """A good valid result, long before the last: of blocks that can spare what prices may yet move."""
        careful = self._clear(self._ask(outcome, "welfare", None, caution).choice, EXACT)
        if careful is None:
            return outcome, None
        answer = self._ask(careful, "welfare", None)
        self._progress.record(careful, valid=not answer.losing)
        return careful, answer

    def remove_losses(self, rough: Outcome) -> None:
        """Drop the blocks that lose, and put others in their place, until a round leaves none."""
        progress = self._progress
        outcome, repaired = self._clear(rough.choice, EXACT), False
        for refills in range(_MOST_REPAIRS):
            if outcome is None:
                return
            began = self._busy_time()
            refill = (
                refills < _MOST_REFILLS
                and progress.iterations_left > _ROUNDS_TO_REPAIR
                and not progress.hurried
            )
            answer = self._ask(outcome, "refill" if refill else "no_loss", 2)
            progress.record(outcome, valid=not answer.losing)
            # Once a selection is valid, putting more back is for the search at the margin.
            if not answer.changed or progress.close_enough or (repaired and answer.losing):
                return
            repaired = not answer.losing
            self._must_hurry(began)
            outcome = self._clear(answer.choice, EXACT)

    def _busy_time(self) -> float:
        return time.monotonic() - self._exchanges.waited

    def _must_hurry(self, round_began: float) -> bool:
        progress = self._progress
        progress.hurry_unless_there_is((_ROUNDS_TO_REPAIR + 2) * (self._busy_time() - round_began))
        return progress.hurried or progress.iterations_left <= _ROUNDS_TO_REPAIR

    def _accuracy(self, outcome: Outcome, expected_gain: float) -> float:
        """How far prices may be off, at a cost in welfare that is small beside the gain."""
        depth = (1 / self._slopes(outcome.trade)).sum()
        return float(np.clip(np.sqrt(max(expected_gain, 0) / depth) / 2, 0.01, 2.0))

    def _clear(self, choice: Choice, accuracy: float) -> Outcome | None:
        market, trade = self._market, self._models.trade(choice.held, accuracy)
        if trade is None:
            return None
        outcome = Outcome.of(market, choice, trade)
        if accuracy == EXACT and (len(market.lossy_links[0]) or len(outcome.losing_longer())):
            return judged(outcome, self._progress.effort).valid
        return outcome

    def _ask(self, outcome: Outcome, aim: _Aim, most_changes: int | None, caution: float = 0.0) -> _Answer:
        market, choice, number = self._market, outcome.choice, next(self._numbers)
        self._progress.go_on()
        mean = self._average(outcome)
        prices, bound_prices = market.book_prices(outcome.trade), market.book_prices(mean)
        slopes = self._damping * self._slopes(outcome.trade).T[market.book_zone]
        proposals = self._exchanges.reselect(
            {
                book: Reselection(
                    selection=choice.selections[book],
                    prices=prices[index],
                    proposal=number,
                    aim=aim,
                    price_slopes=slopes[index].tolist(),
                    most_changes=most_changes,
                    caution=caution,
                    bound_prices=bound_prices[index],
                )
                for book, index in self._asked.items()
            }
        )
        answers = [proposals[book] for book in self._asked]
        self._progress.tighten(
            market.greatest_surplus(mean) + sum(answer.greatest_surplus for answer in answers)
        )
        export, shifts = choice.hidden_export.copy(), zip(self._asked.values(), answers, strict=True)
        export[list(self._asked.values())] = [answer.shift.net_export for answer in answers]
        proposed = replace(
            choice,
            selections={**choice.selections, **dict.fromkeys(self._asked, number)},
            hidden_export=export,
            hidden_steps=ComplexSteps.from_messages([(n, -1, answer.shift.steps) for n, answer in shifts]),
            hidden_cost=sum(answer.shift.cost for answer in answers),
        )
        return _Answer(
            proposed,
            gain=sum(answer.gain for answer in answers),
            losing=any(answer.losing for answer in answers),
            changed=proposed.cost != choice.cost
            or not np.array_equal(proposed.export, choice.export)
            or not proposed.hidden_steps.same_as(choice.hidden_steps),
        )

    def _average(self, outcome: Outcome) -> Trade:
        """Any prices bound the welfare. Near the end, a running mean jumps less than one round's do."""
        trade, mean = outcome.trade, self._mean
        if mean is not None and self._progress.bound - outcome.welfare < 10 * self._progress.gap:
            prices, shadow_prices = (
                (mean.prices + trade.prices) / 2,
                (mean.shadow_prices + trade.shadow_prices) / 2,
            )
            trade = replace(trade, prices=prices, shadow_prices=shadow_prices)
        self._mean = trade
        return trade

    def _slopes(self, trade: Trade) -> Floats:
        """How far one more MW lowers a zone's price, if its neighbours help only a little."""
        market, curves = self._market, self._market.curves
        ends = [np.clip(trade.export + side * self._reach, curves.least, curves.most) for side in (-1, 1)]
        low, high = curves.price_range(ends[0])[1], curves.price_range(ends[1])[0]
        width = ends[1] - ends[0]
        rise = np.subtract(high, low, out=np.ones(len(width)), where=np.isfinite(high) & np.isfinite(low))
        # A longer order sees only its share of a move in one period, but blocks move many at once.
        depth = (market.supplies @ (width / rise.clip(1.0)))[market.zone_rows].reshape(market.periods, -1)
        slopes: Floats = 1 / np.maximum(depth, depth.mean(axis=1, keepdims=True) / 5).clip(1e-3)
        return slopes

    def _learn(self, outcome: Outcome, answer: _Answer, trial: Outcome | None) -> None:
        """Set the damping to what would have foretold this round's effect on prices."""
        market, prices = self._market, self._market.zone_prices(outcome.trade)
        move = np.zeros(len(outcome.trade.prices))
        move[market.zone_rows] = np.abs(answer.choice.held.export - outcome.choice.held.export).ravel()
        # Each curve takes its share of its zone's move.
        share = self._range / (market.means @ (market.supplies @ self._range)).clip(1e-9)
        self._reach = np.maximum(market.means @ move * share / 2, _SMOOTHING * self._range)
        at_old_prices = answer.choice.hidden_surplus(prices) - outcome.choice.hidden_surplus(prices)
        expected = float(at_old_prices - answer.gain)
        found = np.inf if trial is None else at_old_prices - (trial.welfare - outcome.welfare)
        self._damping *= float(np.clip(found / max(expected, 1e-9), 0.5, 4.0))


def first_bound(market: Market, books: Mapping[BookId, ZoneCurves], trade: Trade) -> float:
    """Before any exchange has been asked: no block is priced beyond its zone's limits."""
    prices, blocks = market.zone_prices(trade), 0.0
    for book, index in zip(map(books.__getitem__, market.books), market.book_zone, strict=True):
        blocks += book.block_sales @ (prices[:, index] - market.price_min[index]).clip(0)
        blocks += book.block_purchases @ (market.price_max[index] - prices[:, index]).clip(0)
    return market.greatest_surplus(trade) + float(blocks)
