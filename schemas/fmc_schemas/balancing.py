"""Balancing (S9), and the settlement of imbalances (S10). Export is positive, and so is a zone that is
short."""

from typing import Annotated

from pydantic import Field, StrictBool

from fmc_schemas.base import ABSENT, MOST_QUANTITY, UNUSED, Id, Message, Number, Period
from fmc_schemas.dispatch import Direction, Offered
from fmc_schemas.money import Money
from fmc_schemas.network import Network
from fmc_schemas.orders import Side

PRICE_LIMIT = 15_000
BalancingPrice = Annotated[Number, Field(ge=-PRICE_LIMIT, le=PRICE_LIMIT, description="EUR/MWh")]
Signed = Annotated[Number, Field(ge=-MOST_QUANTITY, le=MOST_QUANTITY, description="MW")]


class BalancingBid(Message):
    """An upward bid is a sale, and a downward bid a purchase."""

    id: Id
    participant: Id | None = Field(None, exclude_if=ABSENT, description="By default the caller")
    zone: Id
    period: Period
    direction: Direction
    quantity: Offered
    price: BalancingPrice
    min_quantity: Offered = Field(0.0, exclude_if=UNUSED, description="Less is not activated")
    exclusive_group: Id | None = Field(
        None, exclude_if=ABSENT, description="The activated shares of a group add up to at most 1"
    )
    alone_in_group: StrictBool = Field(
        False, exclude_if=UNUSED, description="Any activation of it excludes the rest of its group"
    )
    parent: Id | None = Field(
        None, exclude_if=ABSENT, description="The part of a multipart bid that goes first"
    )


class BalancingBids(Message):
    bids: list[BalancingBid]


class Need(Message):
    zone: Id
    period: Period
    megawatts: Signed


class Needs(Message):
    needs: list[Need]


class Balanced(Message):
    """Each list has a value for every period."""

    prices: dict[str, list[float | None]]
    net_positions: dict[str, list[float]]
    link_flows: dict[str, list[float]]
    activated: dict[str, float] = Field(description="Bid to MW")
    unmet: dict[str, list[float]] = Field(description="MW of each zone's need, with the need's sign")
    status: str = Field(description="As in an auction's result: `converged`, or the limit that stopped it")
    participants: dict[str, Money] | None = Field(None, description="EUR received")


class BalancedPeriod(Message):
    period: int
    prices: dict[str, float | None] = Field(description="Null where no bid sets one")
    net_positions: dict[str, float]
    link_flows: dict[str, float]
    needs: dict[str, float]
    unmet: dict[str, float] = Field(description="With the need's sign")
    status: str
    cut_off: list[str] = Field(description="The zones of TSOs that took no part")
    activated: dict[str, float] = Field(
        default_factory=dict, exclude_if=UNUSED, description="Between services"
    )


class BalancedPeriods(Message):
    periods: list[BalancedPeriod]


class BalancingPool(Message):
    """What a TSO brings to a period. Its bids go by references that name nobody."""

    needs: dict[str, float] = Field(description="For each of its zones")
    bids: list[BalancingBid]
    network: Network = Field(description="What is left, as a day of one period")
    traded: dict[str, float] = Field(
        description="The net positions of continuous trading that it has checked"
    )


class MeterReading(Message):
    participant: Id
    zone: Id
    period: Period
    metered: Signed


class MeterReadings(Message):
    readings: list[MeterReading]


class MeteredPosition(Message):
    """A row of `fmc balance --metered`."""

    participant: Id
    zone: Id
    period: Period
    position: Signed
    metered: Signed | None = None


class ProductPrice(Message):
    """Of another product that was activated, such as aFRR."""

    zone: Id
    period: Period
    product: Id
    direction: Direction
    price: Annotated[Number, Field(ge=-(10**6), le=10**6)]


class ProductPrices(Message):
    prices: list[ProductPrice]


class Notification(Message):
    """U1: one side's word on a bilateral contract. It counts once the other side says the same."""

    id: Id = Field(description="Of the contract, which both sides use")
    participant: Id | None = Field(None, exclude_if=ABSENT, description="By default the caller")
    counterparty: Id
    zone: Id
    side: Side
    period: Period
    periods: Period = 1
    quantity: Offered


class Notifications(Message):
    notifications: list[Notification]


class BilateralPeriod(Message):
    """MW that `participant` sells; negative if it buys."""

    id: str
    participant: str
    counterparty: str
    zone: str
    period: int
    notified: float | None
    notified_by_counterparty: float | None
    agreed: float = Field(description="What counts: the last figure that both sides gave")


class Bilaterals(Message):
    contracts: list[BilateralPeriod]


class Imbalance(Message):
    """Metered less position less activation, in MW."""

    participant: str
    zone: str
    period: int
    position: float
    activation: float = Field(description="Of balancing and redispatch")
    metered: float | None = Field(None, description="Without a reading, the imbalance is 0")
    imbalance: float
    price: float | None = Field(None, description="Without a price, it is not settled yet")


class ImbalanceSettlement(Message):
    version: int = Field(description="1, and one more for each correction")
    imbalances: list[Imbalance]
    waiting: list[str] = Field(description="What is not settled, and why")
    remainder: dict[str, Money] | None = Field(
        None, description="For the operator: what each TSO is left with"
    )


class ImbalancePrices(Message):
    prices: dict[str, list[float | None]] = Field(description="By zone; null until a period is balanced")


class Taken(Message):
    count: int = Field(description="How many rows were stored or were there already")
    notes: list[str] = Field(default_factory=list, exclude_if=UNUSED)
