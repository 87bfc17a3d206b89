"""Continuous trading (M4, U7), as participants and the public see it."""

from collections.abc import Container, Iterator
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from fmc_schemas.auction import Auction
from fmc_schemas.base import ABSENT, Id, Message, Number, Period

MOST_CONTINUOUS_PRICE, MOST_CONTINUOUS_MW, MOST_SLICES = 9999, 10**6, 1000


def _in_steps(per_unit: int, step: str) -> AfterValidator:
    def check(value: float) -> float:
        if abs(value * per_unit - round(value * per_unit)) > 1e-6:
            raise ValueError(f"must be in whole {step}, not {value!r}")
        return round(value * per_unit) / per_unit

    return AfterValidator(check)


Cents = Annotated[Number, Field(ge=-MOST_CONTINUOUS_PRICE, le=MOST_CONTINUOUS_PRICE), _in_steps(100, "cents")]
Tenths = Annotated[Number, Field(ge=0.1, le=MOST_CONTINUOUS_MW), _in_steps(10, "tenths of a MW")]
OrderStatus = Literal["pending", "resting", "filled", "cancelled", "dropped", "expired", "refused"]


class Offer(Message):
    """What an order on any continuous book says."""

    id: Id
    side: Literal["buy", "sell"]
    price: Cents
    quantity: Tenths
    restriction: Literal["ioc", "fok"] | None = Field(default=None, exclude_if=ABSENT)
    peak: Tenths | None = Field(default=None, exclude_if=ABSENT, description="An iceberg's visible MW")


class AnonymousOrder(Offer):
    zone: Id
    period: Period
    periods: Period = 1


class ContinuousOrder(AnonymousOrder):
    """Its id belongs to its participant. Sending it again changes nothing, and tells how it stands."""

    participant: Id


def offer_faults(offer: Offer) -> Iterator[str]:
    """Each slice is a trade of its own, so one order must not keep the book from all others."""
    if offer.peak and offer.quantity > MOST_SLICES * offer.peak:
        yield f"order {offer.id!r}: its quantity is more than {MOST_SLICES:,} times its peak"


def order_faults(order: AnonymousOrder, auction: Auction, zones: Container[str]) -> Iterator[str]:
    """What a service refuses. `zones` are its exchange's."""
    if order.zone not in zones or all(zone.id != order.zone or zone.virtual for zone in auction.zones):
        yield f"order {order.id!r}: this exchange has no book for zone {order.zone!r}"
    if order.period + order.periods - 1 > auction.periods:
        yield f"order {order.id!r}: it goes past period {auction.periods}, the last of the day"
    yield from offer_faults(order)


class Fill(Message):
    """One side of a trade."""

    trade: int = Field(description="Its number among the day's public trades")
    at: str = Field(description="UTC")
    order: str
    participant: str
    zone: str
    side: Literal["buy", "sell"]
    period: int
    periods: int
    quantity: float
    price: float


class Fills(Message):
    fills: list[Fill]


class OrderState(Message):
    order: ContinuousOrder
    status: OrderStatus = Field(description="Pending: the coordinator fell silent while it was on its way")
    filled: float = Field(description="MW")
    reason: str | None = Field(default=None, exclude_if=ABSENT)
    fills: list[Fill] = Field(default_factory=list, description="Only in the answer to that one order")


class OrderStates(Message):
    orders: list[OrderState]


class SessionTerms(Message):
    by_clock: bool = Field(True, description="Without it, contracts stay open until the session is closed")


class HaltedBorder(Message):
    from_zone: Id = Field(alias="from")
    to_zone: Id = Field(alias="to")


class Halts(Message):
    """A halted zone takes no orders, and trades none. A halted border carries no new trade either way."""

    zones: list[Id] = Field(default_factory=list)
    borders: list[HaltedBorder] = Field(default_factory=list)


class SessionStatus(Message):
    auction: str
    state: Literal["open", "closed"]
    by_clock: bool
    closing_minutes: float = Field(description="How long before its delivery a contract closes")
    first_open_period: int | None = Field(description="Null once all are closed")
    cross_zonal: bool
    paused_because: str | None = Field(default=None, description="Why zones do not trade with each other")
    halts: Halts
    trades: int
    confirmed_trades: int = Field(description="How many of them every TSO has checked")


class Level(Message):
    price: float
    quantity: float = Field(description="MW that are shown, and that the network lets through")


class BookView(Message):
    """What an order could meet now, best first."""

    bids: list[Level]
    asks: list[Level]


class PublicTrade(Message):
    number: int
    at: str = Field(description="UTC")
    period: int
    periods: int
    sell_zone: str
    buy_zone: str
    quantity: float
    price: float


class PublicTrades(Message):
    trades: list[PublicTrade]


class ContractPrice(Message):
    """Over the trades with at least one side in the zone."""

    period: int
    periods: int
    volume: float = Field(description="MW")
    average: float = Field(description="Weighted by volume")
    last: float
    low: float
    high: float


class ContractPrices(Message):
    contracts: list[ContractPrice]


class ContinuousPositions(Message):
    """The net sales of a day's continuous trades, in MW by zone and period."""

    net_positions: dict[str, list[float]]
