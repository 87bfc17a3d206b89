"""One zone's side of the conversation with the coordinator."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fmc_lib.arrays import Flags, Floats
from fmc_lib.clearing.book import _disclosure as disclosure
from fmc_lib.clearing.book import _schedule as schedule
from fmc_lib.clearing.book._book import ZoneBook
from fmc_lib.clearing.book._curves import Curves
from fmc_lib.clearing.book._errors import MarketError, UnknownSelection
from fmc_lib.clearing.book._explanations import zone_schedule
from fmc_lib.clearing.book._families import Families
from fmc_lib.clearing.book._reselection import Forecast
from fmc_schemas import (
    AnonymousBlock,
    BlockChoice,
    Lead,
    Margin,
    MarginInquiry,
    Objection,
    PriceProposal,
    Proposal,
    Reselection,
    Shift,
    ZoneCurves,
    ZoneOutcome,
)

# Leads are reported for this many families at the least, and for a fifth of a larger book.
_LEADS_REPORTED = 100


class ZoneMarket:
    """Holds the selections of one run, and remembers which blocks have left the exchange."""

    def __init__(self, book: ZoneBook) -> None:
        self._book = book
        self._selections: dict[int, Flags] = {0: np.zeros(len(book.blocks.ids), dtype=bool)}
        self._disclosed = np.zeros(len(book.blocks.ids), dtype=bool)

    @cached_property
    def _curves(self) -> Curves:
        return Curves(self._book.orders, self._book.periods)

    @cached_property
    def _families(self) -> Families:
        return Families(self._book.blocks)

    def first_clearing(self, net_positions: Sequence[float]) -> list[float]:
        """M3.1: indicative prices of the curve orders alone, at given net positions."""
        low, high = self._curves.price_ranges(self._series(net_positions))
        prices: list[float] = ((self._book.published(low) + self._book.published(high)) / 2).tolist()
        return prices

    def curves(self) -> ZoneCurves:
        blocks = self._book.blocks
        return ZoneCurves(
            curves=self._curves.messages(),
            blocks=len(blocks.ids),
            divisible_blocks=bool((blocks.min_ratio < 1).any()),
            block_sales=np.maximum(blocks.export, 0).sum(axis=0).tolist(),
            block_purchases=np.maximum(-blocks.export, 0).sum(axis=0).tolist(),
        )

    def reselect(self, request: Reselection) -> Proposal:
        book, families = self._book, self._families
        chosen, prices = self._selection(request.selection), self._series(request.prices)
        forecast = Forecast(book, families, chosen, prices, self._series(request.price_slopes))
        if request.aim == "refill":
            forecast.rescue_losers()
        elif request.aim == "no_loss":
            forecast.drop_losers()
        if request.aim != "no_loss" and len(chosen):
            forecast.improve(request.most_changes, without_loss=request.aim == "refill")
        self._selections[request.proposal] = forecast.chosen
        ratios = forecast.chosen.astype(float)
        return Proposal(
            losing=bool(families.losses(chosen.astype(float), book.published(prices)).any()),
            shift=Shift(net_export=(ratios @ book.blocks.export).tolist(), cost=ratios @ book.blocks.cost),
            gain=forecast.gain,
            greatest_surplus=families.best_response(self._series(request.bound_prices)).surplus.sum(),
        )

    def margin(self, inquiry: MarginInquiry) -> Margin:
        families, prices = self._families, self._series(inquiry.prices)
        ratios, known = self._ratios(inquiry.choice)
        best = families.best_response(prices)
        leads = disclosure.leads(families, self._curves, best, ratios, prices)
        hidden = families.by_family(known.astype(float)) == 0
        wanted = hidden & (leads < (-np.inf if inquiry.disclose_below is None else inquiry.disclose_below))
        left = np.flatnonzero(hidden & ~wanted)
        nearest = left[np.argsort(leads[left], kind="stable")][: max(_LEADS_REPORTED, len(leads) // 5)]
        return Margin(
            disclosed=self._disclose(wanted[families.family_of], ratios),
            leads=[Lead(surplus=leads[family], blocks=int(families.sizes[family])) for family in nearest],
            greatest_surplus=best.surplus.sum(),
        )

    def review(self, proposal: PriceProposal) -> Objection:
        families = self._families
        ratios, known = self._ratios(proposal.choice)
        losses = families.losses(ratios, self._book.published(self._series(proposal.prices)))
        losing = families.by_family(losses)[families.family_of] > 0
        return Objection(losing=bool(losing.any()), disclosed=self._disclose(losing & ~known, ratios))

    def schedule(self, outcome: ZoneOutcome, hours: float) -> schedule.ZoneSchedule:
        ratios, _ = self._ratios(outcome.choice)
        uncut, asked = self._series(outcome.prices), self._series(outcome.net_export)
        disclosed = int(self._disclosed.sum())
        return zone_schedule(self._book, self._families, self._curves, ratios, uncut, asked, hours, disclosed)

    def _disclose(self, blocks: Flags, ratios: Floats) -> list[AnonymousBlock]:
        self._disclosed |= blocks
        return disclosure.anonymous(self._families, blocks, ratios)

    def _series(self, values: Sequence[float]) -> Floats:
        if len(values) != self._book.periods:
            raise MarketError(
                f"zone {self._book.zone.id}: {len(values)} values for {self._book.periods} periods"
            )
        return np.array(values, dtype=float)

    def _selection(self, number: int) -> Flags:
        if number not in self._selections:
            raise UnknownSelection(f"zone {self._book.zone.id} holds no selection {number}")
        return self._selections[number]

    def _ratios(self, choice: BlockChoice) -> tuple[Floats, Flags]:
        """The ratio of every block, and which of them the coordinator has set."""
        ratios = self._selection(choice.selection).astype(float)
        numbers = list(choice.ratios)
        if not all(0 <= number < len(ratios) and self._disclosed[number] for number in numbers):
            raise UnknownSelection(f"zone {self._book.zone.id} has not disclosed every block that is named")
        known = np.zeros(len(ratios), dtype=bool)
        ratios[numbers], known[numbers] = list(choice.ratios.values()), True
        return ratios, known
