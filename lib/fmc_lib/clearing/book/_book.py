"""A zone's frozen book as arrays, in an order that does not depend on how it was submitted."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_schemas import BlockOrder, Zone

# Below these, in EUR/MWh and MW, a slope or a share would overflow; no result can show the difference.
_HAIR, _DUST = 1e-12, 1e-30

# id, period, side, price, quantity, price_end
CurveOrderRow = tuple[str, int, str, float, float, float | None]


@dataclass(frozen=True)
class CurveOrders:
    """Either side raises the net export by its quantity as the price goes from `low` to `high`."""

    ids: NDArray[np.object_]
    period: Ints
    sells: Flags
    low: Floats
    high: Floats
    quantity: Floats

    @classmethod
    def from_rows(cls, rows: Sequence[CurveOrderRow]) -> Self:
        ids, periods, sides, prices, quantities, ends = zip(*rows, strict=True) if rows else [()] * 6
        period = np.array(periods, dtype=np.intp) - 1
        sells = np.array(sides, dtype=object) == "sell"
        price, quantity, end = (np.array(values, dtype=float) for values in (prices, quantities, ends))
        low, high = np.fmin(price, end), np.fmax(price, end)
        high = np.where((high - low < _HAIR) | (quantity < _DUST), low, high)
        order = np.lexsort((quantity, high, ~sells, low, period))
        names = np.array(ids, dtype=object)
        return cls(names[order], period[order], sells[order], low[order], high[order], quantity[order])


@dataclass(frozen=True)
class Blocks:
    """`parent` and `group` are positions in these arrays, or -1."""

    ids: list[str]
    export: Floats  # block by period; negative for a purchase
    price: Floats
    cost: Floats
    volume: Floats
    min_ratio: Floats
    parent: Ints
    group: Ints

    @classmethod
    def from_orders(cls, orders: Sequence[BlockOrder], periods: int) -> Self:
        orders = sorted(orders, key=_shuffled)
        position = {order.id: n for n, order in enumerate(orders)}
        groups = {o.exclusive_group: n for n, o in enumerate(orders) if o.exclusive_group}
        export = np.zeros((len(orders), periods))
        for profile, order in zip(export, orders, strict=True):
            first = order.first_period - 1
            profile[first : first + len(order.quantities)] = order.quantities
            if order.side == "buy":
                np.subtract(0.0, profile, out=profile)
        export = np.where(np.abs(export) < _DUST, np.sign(export) * _DUST, export)
        price = np.array([order.price for order in orders], dtype=float)
        return cls(
            ids=list(position),
            export=export,
            price=price,
            cost=price * export.sum(axis=1),
            volume=np.abs(export).sum(axis=1),
            min_ratio=np.array([order.min_ratio for order in orders], dtype=float),
            parent=np.array([position[o.parent] if o.parent else -1 for o in orders], dtype=np.intp),
            group=np.array([groups.get(o.exclusive_group or "", -1) for o in orders], dtype=np.intp),
        )

    def surplus(self, prices: Floats) -> Floats:
        """What each block earns when it is accepted in full."""
        return self.export @ prices - self.cost


def _shuffled(order: BlockOrder) -> tuple[int, str]:
    # A block's position may be disclosed, so it must not reveal the rank of its name or price.
    terms = np.array([order.price, order.first_period, order.min_ratio, *order.quantities], dtype="<f8")
    return zlib.crc32(terms.tobytes() + order.side.encode()), order.id


@dataclass(frozen=True)
class ZoneBook:
    zone: Zone
    periods: int
    orders: CurveOrders
    blocks: Blocks

    @classmethod
    def from_orders(
        cls,
        zone: Zone,
        periods: int,
        curve_orders: Sequence[CurveOrderRow],
        block_orders: Sequence[BlockOrder],
    ) -> Self:
        return cls(
            zone, periods, CurveOrders.from_rows(curve_orders), Blocks.from_orders(block_orders, periods)
        )

    def published(self, uncut_prices: Floats) -> Floats:
        return np.clip(uncut_prices, self.zone.price_min, self.zone.price_max)
