"""Better results near the good ones: guess from one solved choice, and solve the best guesses."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from fmc_lib.arrays import Flags, Floats
from fmc_lib.clearing.search._guesses import STRICT, Ceilings, guesses
from fmc_lib.clearing.search._progress import Progress
from fmc_lib.clearing.search._trials import Trials
from fmc_lib.clearing.trade import RATIO, Outcome, Solution, Trade, price_response

# A start is a solved choice to guess from. Of its guesses, only so many may differ in fine adjustments alone.
_SOLVES_PER_START, _ALIKE = 8, 2
# EUR of welfare that one EUR of loss counts for, in choosing the next start.
_LOSS_OF_A_START = 3
_STRICTNESS = (STRICT, 1.0, 2.0)
_LOSSES_TO_BAN, _WHILE_UNSECURED = 3, 0.1
_WORK_PER_START = 150_000
# EUR/MWh. Curves are smoothed over about as much as one block moves its own prices.
_FIRST_WIDTH, _LEAST_WIDTH, _MOST_WIDTH = 1.5, 0.3, 30.0


@dataclass
class _Solved:
    trade: Trade
    welfare: float
    promise: float  # as a start; endlessly low once it has been one
    ratios: Floats  # these four are by known block
    room: Floats  # the greatest ratios that it was allowed
    surplus: Floats
    lost: Flags


class Neighbours:
    def __init__(self, trials: Trials, progress: Progress, offer: Callable[[Outcome], bool]) -> None:
        self._trials, self._progress, self._offer = trials, progress, offer
        self._effects = np.zeros(0)
        self._solved: list[_Solved] = []
        self._width = _FIRST_WIDTH

    def search(self, relaxed: Solution, patience: float) -> None:
        """Until so many starts in a row have brought no gain. What earlier searches solved is kept."""
        progress, idle = self._progress, 0.0
        if not len(relaxed.ratios):
            return
        self._catch_up()
        strictness = cycle(_STRICTNESS)
        start: _Solved | None = self._note(relaxed, np.full(len(relaxed.ratios), -1.0))
        while start is not None and not progress.close_enough and idle < patience:
            # Until there is a result with blocks, finding any comes first.
            start.promise, secured = -np.inf, progress.secured
            best = self._from(start, next(strictness) if secured else STRICT)
            # Each offer is a message to every exchange, so only the best of these is made.
            gained = best is not None and self._offer(best)
            idle = 0 if gained else idle + (1 if secured else _WHILE_UNSECURED)
            waiting = (solved for solved in self._solved if solved.promise > -np.inf)
            start = max(waiting, key=lambda solved: solved.promise, default=None)

    def _catch_up(self) -> None:
        """Blocks that have become known since a solve were held in it as they are selected."""
        trials = self._trials
        for solved in self._solved:
            held = trials.choice.ratios[len(solved.ratios) :]
            solved.ratios, solved.room = np.append(solved.ratios, held), np.append(solved.room, held)
            solved.surplus = trials.known.surplus(trials.market.zone_prices(solved.trade))
            solved.lost = np.append(solved.lost, np.zeros(len(held), dtype=bool))

    def _note(self, solution: Solution, room: Floats) -> _Solved:
        trials, known = self._trials, self._trials.known
        # A solution that was allowed any ratio says nothing of who would lose.
        losses = trials.losses(solution) if room.min() >= 0 else np.zeros(len(known))
        welfare, loss = trials.welfare(solution), losses @ (known.lineage @ (solution.ratios * known.volume))
        surplus = known.surplus(trials.market.zone_prices(solution.trade))
        promise = welfare - _LOSS_OF_A_START * float(loss)
        self._solved.append(
            _Solved(solution.trade, welfare, promise, solution.ratios, room, surplus, losses > 0)
        )
        return self._solved[-1]

    def _from(self, start: _Solved, strictness: float) -> Outcome | None:
        trials, known, progress = self._trials, self._trials.known, self._progress
        ratios, room, surplus, lost = (
            np.array([getattr(solved, name) for solved in self._solved])
            for name in ("ratios", "room", "surplus", "lost")
        )
        # The model cannot see that a price sits on a long step. Blocks that keep losing are left out.
        losses, taken = lost.sum(axis=0), (ratios > RATIO).sum(axis=0)
        banned = (
            (losses >= _LOSSES_TO_BAN) & (2 * losses >= taken) & (known.copies == 1) & (strictness == STRICT)
        )
        # A response from another start, with other constraints binding, errs in other ways. That finds more.
        if strictness == STRICT or len(self._effects) != len(known):
            self._effects = self._response(start)
        gains = np.array([solved.welfare for solved in self._solved]) - start.welfare
        ceilings = Ceilings(gains - (surplus * ratios).sum(axis=1), surplus)
        found = guesses(known, start.ratios, start.surplus, self._effects, ceilings, strictness, banned)
        trials.effort.spend(_WORK_PER_START)

        best, to_beat = None, progress.welfare + progress.noise
        solves, lost_here = Counter[bytes](), np.zeros(len(known))
        for guess, hoped in zip(found.ratios, found.hoped.tolist(), strict=True):
            if start.welfare + hoped <= to_beat or guess[lost_here >= _LOSSES_TO_BAN].any():
                continue
            # A block without a minimum is left to the solver, unless the guess rejects it in the money.
            lower, upper = known.stretch(guess)
            upper[(known.min_ratio == 0) & (start.surplus <= 0)] = 1
            upper[known.lineage[upper == 0].any(axis=0)] = 0
            whole = known.min_ratio > 0
            # An earlier answer stands if it had the same blocks, and more room that it did not use.
            stands = (ratios <= upper + RATIO) & np.where(whole, upper == room, upper <= room)
            if solves[upper[whole].tobytes()] == _ALIKE or stands.all(axis=1).any():
                continue
            solves[upper[whole].tobytes()] += 1
            if (solution := trials.solve(lower, upper)) is not None:
                solved = self._note(solution, upper)
                ratios, room = np.vstack([ratios, solved.ratios]), np.vstack([room, upper])
                lost_here += solved.lost
                valid = trials.verdict(solution, to_beat).valid if solved.welfare > to_beat else None
                if valid is not None and valid.welfare > to_beat:
                    best, to_beat = valid, valid.welfare + progress.noise
            if solves.total() == _SOLVES_PER_START:
                break
        return best

    def _response(self, start: _Solved) -> Floats:
        market, known, steps = self._trials.market, self._trials.known, self._trials.known.steps
        in_the_money = steps.surplus(market.zone_prices(start.trade)[:, known.book_zone]) > 0
        profile = known.with_steps(np.where(in_the_money, steps.quantity, 0.0))[0]
        active = market.with_steps(replace(self._trials.choice, ratios=start.ratios).held.steps)
        response = price_response(active, start.trade, known.by_slot(profile), self._width)
        moves = response.diagonal() / known.copies / known.volume
        move = np.average(moves, weights=known.volume / known.copies)
        self._width = float(np.clip(move, _LEAST_WIDTH, _MOST_WIDTH))
        return response
