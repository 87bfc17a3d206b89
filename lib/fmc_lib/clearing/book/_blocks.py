"""Everything in a book that is selected or not, as arrays.

A loop is one block whose profile is the sum of its members'. A complex order is one block too: its minimum
volume is the profile, its fixed term is part of the cost, and the rest of its steps follow the price.
"""

import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.book._orders import DUST, CurveOrders
from fmc_schemas import Auction, BlockOrder, ComplexOrder, Steps
from fmc_schemas.base import each_period


@dataclass(frozen=True)
class ComplexSteps:
    """What complex orders offer beyond their minimum volume."""

    block: Ints
    period: Ints
    price: Floats
    quantity: Floats  # negative for a purchase

    def of(self, chosen: Flags) -> "ComplexSteps":
        kept = chosen[self.block]
        return ComplexSteps(self.block[kept], self.period[kept], self.price[kept], self.quantity[kept])

    def message(self) -> Steps | None:
        """Added up, so that no step shows which order it belongs to."""
        if not len(self.block):
            return None
        keys = (2 * self.period + (self.quantity < 0)) + 1j * self.price
        levels, level = np.unique(keys, return_inverse=True)
        return Steps(
            periods=(levels.real.astype(int) // 2 + 1).tolist(),
            prices=levels.imag.tolist(),
            quantities=np.bincount(level, self.quantity).tolist(),
        )

    def as_orders(self, periods: int) -> CurveOrders:
        """Each has the position of its block for an id."""
        terms = self.quantity > 0, self.price, self.price, np.abs(self.quantity)
        return CurveOrders(self.block.astype(object), self.period, *terms, periods, np.zeros((0, 3), np.intp))


@dataclass(frozen=True)
class _Unit:
    orders: list[BlockOrder] | list[ComplexOrder]
    export: Floats
    cost: float
    volume: float
    checksum: int
    steps: list[tuple[int, float, float]] = field(default_factory=list)


@dataclass(frozen=True)
class Blocks:
    """`parent` and `group` are positions in these arrays, or -1."""

    orders: list[list[BlockOrder] | list[ComplexOrder]]  # one each, but for a loop
    export: Floats  # block by period; negative for a purchase
    cost: Floats
    volume: Floats
    min_ratio: Floats
    parent: Ints
    group: Ints
    steps: ComplexSteps

    @classmethod
    def from_orders(
        cls, blocks: Sequence[BlockOrder], complex_orders: Sequence[ComplexOrder], auction: Auction
    ) -> Self:
        together: dict[tuple[str | None, str | None], list[BlockOrder]] = defaultdict(list)
        for block in sorted(blocks, key=lambda block: block.id):
            together[block.loop, None if block.loop else block.id].append(block)
        units = [_of_blocks(members, auction.periods) for members in together.values()]
        units += [_of_complex_order(order, auction) for order in complex_orders]
        # A block's position may be disclosed, so it must not reveal the rank of its name or price.
        units.sort(key=lambda unit: (unit.checksum, unit.orders[0].id))
        plain = {n: first for n, unit in enumerate(units) if isinstance(first := unit.orders[0], BlockOrder)}
        position = {block.id: n for n, block in plain.items()}
        groups = {block.exclusive_group: n for n, block in plain.items() if block.exclusive_group}
        min_ratio, (parent, group) = np.ones(len(units)), np.full((2, len(units)), -1, dtype=np.intp)
        for n, block in plain.items():
            min_ratio[n], parent[n] = block.min_ratio, position.get(block.parent or "", -1)
            group[n] = groups.get(block.exclusive_group or "", -1)
        export = np.array([unit.export for unit in units]).reshape(len(units), auction.periods)
        steps = np.array([(n, *step) for n, unit in enumerate(units) for step in unit.steps]).reshape(-1, 4).T
        return cls(
            orders=[unit.orders for unit in units],
            export=export,
            cost=np.array([unit.cost for unit in units], dtype=float),
            volume=np.array([unit.volume for unit in units], dtype=float),
            min_ratio=min_ratio,
            parent=parent,
            group=group,
            steps=ComplexSteps(steps[0].astype(np.intp), steps[1].astype(np.intp), steps[2], steps[3]),
        )

    def __len__(self) -> int:
        return len(self.orders)

    def totals(self) -> Floats:
        """MW of all sales, and of all purchases, by period. A loop's do not cancel."""
        periods, steps = self.export.shape[1], self.steps
        single = np.array([len(orders) == 1 for orders in self.orders], dtype=bool)
        members = [
            o for orders in self.orders if len(orders) > 1 for o in orders if isinstance(o, BlockOrder)
        ]
        export = np.vstack([self.export[single], *(profile(member, periods) for member in members)])
        return np.array(
            [
                (side * export).clip(0).sum(axis=0)
                + np.bincount(steps.period, (side * steps.quantity).clip(0), periods)
                for side in (1, -1)
            ]
        )

    def surplus(self, prices: Floats) -> Floats:
        """What each block earns when it is accepted in full."""
        steps, surplus = self.steps, self.export @ prices - self.cost
        if len(steps.block):
            earned = np.maximum(steps.quantity * (prices[steps.period] - steps.price), 0)
            surplus += np.bincount(steps.block, earned, len(self))
        return surplus

    def at(self, prices: Floats) -> "Blocks":
        """With each complex order as the plain block that it is at these prices."""
        steps = self.steps
        if not len(steps.block):
            return self
        taken = np.where(steps.quantity * (prices[steps.period] - steps.price) > 0, steps.quantity, 0.0)
        export = self.export.copy()
        np.add.at(export, (steps.block, steps.period), taken)
        cost = self.cost + np.bincount(steps.block, taken * steps.price, len(self))
        return replace(self, export=export, cost=cost, steps=steps.of(np.zeros(len(self), dtype=bool)))


def profile(block: BlockOrder, periods: int) -> Floats:
    """Its net export in each period."""
    export, first = np.zeros(periods), block.first_period - 1
    export[first : first + len(block.quantities)] = block.quantities
    export[(export > 0) & (export < DUST)] = DUST
    return export if block.side == "sell" else 0.0 - export


def _of_blocks(members: list[BlockOrder], periods: int) -> _Unit:
    export, cost, volume, checksum = np.zeros(periods), 0.0, 0.0, 0
    for block in members:
        own = profile(block, periods)
        total = float(own.sum())
        export, cost, volume = export + own, cost + block.price * total, volume + abs(total)
        checksum ^= _checksum(
            [block.price, block.first_period, block.min_ratio, *block.quantities], block.side
        )
    return _Unit(members, export, cost, volume, checksum)


def _of_complex_order(order: ComplexOrder, auction: Auction) -> _Unit:
    sign, owed = 1 if order.side == "sell" else -1, list(each_period(order.min_volume, auction.periods))
    export, cost, free = np.zeros(auction.periods), order.fixed_term / auction.hours, []
    # The minimum volume is taken from the best steps.
    steps = sorted((step.period - 1, sign * step.price, max(step.quantity, DUST)) for step in order.steps)
    for period, signed_price, quantity in steps:
        forced = min(owed[period], quantity)
        owed[period] -= forced
        export[period] += sign * forced
        cost += forced * signed_price
        if quantity - forced > 1e-12 * quantity:
            free.append((period, sign * signed_price, sign * (quantity - forced)))
    volume = sum(quantity for _, _, quantity in steps)
    return _Unit([order], export, cost, volume, _checksum([cost, volume, *export], order.side), free)


def _checksum(terms: list[float], side: str) -> int:
    return zlib.crc32(np.array(terms, dtype="<f8").tobytes() + side.encode())
