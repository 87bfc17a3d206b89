"""Order books and price-difference bids."""

from typing import Annotated, Literal

from pydantic import Field
from pydantic.dataclasses import dataclass

from fmc_schemas.base import ABSENT, MOST_QUANTITY, STRICT, Id, Message, Number, Period, Price, Quantity

Side = Literal["buy", "sell"]


# A slotted dataclass, as a case can hold millions of these.
@dataclass(frozen=True, slots=True, config=STRICT)
class CurveOrder:
    """An order for one period, of which any part may be accepted."""

    id: Annotated[Id, Field(description="Unique among the zone's curve orders and blocks")]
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


class BlockOrder(Message):
    """An order over several periods, accepted at one ratio in all of them."""

    id: Id = Field(description="Unique among the zone's curve orders and blocks")
    participant: Id
    side: Side
    price: Price = Field(description="EUR/MWh")
    first_period: Period = Field(description="Counted from 1")
    quantities: list[Annotated[Number, Field(ge=0, le=MOST_QUANTITY)]] = Field(
        min_length=1, description="MW in each period from the first; some may be 0, but not all"
    )
    min_ratio: Number = Field(default=1.0, ge=0, le=1, description="The least share that may be accepted")
    parent: Id | None = Field(
        default=None, exclude_if=ABSENT, description="A block of the zone whose ratio this one cannot exceed"
    )
    exclusive_group: Id | None = Field(
        default=None, exclude_if=ABSENT, description="The ratios of a zone's group add up to at most 1"
    )


class Book(Message):
    """The orders of one zone."""

    curve_orders: list[CurveOrder] = Field(default_factory=list)
    block_orders: list[BlockOrder] = Field(default_factory=list)


class PriceDifferenceBid(Message):
    """A bid to move energy from one zone to another."""

    id: Id
    participant: Id
    from_zone: Id = Field(alias="from")
    to_zone: Id = Field(alias="to")
    period: Period = Field(description="Counted from 1")
    quantity: Quantity = Field(description="MW")
    price: Price = Field(description="The most that it pays, in EUR/MWh; negative asks to be paid")
