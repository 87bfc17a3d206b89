"""Order books and price-difference bids."""

import operator
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Annotated, Literal

from pydantic import Field
from pydantic.dataclasses import dataclass

from fmc_schemas.base import (
    ABSENT,
    MOST_MONEY,
    MOST_QUANTITY,
    STRICT,
    UNUSED,
    Id,
    Message,
    Number,
    OneOrEach,
    Period,
    Price,
    Quantity,
)

Side = Literal["buy", "sell"]
_Megawatts = Annotated[Number, Field(ge=0, le=MOST_QUANTITY)]
_Holder = Annotated[
    Id | None, Field(exclude_if=ABSENT, description="The exchange that holds it; by default the zone's")
]


# A slotted dataclass, as a case can hold millions of these.
@dataclass(frozen=True, slots=True, config=STRICT)
class CurveOrder:
    """An order for one period, or one MW level for a longer time, of which any part may be accepted."""

    id: Annotated[Id, Field(description="Unique among the zone's orders")]
    participant: Id
    period: Annotated[Period, Field(description="Counted from 1")]
    side: Side
    price: Annotated[Price, Field(description="EUR/MWh; of the first MW if the order is interpolated")]
    quantity: Annotated[Quantity, Field(description="MW")]
    price_end: Annotated[
        Price | None,
        Field(
            exclude_if=ABSENT,
            description="EUR/MWh of the last MW: above `price` for a sale, below it for a purchase",
        ),
    ] = None
    periods: Annotated[
        Period,
        Field(
            exclude_if=partial(operator.eq, 1),
            description="Above 1, they make 30 or 60 minutes and start on such a boundary",
        ),
    ] = 1
    exchange: _Holder = None


class BlockOrder(Message):
    """An order over several periods, accepted at one ratio in all of them."""

    id: Id = Field(description="Unique among the zone's orders")
    participant: Id
    side: Side
    price: Price = Field(description="EUR/MWh")
    first_period: Period = Field(description="Counted from 1")
    quantities: list[_Megawatts] = Field(
        min_length=1, description="MW in each period from the first; some may be 0, but not all"
    )
    min_ratio: Number = Field(default=1.0, ge=0, le=1, description="The least share that may be accepted")
    parent: Id | None = Field(
        default=None, exclude_if=ABSENT, description="A block of the zone whose ratio this one cannot exceed"
    )
    exclusive_group: Id | None = Field(
        default=None, exclude_if=ABSENT, description="The ratios of a zone's group add up to at most 1"
    )
    loop: Id | None = Field(
        default=None, exclude_if=ABSENT, description="A zone's loop is accepted whole or not at all"
    )
    exchange: _Holder = None


class ComplexStep(Message):
    """One price step of a complex order."""

    period: Period = Field(description="Counted from 1")
    price: Price = Field(description="EUR/MWh")
    quantity: Quantity = Field(description="MW")


class ComplexOrder(Message):
    """A scalable complex order: steps that count only if they earn the fixed term together."""

    id: Id = Field(description="Unique among the zone's orders")
    participant: Id
    side: Side
    steps: list[ComplexStep] = Field(min_length=1)
    fixed_term: Number = Field(default=0.0, ge=0, le=MOST_MONEY, description="EUR")
    min_volume: OneOrEach[_Megawatts] = Field(
        default=0.0, description="MW in each period that has steps; one number, or one for each period"
    )
    exchange: _Holder = None


Order = CurveOrder | BlockOrder | ComplexOrder


class Book(Message):
    """The orders of one zone."""

    curve_orders: list[CurveOrder] = Field(default_factory=list)
    block_orders: list[BlockOrder] = Field(default_factory=list)
    complex_orders: list[ComplexOrder] = Field(default_factory=list, exclude_if=UNUSED)

    def orders(self) -> Iterator[Order]:
        return chain(self.curve_orders, self.block_orders, self.complex_orders)


class PriceDifferenceBid(Message):
    """A bid to move energy from one zone to another."""

    id: Id
    participant: Id
    from_zone: Id = Field(alias="from")
    to_zone: Id = Field(alias="to")
    period: Period = Field(description="Counted from 1")
    quantity: Quantity = Field(description="MW")
    price: Price = Field(description="The most that it pays, in EUR/MWh; negative asks to be paid")
