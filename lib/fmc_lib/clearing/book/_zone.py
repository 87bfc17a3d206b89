"""One zone's side of the conversation with the coordinator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fmc_lib.arrays import Flags, Floats
from fmc_lib.clearing.book import _disclosure as disclosure
from fmc_lib.clearing.book._book import ZoneBook
from fmc_lib.clearing.book._curves import Curves
from fmc_lib.clearing.book._errors import MarketError, UnknownSelection
from fmc_lib.clearing.book._explanations import Explanations
from fmc_lib.clearing.book._families import Families
from fmc_lib.clearing.book._reselection import Forecast
from fmc_lib.clearing.book._schedule import Allocation
from fmc_schemas import (
    AnonymousBlock,
    BlockChoice,
    ComplexOrder,
    Lead,
    LongerCurve,
    Margin,
    MarginInquiry,
    Objection,
    OrderSchedule,
    PriceProposal,
    Proposal,
    Reselection,
    Shift,
    ZoneCurves,
    ZoneOutcome,
    ZoneTotals,
)

# Leads are reported for this many families at the least, and for a fifth of a larger book.
_LEADS_REPORTED = 100


@dataclass(frozen=True)
class ZoneSchedule:
    totals: ZoneTotals
    orders: OrderSchedule


class ZoneMarket:
    """Holds the selections of one run, and remembers which blocks have left the exchange."""

    def __init__(self, book: ZoneBook) -> None:
        self._book = book
        self._selections: dict[int, Flags] = {0: np.zeros(len(book.blocks), dtype=bool)}
        self._disclosed = np.zeros(len(book.blocks), dtype=bool)

    @cached_property
    def _curves(self) -> Curves:
        return Curves(self._book.orders)

    @cached_property
    def _families(self) -> Families:
        return Families(self._book.blocks)

    def first_clearing(self, net_positions: Sequence[float]) -> list[float]:
        """M3.1: indicative prices of the curve orders alone, at given net positions.

        A longer order counts in each of its periods, as if it could be accepted in one without the others.
        """
        orders = self._book.orders
        order, period = np.nonzero((orders.spread > 0)[orders.curve])
        terms = {name: getattr(orders, name)[order] for name in ("ids", "sells", "low", "high", "quantity")}
        apart = replace(orders, curve=period, longer=orders.longer[:0], **terms)
        low, high = Curves(apart).price_ranges(self._series(net_positions))
        prices: list[float] = ((self._book.published(low) + self._book.published(high)) / 2).tolist()
        return prices

    def curves(self) -> ZoneCurves:
        book, blocks, curves = self._book, self._book.blocks, self._curves.messages()
        sales, purchases = blocks.totals()
        longer = zip(curves[book.periods :], book.orders.longer.tolist(), strict=True)
        return ZoneCurves(
            curves=curves[: book.periods],
            blocks=int(self._families.sizes.sum()),
            divisible_blocks=bool((blocks.min_ratio < 1).any()),
            block_sales=sales.tolist(),
            block_purchases=purchases.tolist(),
            longer_curves=[
                LongerCurve(
                    **dict(curve), first_period=first + 1, periods=length, side="sell" if sells else "buy"
                )
                for curve, (first, length, sells) in longer
            ],
            complex_orders=any(isinstance(orders[0], ComplexOrder) for orders in blocks.orders),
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
            shift=Shift(
                net_export=(ratios @ book.blocks.export).tolist(),
                cost=ratios @ book.blocks.cost,
                steps=book.blocks.steps.of(forecast.chosen).message(),
            ),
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

    def schedule(self, outcome: ZoneOutcome) -> ZoneSchedule:
        """Shares a net export out, checks it against the rules, and explains it."""
        book, (ratios, _) = self._book, self._ratios(outcome.choice)
        asked, longer = self._series(outcome.net_export), np.array(outcome.longer_exports, dtype=float)
        if len(longer) != len(book.orders.longer):
            raise MarketError(f"zone {book.zone.id}: the outcome does not fit its longer orders")
        step_export = self._series(outcome.step_export or [0.0] * book.periods)
        spanning = ratios @ book.blocks.export + step_export + longer @ book.orders.spread[book.periods :]
        curve_export = np.concatenate([asked - spanning, longer])
        steps = book.blocks.steps.of(ratios > 0).as_orders(book.periods)
        allocation = Allocation(
            book,
            self._series(outcome.prices),
            ratios,
            self._curves.share_out(curve_export),
            steps,
            Curves(steps).share_out(step_export),
            book.periods
            + np.array([curve for curve in outcome.withheld if 0 <= curve < len(longer)], np.intp),
        )
        allocation.check(self._families, asked)
        explanations = Explanations(allocation, self._families, self._curves, curve_export).by_order()
        disclosed = sum(len(book.blocks.orders[block]) for block in np.flatnonzero(self._disclosed).tolist())
        return ZoneSchedule(
            ZoneTotals(
                welfare=allocation.welfare,
                net_export=allocation.net_export.tolist(),
                disclosed_blocks=disclosed,
            ),
            OrderSchedule(
                prices=allocation.prices.tolist(),
                accepted=allocation.named(),
                paradoxically_rejected={
                    name: own.surplus
                    for name, own in explanations.items()
                    if own.reason == "paradoxically_rejected"
                },
                explanations=explanations,
            ),
        )

    def _disclose(self, blocks: Flags, ratios: Floats) -> list[AnonymousBlock]:
        self._disclosed |= blocks
        return [
            disclosure.anonymous(self._book.blocks, b, float(ratios[b]))
            for b in np.flatnonzero(blocks).tolist()
        ]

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
