"""The search at the margin: exchanges disclose the blocks that are in doubt, and a tree decides them.

At any prices, a result that changes a hidden family is below the bound by at least that family's lead. So
only families whose lead is less than the gap can matter, and a finished tree over them proves the optimum.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fmc_lib.clearing.search._exchanges import Exchanges
from fmc_lib.clearing.search._progress import Progress
from fmc_lib.clearing.search._review import review, with_blocks
from fmc_lib.clearing.search._tree import Tree
from fmc_lib.clearing.trade import ONE_PERIOD, BookId, Choice, Market, Outcome, Trade, break_ties, fairness
from fmc_schemas import Lead, Margin, MarginInquiry, ZoneCurves

# The search may ask for this share of the blocks, or this many. The rest of a tenth is left for objections.
_DISCLOSED_SHARE, _DISCLOSED_BLOCKS = 0.09, 100
# In units of `Effort`, some 15 million to the second: what the search may spend in all, and before it asks
# for the blocks in doubt.
_WORK, _FIRST_WORK = 2e8, 4e6
_MOST_WIDENINGS = 12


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
        start: Choice,
    ) -> None:
        self._market, self._exchanges, self._progress, self._choice = market, exchanges, progress, start
        self._asked = with_blocks(market, books)
        self._divisible = market.book_zone[
            [n for book, n in self._asked.items() if books[book].divisible_blocks]
        ]
        self._blocks = sum(book.blocks for book in books.values())
        self._near = None if progress.best is None else progress.best.trade
        self._work_before = progress.effort.work

    @property
    def _until(self) -> float:
        """A search that need not prove the optimum gets the more work, the further it is from its gap."""
        progress, work = self._progress, _WORK
        if progress.gap > 0:
            work = min(work, _FIRST_WORK * ((progress.bound - progress.welfare) / progress.gap) ** 2)
        return self._work_before + work

    def run(self) -> None:
        progress = self._progress
        if progress.best is None:
            # Only blocks can meet the domain, and there are no prices yet to tell which.
            self._learn(self._inquire(None, np.finfo(float).max))
        while True:
            with suppress(_MoreKnown):
                self._search()
                return

    def _search(self) -> None:
        progress, tree = self._progress, self._tree()
        # Bring in the families that would rather be selected otherwise, until the prices leave none.
        for widenings_left in reversed(range(_MOST_WIDENINGS)):
            survey = self._survey(tree)
            if survey is None or progress.close_enough:
                return
            if not widenings_left or not self._widen(survey, -progress.noise):
                break
            tree = self._tree()
        assert survey is not None
        # A short search first narrows the gap, and with it what has to be disclosed.
        self._explore(tree, survey, progress.effort.work + _FIRST_WORK)
        in_doubt = survey.bound - progress.welfare - progress.gap + progress.noise
        if not progress.close_enough and self._widen(survey, in_doubt):
            tree = self._tree()
            survey = replace(survey, leads=self._leads(self._inquire(survey.trade, None)))
        self._explore(tree, survey, np.inf)

    def _tree(self) -> Tree:
        return Tree(self._market, self._choice, self._progress, self._offer, self._near)

    def _explore(self, tree: Tree, survey: _Survey, until_work: float) -> None:
        progress = self._progress
        try:
            tree.search(lambda: progress.effort.work > min(until_work, self._until))
        finally:
            least_lead = min(
                survey.leads[0].surplus if survey.leads else np.inf, self._cost_of_limits(survey.trade)
            )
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

    def _survey(self, tree: Tree) -> _Survey | None:
        trade = tree.relaxation()
        if trade is None:
            return None
        self._near, margins = trade, self._inquire(trade, None)
        bound = self._market.greatest_surplus(trade) + sum(
            margin.greatest_surplus for margin in margins.values()
        )
        self._progress.tighten(bound)
        return _Survey(trade, bound, self._leads(margins))

    @staticmethod
    def _leads(margins: Mapping[BookId, Margin]) -> list[Lead]:
        return sorted(
            (lead for margin in margins.values() for lead in margin.leads), key=lambda lead: lead.surplus
        )

    def _widen(self, survey: _Survey, below: float) -> bool:
        """Ask for the families whose lead is below this, as far as the quota goes. True if there were any."""
        room = max(_DISCLOSED_SHARE * self._blocks, _DISCLOSED_BLOCKS) - len(self._choice.known)
        for lead in survey.leads:
            room -= lead.blocks
            if room < 0:
                below = min(below, lead.surplus)
                break
        if not survey.leads or survey.leads[0].surplus >= below or self._progress.effort.work > self._until:
            return False
        self._learn(self._inquire(survey.trade, below))
        return True

    def _inquire(self, trade: Trade | None, disclose_below: float | None) -> dict[BookId, Margin]:
        market = self._market
        if not self._asked:
            return {}
        self._progress.go_on()
        prices = [[0.0] * market.periods] * len(market.books) if trade is None else market.book_prices(trade)
        choices = self._choice.messages()
        margins = self._exchanges.margin(
            {
                book: MarginInquiry(choice=choices[book], prices=prices[index], disclose_below=disclose_below)
                for book, index in self._asked.items()
            }
        )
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
        # The best result may know fewer blocks: it has those of this choice as their selection had them.
        later = self._choice.known.entries[len(best.choice.known) :]
        choice = best.choice.learning(later)
        if ((choice.ratios > 0) == (outcome.choice.ratios > 0)).all():
            return False
        ours, theirs = (
            break_ties(own, self._progress.effort) for own in (outcome, replace(best, choice=choice))
        )
        return fairness(ours) > fairness(theirs)
