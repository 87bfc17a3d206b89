"""One zone's side of the conversation with the coordinator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fmc_lib.arrays import Flags, Floats
from fmc_lib.clearing.book._book import ZoneBook
from fmc_lib.clearing.book._curves import Curves
from fmc_lib.clearing.book._disclosure import Disclosure
from fmc_lib.clearing.book._errors import MarketError, UnknownSelection
from fmc_lib.clearing.book._explanations import Explanations
from fmc_lib.clearing.book._families import Families
from fmc_lib.clearing.book._reselection import Forecast
from fmc_lib.clearing.book._schedule import Allocation
from fmc_schemas import (
    BlockChoice,
    ComplexOrder,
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


@dataclass(frozen=True)
class ZoneSchedule:
    totals: ZoneTotals
    orders: OrderSchedule


class ZoneMarket:
    """Holds the selections of one run, and remembers which blocks have left the exchange."""

    def __init__(self, book: ZoneBook, *, finely: bool = True) -> None:
        self._book, self._finely = book, finely
        self._selections: dict[int, Flags] = {0: np.zeros(len(book.blocks), dtype=bool)}

    @cached_property
    def _curves(self) -> Curves:
        return Curves(self._book.orders)

    @cached_property
    def _families(self) -> Families:
        return Families(self._book.blocks)

    @cached_property
    def _disclosure(self) -> Disclosure:
        return Disclosure(self._families, self._curves, self._finely)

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
            distinct_blocks=self._disclosure.distinct if self._finely else None,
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
        forecast = Forecast(
            book, families.sparing(request.caution), chosen, prices, self._series(request.price_slopes)
        )
        if request.aim == "refill":
            forecast.rescue_losers()
        elif request.aim == "no_loss":
            forecast.drop_losers()
        if request.aim != "no_loss" and len(chosen):
            forecast.improve(request.most_changes, without_loss=request.aim == "refill")
        if request.caution:
            forecast.drop_losers()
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
        prices = self._series(inquiry.prices)
        ratios, known = self._ratios(inquiry.choice, prices)
        return self._disclosure.margin(ratios, known, prices, inquiry)

    def review(self, proposal: PriceProposal) -> Objection:
        prices = self._series(proposal.prices)
        ratios, known = self._ratios(proposal.choice, prices)
        losing = self._families.losses(ratios, self._book.published(prices)) > 0
        disclosed = self._disclosure.disclose(losing, ratios, known) if losing.any() else []
        return Objection(losing=bool(losing.any()), disclosed=disclosed)

    def schedule(self, outcome: ZoneOutcome) -> ZoneSchedule:
        """Shares a net export out, checks it against the rules, and explains it."""
        book, (ratios, _) = self._book, self._ratios(outcome.choice, self._series(outcome.prices))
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
        disclosed = sum(
            len(book.blocks.orders[block]) for block in np.flatnonzero(self._disclosure.gone).tolist()
        )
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
                unset_prices=outcome.unset_prices,
            ),
        )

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

    def _ratios(self, choice: BlockChoice, uncut: Floats) -> tuple[Floats, Flags]:
        selected = self._selection(choice.selection)
        if not all(map(self._disclosure.may_be_set, choice.ratios)):
            raise UnknownSelection(f"zone {self._book.zone.id} has not disclosed every block that is named")
        return self._disclosure.ratios(selected, choice.ratios, self._book.published(uncut))
