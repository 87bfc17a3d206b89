"""Why each block, loop and complex order was accepted or rejected, in words for its owner."""

from collections.abc import Iterator

import numpy as np

from fmc_lib.arrays import Flags, Floats
from fmc_lib.clearing.book._blocks import profile
from fmc_lib.clearing.book._curves import Curves
from fmc_lib.clearing.book._families import ROUNDING, Families
from fmc_lib.clearing.book._schedule import Allocation
from fmc_schemas import BlockExplanation, BlockOrder, ComplexOrder
from fmc_schemas.operations import BlockReason

_Why = tuple[BlockReason, str]
_NO_BETTER = "the search found no better result with it in which no accepted order loses"


class Explanations:
    def __init__(
        self, allocation: Allocation, families: Families, curves: Curves, curve_export: Floats
    ) -> None:
        book, ratios, prices = allocation.book, allocation.ratios, allocation.prices
        self._allocation, self._book, self._ratios, self._prices = allocation, book, ratios, prices
        self._curves, self._curve_export = curves, curve_export
        self._blocks = blocks = book.blocks.at(prices)
        self._surplus = blocks.surplus(prices)
        self._out_of_the_money = self._surplus < -ROUNDING * blocks.volume
        self._outbid = (blocks.group >= 0) & np.isin(blocks.group, blocks.group[ratios > 0])
        self._orphaned = (blocks.parent >= 0) & (ratios[blocks.parent] == 0)
        # A child is in the money only together with the rejected blocks above it.
        held_back = self._outbid | (self._orphaned & ~families.best_response(prices).chosen)
        self._paradoxical: Flags = (ratios == 0) & (self._surplus > ROUNDING * blocks.volume) & ~held_back

    def by_order(self) -> dict[str, BlockExplanation]:
        explained = dict(self._of_longer_orders())
        for block, orders in enumerate(self._blocks.orders):
            for order in orders:
                if isinstance(order, ComplexOrder):
                    explained[order.id] = self._of_complex_order(block, order)
                else:
                    explained[order.id] = self._of_block(block, order)
        return dict(sorted(explained.items()))

    def _of_block(self, block: int, order: BlockOrder) -> BlockExplanation:
        export = profile(order, self._book.periods) if order.loop else self._blocks.export[block]
        average, if_accepted = _average(export, self._prices), None
        surplus = float(export @ self._prices - order.price * export.sum()) * self._book.hours
        if order.loop:
            reason, why = self._in_loop(block, surplus)
        elif self._paradoxical[block]:
            if_accepted = self._price_if_accepted(export)
            reason, why = "paradoxically_rejected", _paradox(order, if_accepted)
        else:
            reason, why = self._reason(block)
        prices = f"Prices over its profile average {average:.2f} EUR/MWh, against its {order.price:.2f}."
        return BlockExplanation(
            ratio=float(self._ratios[block]),
            reason=reason,
            average_price=average,
            surplus=surplus,
            price_if_accepted=if_accepted,
            text=f"{prices} {why}",
        )

    def _reason(self, block: int) -> _Why:
        ratio = self._ratios[block]
        if ratio > 0 and self._out_of_the_money[block]:
            return (
                "carried_by_children",
                "It loses alone, and is accepted because its children make up the loss.",
            )
        if ratio == 1:
            return "accepted", "It is accepted."
        if ratio > 0:
            return (
                "partly_accepted",
                f"It is accepted at {ratio:.1%}: more would not raise welfare within the rules.",
            )
        if self._out_of_the_money[block]:
            return "out_of_the_money", "It is rejected because it would lose money."
        if self._outbid[block]:
            return (
                "rival_accepted",
                "It is rejected because another block of its exclusive group is accepted.",
            )
        if self._orphaned[block]:
            return "parent_rejected", "It is rejected because its parent is."
        return "at_the_money", "It is rejected at the money, where it would earn nothing."

    def _in_loop(self, block: int, own_surplus: float) -> _Why:
        whole = f"{self._surplus[block] * self._book.hours:,.2f} EUR"
        if self._ratios[block] and own_surplus < 0:
            return "carried_by_loop", f"It loses alone, and is accepted with its loop, which earns {whole}."
        if self._ratios[block]:
            return "accepted", f"It is accepted with its loop, which earns {whole}."
        if self._paradoxical[block] and own_surplus > 0:
            return "paradoxically_rejected", f"Its loop would earn {whole}, but {_NO_BETTER}."
        return "loop_rejected", f"It is rejected with its loop, which would earn {whole}."

    def _of_complex_order(self, block: int, order: ComplexOrder) -> BlockExplanation:
        export, surplus = self._blocks.export[block], float(self._surplus[block] * self._book.hours)
        reason: BlockReason
        if self._ratios[block]:
            reason, why = "accepted", "It is active."
        elif self._paradoxical[block]:
            reason, why = "paradoxically_rejected", f"It is in the money, and not active: {_NO_BETTER}."
        elif self._out_of_the_money[block]:
            reason, why = "fixed_term_not_earned", "It is not active because it would lose money."
        else:
            reason, why = "at_the_money", "It is not active, and would gain nothing."
        if not export.any():
            export = np.bincount([step.period - 1 for step in order.steps], minlength=len(export)) * 1.0
        return BlockExplanation(
            ratio=float(self._ratios[block]),
            reason=reason,
            average_price=_average(export, self._prices),
            surplus=surplus,
            price_if_accepted=self._price_if_accepted(export) if self._paradoxical[block] else None,
            text=f"At these prices its steps earn {surplus + order.fixed_term:,.2f} EUR, "
            f"against a fixed term of {order.fixed_term:,.2f}. {why}",
        )

    def _of_longer_orders(self) -> Iterator[tuple[str, BlockExplanation]]:
        allocation, orders = self._allocation, self._book.orders
        if not allocation.withheld.any():
            return
        means, surplus = orders.mean_prices(self._prices), orders.surplus(orders.quantity, self._prices)
        for n in np.flatnonzero(allocation.withheld).tolist():
            text = (
                f"Prices over its periods average {means[n]:.2f} EUR/MWh. It is in the money at the uncut "
                "prices, and is not filled because it would then lose at the published ones."
            )
            yield (
                orders.ids[n],
                BlockExplanation(
                    ratio=allocation.accepted[n] / orders.quantity[n],
                    reason="paradoxically_rejected",
                    average_price=means[n],
                    surplus=surplus[n] * self._book.hours,
                    price_if_accepted=None,
                    text=text,
                ),
            )

    def _price_if_accepted(self, export: Floats) -> float | None:
        """With imports, exports and all longer orders held, so the true effect may be smaller."""
        left, periods = self._curve_export.copy(), len(export)
        left[:periods] -= export
        if not self._curves.reaches(left)[:periods][export != 0].all():
            return None
        low, high = self._curves.price_ranges(left)
        return _average(export, self._book.published(np.clip(self._prices, low[:periods], high[:periods])))


def _paradox(order: BlockOrder, if_accepted: float | None) -> str:
    rejected = "It is in the money, and rejected."
    if if_accepted is None:
        return f"{rejected} The zone's curve orders could not make room for it at its present net position."
    effect = f"{rejected} At the zone's present net position it would move that average to {if_accepted:.2f}"
    if if_accepted < order.price if order.side == "sell" else if_accepted > order.price:
        return f"{effect}, where it would lose money, which no accepted block may."
    return f"{effect}, but {_NO_BETTER}."


def _average(export: Floats, prices: Floats) -> float:
    return float(export @ prices / export.sum())
