"""The search at the margin: exchanges disclose the blocks that are in doubt, and they are decided together.

At any prices, a result that changes a hidden family is below the bound by at least that family's lead. So
only families whose lead is less than the gap can matter, and a finished tree over them proves the optimum.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fmc_lib.clearing.search._exchanges import Exchanges
from fmc_lib.clearing.search._neighbours import Neighbours
from fmc_lib.clearing.search._progress import FEW_BLOCKS, MANY_BLOCKS, Progress
from fmc_lib.clearing.search._review import distinct_blocks, review, with_blocks
from fmc_lib.clearing.search._tree import Tree
from fmc_lib.clearing.search._trials import Trials
from fmc_lib.clearing.trade import (
    ONE_PERIOD,
    BookId,
    Choice,
    Market,
    Outcome,
    Solution,
    Trade,
    break_ties,
    fairness,
)
from fmc_schemas import Lead, Margin, MarginInquiry, ZoneCurves

# The search may ask for this share of the blocks, or this many; objections add a few. Told to go on, it may
# ask for twice the share.
_DISCLOSED_SHARE, _DISCLOSED_BLOCKS = 0.044, 100
# The first question asks for the leads within this share of the gap, and leaves room for later ones.
_FIRST_REACH, _FIRST_QUOTA = 0.1, 0.6
_MOST_WIDENINGS = 12
# What may pass without a gain: starts of the search nearby, before and after the blocks in doubt are asked
# for; and work in the tree, in units of `Effort`, some 5 million to the second.
_FIRST_STARTS, _STARTS = 1, 5
_TREE_WORK, _PROOF_WORK = 5e5, 2e7
_ROUGH = 0.001


class _MoreKnown(Exception):
    """An objection has disclosed blocks that the tree does not hold."""


@dataclass(frozen=True)
class _Survey:
    """The hidden families, seen from one set of prices."""

    trade: Trade
    bound: float
    leads: list[Lead]


class MarginSearch:
    def __init__(
        self,
        market: Market,
        books: Mapping[BookId, ZoneCurves],
        exchanges: Exchanges,
        progress: Progress,
        start: Outcome | None,
    ) -> None:
        self._market, self._exchanges, self._progress, self._start = market, exchanges, progress, start
        self._choice = Choice.of_no_blocks(market) if start is None else start.choice
        self._asked = with_blocks(market, books)
        self._divisible = market.book_zone[
            [n for book, n in self._asked.items() if books[book].divisible_blocks]
        ]
        self._blocks, patient = distinct_blocks(books), progress.limits.patience > 1
        self._proving = self._blocks <= FEW_BLOCKS or progress.limits.gap is not None
        self._whole: set[BookId] = set()  # those that can go by whole blocks
        self._quota = max(_DISCLOSED_SHARE * self._blocks * (2 if patient else 1), _DISCLOSED_BLOCKS)

    def run(self) -> None:
        progress = self._progress
        if self._start is None:
            # Only blocks can meet the domain, and there are no prices yet to tell which.
            self._learn(self._inquire(None, np.finfo(float).max))
        elif self._asked:
            survey = self._survey(self._start.trade)
            reach = _FIRST_REACH * (survey.bound - self._start.welfare)
            if not progress.close_enough:
                self._widen(
                    survey,
                    reach if FEW_BLOCKS < self._blocks <= MANY_BLOCKS else -progress.noise,
                    _FIRST_QUOTA,
                )
        if progress.close_enough:
            return
        trials = Trials(
            self._market, self._choice, progress.effort, self._start.trade if self._start else None
        )
        neighbours = Neighbours(trials, progress, self._offer)
        while not progress.close_enough:
            with suppress(_MoreKnown):
                self._search(trials, neighbours)
                return

    def _search(self, trials: Trials, neighbours: Neighbours) -> None:
        progress = self._progress
        # Bring in the families that would rather be selected otherwise, until the prices leave none.
        for widenings_left in reversed(range(_MOST_WIDENINGS)):
            if (relaxed := self._relaxed(trials)) is None:
                return
            survey = self._survey(relaxed.trade)
            if progress.close_enough or not widenings_left or self._widen(survey, -progress.noise) is None:
                break
        assert relaxed is not None
        # A short search first narrows the gap, and with it what has to be disclosed.
        neighbours.search(relaxed, _FIRST_STARTS)
        if self._blocks <= FEW_BLOCKS:
            self._explore(trials, survey, _TREE_WORK)
        in_doubt = survey.bound - progress.welfare - progress.gap + progress.noise
        if not progress.close_enough and (leads := self._widen(survey, in_doubt)) is not None:
            survey = replace(survey, leads=leads)
            relaxed = self._relaxed(trials)
        if relaxed is not None:
            neighbours.search(relaxed, _STARTS * min(progress.limits.patience, 10))
        work = _PROOF_WORK if self._blocks <= FEW_BLOCKS else _TREE_WORK
        if not self._proving and survey.leads and survey.leads[0].surplus < 1:
            work /= 5  # No tree can take the bound below that of a hidden family.
        self._explore(trials, survey, work * progress.limits.patience)

    def _relaxed(self, trials: Trials) -> Solution | None:
        """The best trade if any ratio were allowed and losses did not count."""
        if trials.choice is not self._choice:
            trials.learn(self._choice)
        nothing = np.zeros(len(trials.known))
        return trials.solve(nothing, nothing + 1, _ROUGH)

    def _without_a_gain(self, work: float) -> Callable[[], bool]:
        """Says when this much work has been done, from now or from the last better result."""
        progress, began = self._progress, self._progress.effort.work
        return lambda: progress.effort.work > max(began, progress.work_at_best) + work

    def _explore(self, trials: Trials, survey: _Survey, work: float) -> None:
        progress = self._progress
        least_lead = min(
            survey.leads[0].surplus if survey.leads else np.inf, self._cost_of_limits(survey.trade)
        )
        tree = Tree(trials, progress, self._offer)
        try:
            tree.search(self._without_a_gain(work))
        finally:
            progress.tighten(max(tree.bound, progress.welfare, survey.bound - max(least_lead, 0)))

    def _cost_of_limits(self, trade: Trade) -> float:
        """Beyond a price limit, a divisible block is at the money at other prices than the tree assumes."""
        market, curves = self._market, self._market.curves
        prices, short = market.cell_prices(trade), market.cells.kind == ONE_PERIOD
        forgone = (
            market.supplies
            @ (short * (curves.surplus(prices) - prices * end + curves.cost_at(curves.cells, end)))
            for end in (curves.least, curves.most)
        )
        by_slot = np.minimum(*forgone)[market.zone_rows].reshape(market.periods, market.zones)
        return float(by_slot[:, self._divisible].min(initial=np.inf))

    def _survey(self, trade: Trade) -> _Survey:
        margins = self._inquire(trade, None)
        bound = self._market.greatest_surplus(trade) + sum(own.greatest_surplus for own in margins.values())
        self._progress.tighten(bound)
        return _Survey(trade, bound, self._leads(margins))

    @staticmethod
    def _leads(margins: Mapping[BookId, Margin]) -> list[Lead]:
        return sorted(
            (lead for margin in margins.values() for lead in margin.leads), key=lambda lead: lead.surplus
        )

    def _widen(self, survey: _Survey, below: float, share: float = 1.0) -> list[Lead] | None:
        """Ask for the families whose lead is below this, as far as this share of the quota goes. Returns the
        leads that are left, or None if there was nothing to ask for."""
        room, by_whole = share * self._quota - self._choice.known.members, not self._proving
        leads = sorted(
            (lead.whole if by_whole and lead.whole is not None else lead.surplus, lead.blocks)
            for lead in survey.leads
        )
        for lead, blocks in leads:
            room -= blocks
            if room < 0:
                below = min(below, lead)
                break
        if not leads or leads[0][0] >= below:
            return None
        margins = self._inquire(survey.trade, below)
        self._learn(margins)
        return self._leads(margins)

    def _inquire(self, trade: Trade | None, disclose_below: float | None) -> dict[BookId, Margin]:
        market = self._market
        if not self._asked:
            return {}
        self._progress.go_on()
        prices = [[0.0] * market.periods] * len(market.books) if trade is None else market.book_prices(trade)
        choices = self._choice.messages()
        margins = self._exchanges.margin(
            {
                book: MarginInquiry(
                    choice=choices[book],
                    prices=prices[index],
                    disclose_below=disclose_below,
                    by_whole_blocks=not self._proving and book in self._whole,
                )
                for book, index in self._asked.items()
            }
        )
        self._whole |= {
            book for book, own in margins.items() if any(lead.whole is not None for lead in own.leads)
        }
        return {book: margins[book] for book in self._asked}

    def _learn(self, margins: Mapping[BookId, Margin]) -> None:
        disclosed = [(self._asked[book], block) for book, own in margins.items() for block in own.disclosed]
        self._choice = self._choice.learning(disclosed)

    def _offer(self, outcome: Outcome) -> bool:
        progress, best = self._progress, self._progress.best
        if (
            best is not None
            and outcome.welfare <= best.welfare + progress.noise
            and (outcome.welfare < best.welfare - progress.noise or not self._fairer(outcome, best))
        ):
            return True
        progress.go_on()
        losing, disclosed = review(self._exchanges, self._asked, outcome)
        progress.record(outcome, valid=not losing, replaces=True)
        if disclosed:
            self._choice = self._choice.learning(disclosed)
            raise _MoreKnown
        return not losing

    def _fairer(self, outcome: Outcome, best: Outcome) -> bool:
        if best.choice.selections != outcome.choice.selections:
            return False
        # The best result may know fewer blocks: it has those of this choice as their selection had them.
        later = self._choice.known.entries[len(best.choice.known) :]
        choice = best.choice.learning(later)
        if (choice.known.count(choice.ratios) == choice.known.count(outcome.choice.ratios)).all():
            return False
        ours, theirs = (
            break_ties(own, self._progress.effort) for own in (outcome, replace(best, choice=choice))
        )
        return fairness(ours) > fairness(theirs)
