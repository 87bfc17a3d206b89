"""Better results near the good ones: guess from one solved choice, and solve the best guesses."""

import heapq
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import count, cycle

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.clearing.search._guesses import STRICT, guesses
from fmc_lib.clearing.search._progress import Progress
from fmc_lib.clearing.search._trials import Trials
from fmc_lib.clearing.trade import RATIO, Outcome, Solution, price_response

# A start is a solved choice to guess from. Of its guesses, only so many may differ in fine adjustments alone.
_SOLVES_PER_START, _ALIKE = 8, 2
# EUR of welfare that one EUR of loss counts for, in choosing the next start.
_LOSS_OF_A_START = 3
_STRICTNESS = (STRICT, 1.0, 2.0)
_LOSSES_TO_BAN, _WHILE_UNSECURED = 3, 0.1
_WORK_PER_START = 1.5e5
# EUR/MWh. Curves are smoothed over about as much as one block moves its own prices.
_FIRST_WIDTH, _LEAST_WIDTH, _MOST_WIDTH = 1.5, 0.3, 30.0


class Neighbours:
    def __init__(self, trials: Trials, progress: Progress, offer: Callable[[Outcome], bool]) -> None:
        self._trials, self._known, self._progress, self._offer = trials, trials.known, progress, offer
        self._starts: list[tuple[float, int, Solution]] = []
        self._tried: dict[bytes, list[tuple[Floats, Floats]]] = {}
        self._lost, self._held = np.zeros((2, len(self._known)))
        self._strictness = cycle(_STRICTNESS)
        self._order, self._width = count(), _FIRST_WIDTH

    def search(self, start: Solution, patience: float) -> None:
        """Until so many starts in a row have brought no gain."""
        progress, idle = self._progress, 0.0
        self._starts.append((-np.inf, next(self._order), start))
        while self._starts and not progress.close_enough and idle < patience:
            # Until there is a result with blocks, finding any comes first.
            secured = progress.secured
            best = self._from(heapq.heappop(self._starts)[2], next(self._strictness) if secured else STRICT)
            # Each offer is a message to every exchange, so only the best of these is made.
            idle = (
                0 if best is not None and self._offer(best) else idle + (1 if secured else _WHILE_UNSECURED)
            )

    def _from(self, start: Solution, strictness: float) -> Outcome | None:
        trials, known, progress = self._trials, self._known, self._progress
        prices = trials.market.zone_prices(start.trade)
        surplus, base = known.surplus(prices), trials.welfare(start)
        # The model cannot see that a price sits on a long step. Blocks that keep losing are left out.
        banned = (
            (self._lost >= _LOSSES_TO_BAN)
            & (self._lost > self._held)
            & (known.copies == 1)
            & (strictness == STRICT)
        )
        found = guesses(known, start.ratios, surplus, self._response(start, prices), strictness, banned)
        trials.effort.spend(int(_WORK_PER_START))
        best, to_beat, solves = None, progress.welfare + progress.noise, Counter[bytes]()
        lost_here = np.zeros(len(known))
        for ratios, hoped in zip(found.ratios, found.hoped.tolist(), strict=True):
            if base + hoped <= to_beat or ratios[lost_here >= _LOSSES_TO_BAN].any():
                continue
            # A block without a minimum is left to the solver, unless the guess rejects it in the money.
            lower, upper = known.stretch(ratios)
            upper[(known.min_ratio == 0) & (surplus <= 0)] = 1
            upper[known.lineage[upper == 0].any(axis=0)] = 0
            mark = upper[known.min_ratio > 0].tobytes()
            # An earlier answer stands if it had more room and did not use it.
            earlier = self._tried.setdefault(mark, [])
            if solves[mark] == _ALIKE or any(
                ((used <= upper) & (upper <= room)).all() for used, room in earlier
            ):
                continue
            solves[mark] += 1
            solution = trials.solve(lower, upper)
            earlier.append((upper if solution is None else solution.ratios - RATIO, upper))
            if solution is not None:
                welfare = trials.welfare(solution)
                losses = trials.losses(solution)
                self._lost, self._held = (
                    self._lost + (losses > 0),
                    self._held + ((losses == 0) & (solution.ratios > RATIO)),
                )
                lost_here += losses > 0
                loss = float(losses @ (known.lineage @ (solution.ratios * known.volume)))
                heapq.heappush(self._starts, (_LOSS_OF_A_START * loss - welfare, next(self._order), solution))
                valid = trials.verdict(solution, to_beat).valid if welfare > to_beat else None
                if valid is not None and valid.welfare > to_beat:
                    best, to_beat = valid, valid.welfare + progress.noise
            if solves.total() == _SOLVES_PER_START:
                break
        return best

    def _response(self, start: Solution, prices: Floats) -> Floats:
        market, known, steps = self._trials.market, self._known, self._known.steps
        taken = np.where(steps.surplus(prices[:, known.book_zone]) > 0, steps.quantity, 0.0)
        profile, active = known.with_steps(taken)[0], replace(self._trials.choice, ratios=start.ratios)
        response = price_response(
            market.with_steps(active.held.steps), start.trade, known.by_slot(profile), self._width
        )
        moves = response.diagonal() / known.copies / known.volume
        self._width = float(
            np.clip(np.average(moves, weights=known.volume / known.copies), _LEAST_WIDTH, _MOST_WIDTH)
        )
        return response
