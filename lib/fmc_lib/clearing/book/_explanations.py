"""Why each block was accepted or rejected, in words for its owner."""

import numpy as np

from fmc_lib.arrays import Flags, Floats
from fmc_lib.clearing.book import _schedule as schedule
from fmc_lib.clearing.book._book import ZoneBook
from fmc_lib.clearing.book._curves import Curves
from fmc_lib.clearing.book._families import ROUNDING, Families
from fmc_schemas import BlockExplanation, ZoneTotals
from fmc_schemas.operations import BlockReason


class Explanations:
    def __init__(
        self,
        book: ZoneBook,
        families: Families,
        curves: Curves,
        ratios: Floats,
        prices: Floats,
        curve_export: Floats,
    ) -> None:
        blocks = book.blocks
        self._book, self._ratios, self._prices = book, ratios, prices
        self._curves, self._curve_export = curves, curve_export
        self._surplus = blocks.surplus(prices)
        self._in_the_money = self._surplus > ROUNDING * blocks.volume
        self._out_of_the_money = self._surplus < -ROUNDING * blocks.volume
        self._outbid = (blocks.group >= 0) & np.isin(blocks.group, blocks.group[ratios > 0])
        self._orphaned = (blocks.parent >= 0) & (ratios[blocks.parent] == 0)
        # A child is in the money only together with the rejected blocks above it.
        held_back = self._outbid | (self._orphaned & ~families.best_response(prices).chosen)
        self.paradoxical: Flags = (ratios == 0) & self._in_the_money & ~held_back

    def paradoxically_rejected(self, hours: float) -> dict[str, float]:
        ids = self._book.blocks.ids
        return dict(
            sorted((ids[b], float(self._surplus[b] * hours)) for b in np.flatnonzero(self.paradoxical))
        )

    def by_block(self, hours: float) -> dict[str, BlockExplanation]:
        return dict(sorted((name, self._explain(b, hours)) for b, name in enumerate(self._book.blocks.ids)))

    def _explain(self, block: int, hours: float) -> BlockExplanation:
        average = self._average(block, self._prices)
        if_accepted = self._price_if_accepted(block) if self.paradoxical[block] else None
        reason, why = self._reason(block, if_accepted)
        limit = self._book.blocks.price[block]
        return BlockExplanation(
            ratio=float(self._ratios[block]),
            reason=reason,
            average_price=average,
            surplus=float(self._surplus[block] * hours),
            price_if_accepted=if_accepted,
            text=f"Prices over its profile average {average:.2f} EUR/MWh, against its {limit:.2f}. {why}",
        )

    def _reason(self, block: int, if_accepted: float | None) -> tuple[BlockReason, str]:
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
        if self.paradoxical[block]:
            return (
                "paradoxically_rejected",
                f"It is in the money, and rejected. {self._paradox(block, if_accepted)}",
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

    def _paradox(self, block: int, if_accepted: float | None) -> str:
        blocks = self._book.blocks
        if if_accepted is None:
            return "The zone's curve orders could not make room for it at the zone's present net position."
        effect = f"At the zone's present net position it would move that average to {if_accepted:.2f}"
        if (if_accepted - blocks.price[block]) * blocks.export[block].sum() < 0:
            return f"{effect}, where it would lose money, which no accepted block may."
        return f"{effect}, but the search found no better result with it in which no accepted block loses."

    def _price_if_accepted(self, block: int) -> float | None:
        """With imports and exports held, so the true effect may be smaller."""
        export = self._book.blocks.export[block]
        left = self._curve_export - export
        if not self._curves.reaches(left)[export != 0].all():
            return None
        return self._average(
            block, self._book.published(np.clip(self._prices, *self._curves.price_ranges(left)))
        )

    def _average(self, block: int, prices: Floats) -> float:
        export = self._book.blocks.export[block]
        return float(export @ prices / export.sum())


def zone_schedule(
    book: ZoneBook,
    families: Families,
    curves: Curves,
    ratios: Floats,
    uncut: Floats,
    asked: Floats,
    hours: float,
    disclosed: int,
) -> schedule.ZoneSchedule:
    """Shares a net export out, checks it against the rules, and explains it."""
    prices, curve_export = book.published(uncut), asked - ratios @ book.blocks.export
    accepted = curves.share_out(curve_export)
    net_export = schedule.net_export(book, accepted, ratios)
    schedule.check_balance(book, net_export, asked)
    schedule.check_curve_orders(book, accepted, uncut)
    schedule.check_blocks(book, families, ratios, prices)
    explanations = Explanations(book, families, curves, ratios, prices, curve_export)
    welfare = schedule.welfare(book, accepted, ratios)
    return schedule.ZoneSchedule(
        totals=ZoneTotals(welfare=welfare, net_export=net_export.tolist(), disclosed_blocks=disclosed),
        accepted=schedule.named(book, accepted, ratios),
        paradoxically_rejected=explanations.paradoxically_rejected(hours),
        explanations=explanations.by_block(hours),
        prices=prices.tolist(),
    )
