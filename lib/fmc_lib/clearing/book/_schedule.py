"""M3.7: the participants' schedules, checked against the exchange's own part of the rules."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.book._book import ZoneBook
from fmc_lib.clearing.book._errors import BrokenRule
from fmc_lib.clearing.book._families import Families
from fmc_lib.clearing.book._orders import CurveOrders
from fmc_schemas import Accepted, ComplexOrder

# Well inside the last published digit of a quantity and of a price.
_MW, _EUR_PER_MWH, _RATIO = 1e-3, 1e-3, 1e-7


@dataclass(frozen=True)
class Allocation:
    book: ZoneBook
    uncut: Floats
    ratios: Floats  # by block
    accepted: Floats  # by curve order
    steps: CurveOrders  # of the active complex orders
    accepted_steps: Floats
    withheld_curves: Ints

    @cached_property
    def prices(self) -> Floats:
        return self.book.published(self.uncut)

    @cached_property
    def net_export(self) -> Floats:
        following = self.book.orders.net_export(self.accepted) + self.steps.net_export(self.accepted_steps)
        return following + self.ratios @ self.book.blocks.export

    @property
    def welfare(self) -> float:
        free = np.zeros(self.book.periods)
        orders, steps = (
            self.book.orders.surplus(self.accepted, free),
            self.steps.surplus(self.accepted_steps, free),
        )
        return float(orders.sum() + steps.sum() - self.ratios @ self.book.blocks.cost)

    @cached_property
    def withheld(self) -> Flags:
        """The longer orders that are in the money, and not filled."""
        orders = self.book.orders
        unfilled, _ = _misfits(orders, self.accepted, self.uncut)
        return unfilled & np.isin(orders.curve, self.withheld_curves)

    def named(self) -> Accepted:
        book, orders, taken = self.book, self.book.orders, self.accepted > 0
        blocks, active = {}, defaultdict[str, Floats](lambda: np.zeros(book.periods))
        for block in np.flatnonzero(self.ratios).tolist():
            for order in book.blocks.orders[block]:
                if isinstance(order, ComplexOrder):
                    own = self.steps.net_export(np.where(self.steps.ids == block, self.accepted_steps, 0))
                    active[order.id] = np.abs(book.blocks.export[block] + own)
                else:
                    blocks[order.id] = float(self.ratios[block])
        for n in np.flatnonzero(taken).tolist() if book.unconditional else ():
            if orders.ids[n] in book.unconditional:
                active[orders.ids[n]][orders.curve[n]] += self.accepted[n]
                taken[n] = False
        return Accepted(
            curve_orders=dict(zip(orders.ids[taken].tolist(), self.accepted[taken].tolist(), strict=True)),
            block_orders=dict(sorted(blocks.items())),
            complex_orders={name: active[name].tolist() for name in sorted(active)},
        )

    def check(self, families: Families, asked: Floats) -> None:
        orders = self.book.orders
        unbalanced = ~(np.abs(self.net_export - asked) <= _MW)
        self._refuse(np.flatnonzero(unbalanced), "its orders cannot give the net export")
        for own, accepted, excused in (
            (orders, self.accepted, self.withheld),
            (self.steps, self.accepted_steps, False),
        ):
            unfilled, overfilled = _misfits(own, accepted, self.uncut)
            curves = own.curve[(unfilled & np.logical_not(excused)) | overfilled]
            self._refuse(own.spread[curves].argmax(axis=1), "the price does not fit the curve orders")
        losing = orders.surplus(self.accepted, self.prices) < -_EUR_PER_MWH * self.accepted * orders.length
        curves = orders.curve[losing & (orders.length > 1) & (self.accepted > _MW)]
        self._refuse(orders.spread[curves].argmax(axis=1), "a longer order would lose money")
        self._check_blocks(families)

    def _check_blocks(self, families: Families) -> None:
        blocks, ratios = self.book.blocks, self.ratios
        grouped = blocks.group >= 0
        faults: dict[str, Flags] = {
            "a ratio that it does not allow": (ratios != 0) & ((ratios < blocks.min_ratio) | (ratios > 1)),
            "a ratio above its parent's": (blocks.parent >= 0) & (ratios > ratios[blocks.parent] + _RATIO),
            "a ratio that overfills its group": np.bincount(blocks.group[grouped], ratios[grouped])
            > 1 + _RATIO,
            "a loss, or a part while it is in the money": families.losses(ratios, self.prices) > _EUR_PER_MWH,
        }
        for fault, broken in faults.items():
            if broken.any():
                raise BrokenRule(f"zone {self.book.zone.id}: a block would get {fault}")

    def _refuse(self, periods: Ints, fault: str) -> None:
        if len(periods):
            listed = ", ".join(str(period + 1) for period in np.unique(periods)[:10])
            raise BrokenRule(f"zone {self.book.zone.id}, period {listed}: {fault}")


def _misfits(orders: CurveOrders, accepted: Floats, uncut: Floats) -> tuple[Flags, Flags]:
    """Rule 4: the orders that are in the money and not filled, and those that are accepted out of it."""
    slope, means = (orders.high - orders.low) / orders.quantity, orders.mean_prices(uncut)
    margin = np.where(orders.sells, means - orders.low, orders.high - means) - slope * accepted
    slack = _EUR_PER_MWH + slope * _MW
    return (margin > slack) & (accepted < orders.quantity - _MW), (margin < -slack) & (accepted > _MW)
