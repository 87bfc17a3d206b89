"""A result computed again from the blocks that a run ended with, without its search."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fmc_lib.clearing.search._finish import Clearing, finish
from fmc_lib.clearing.search._progress import Limits, Progress
from fmc_lib.clearing.trade import (
    EXACT,
    BookId,
    Choice,
    ClearingFailed,
    ComplexSteps,
    Market,
    Outcome,
    PeriodModels,
    judged,
)
from fmc_schemas import (
    AnonymousBlock,
    Auction,
    BlockChoice,
    Network,
    Objection,
    PriceDifferenceBid,
    PriceProposal,
    Shift,
    ZoneCurves,
    ZoneOutcome,
    ZoneTotals,
)


@dataclass(frozen=True)
class Selected:
    """What one exchange had said by the end of a run."""

    choice: BlockChoice
    shift: Shift | None  # of that selection
    disclosed: list[AnonymousBlock]
    totals: ZoneTotals


@dataclass(frozen=True)
class _Content:
    """Every block that had an objection to the last prices is among the disclosed ones."""

    selected: Mapping[BookId, Selected]

    def review(self, requests: Mapping[BookId, PriceProposal]) -> dict[BookId, Objection]:
        return dict.fromkeys(requests, Objection(losing=False, disclosed=[]))

    def schedule(self, requests: Mapping[BookId, ZoneOutcome]) -> dict[BookId, ZoneTotals]:
        return {book: self.selected[book].totals for book in requests}


def clear_as_selected(
    auction: Auction,
    network: Network,
    bids: Sequence[PriceDifferenceBid],
    books: Mapping[BookId, ZoneCurves],
    selected: Mapping[BookId, Selected],
    absent: Sequence[BookId],
) -> Clearing:
    market = Market.build(auction, network, bids, books)
    choice = _choice(market, [selected[book] for book in market.books])
    progress = Progress(Limits(math.inf, None, None, time.monotonic()), auction.hours, lambda _: None)
    trade = PeriodModels(market, progress.effort).trade(choice.held, EXACT)
    outcome = None if trade is None else judged(Outcome.of(market, choice, trade), progress.effort).valid
    if outcome is None:
        raise ClearingFailed("no valid result has the blocks that the run ended with")
    progress.record(outcome, valid=True)
    progress.tighten(outcome.welfare)
    return finish(books, _Content(selected), progress, "proven", math.inf, absent)


def _choice(market: Market, selected: list[Selected]) -> Choice:
    shifts = [own.shift or Shift(net_export=[0.0] * market.periods, cost=0.0) for own in selected]
    choice = replace(
        Choice.of_no_blocks(market),
        hidden_export=np.array([shift.net_export for shift in shifts]).reshape(-1, market.periods),
        hidden_cost=sum(shift.cost for shift in shifts),
        hidden_steps=ComplexSteps.from_messages([(n, -1, shift.steps) for n, shift in enumerate(shifts)]),
    ).learning([(n, block) for n, own in enumerate(selected) for block in own.disclosed])
    ratios = [own.choice.ratios[block.number] for own in selected for block in own.disclosed]
    return replace(choice, ratios=np.array(ratios, dtype=float))
