"""One exchange's frozen book of a zone as arrays, in an order that does not depend on how it came in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.clearing.book._blocks import Blocks
from fmc_lib.clearing.book._orders import CurveOrderRow, CurveOrders
from fmc_schemas import Auction, BlockOrder, ComplexOrder, Zone


@dataclass(frozen=True)
class ZoneBook:
    zone: Zone
    periods: int
    hours: float
    orders: CurveOrders
    blocks: Blocks
    # Complex orders without a fixed term or a minimum volume. Their steps are among `orders`.
    unconditional: frozenset[str]

    @classmethod
    def from_orders(
        cls,
        auction: Auction,
        zone: Zone,
        curve_orders: Sequence[CurveOrderRow],
        block_orders: Sequence[BlockOrder],
        complex_orders: Sequence[ComplexOrder] = (),
    ) -> Self:
        plain = {o.id: o for o in complex_orders if not o.fixed_term and not np.any(o.min_volume)}
        steps = [
            (name, step.period, order.side, step.price, step.quantity, None, 1)
            for name, order in sorted(plain.items())
            for step in order.steps
        ]
        conditional = [order for order in complex_orders if order.id not in plain]
        return cls(
            zone,
            auction.periods,
            auction.hours,
            CurveOrders.from_rows([*curve_orders, *steps] if steps else curve_orders, auction.periods),
            Blocks.from_orders(block_orders, conditional, auction),
            frozenset(plain),
        )

    def published(self, uncut_prices: Floats) -> Floats:
        return np.clip(uncut_prices, self.zone.price_min, self.zone.price_max)
