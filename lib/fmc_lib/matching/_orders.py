"""What goes into the book and comes out of it. Prices are in whole cents, and MW in whole tenths."""

from typing import Literal, NamedTuple

# Its first period, counted from 1, and how many it lasts.
Contract = tuple[int, int]
# The seller's zone and the buyer's.
Direction = tuple[str, str]


class Order(NamedTuple):
    id: str
    zone: str
    side: Literal["buy", "sell"]
    period: int
    periods: int
    price: float
    quantity: float
    restriction: Literal["ioc", "fok"] | None = None
    peak: float | None = None


# An order, or the id of one to cancel.
Event = Order | str


class Match(NamedTuple):
    sale: Order
    purchase: Order
    quantity: float
    price: float


class Resting(NamedTuple):
    """`shown` is the part of `left` that is on view. At one price, the lower `time` trades first."""

    order: Order
    left: float
    shown: float
    time: int
