"""Futures (M1, M2, M6, U3). A contract is named `zone/load/delivery`, such as `NO1/base/2027-Q2`."""

from datetime import date
from typing import Literal

from pydantic import Field

from fmc_schemas.base import ABSENT, Id, Message, Price
from fmc_schemas.continuous import Cents, Offer
from fmc_schemas.money import Money

Load = Literal["base", "peak"]


class Contract(Message):
    zone: str = Field(description="Or 'A>B', for B's price less A's")
    load: Load
    delivery: str = Field(description="2027, 2027-Q2, 2027-03 or 2027-03-28")
    hours: float
    state: Literal["open", "closed", "cascaded", "settled"]
    open_interest: float = Field(description="MW")
    last_price: float | None = None
    settlement_price: float | None = None
    final_price: float | None = Field(None, description="The mean published day-ahead price over its hours")
    waiting_for: str | None = Field(None, description="Once it has closed: a price that is missing")


class Contracts(Message):
    contracts: list[Contract]


class FuturesOrder(Offer):
    """Its id belongs to its participant. Sending it again changes nothing, and tells how it stands."""

    participant: Id | None = Field(None, exclude_if=ABSENT, description="By default the caller")


class FuturesTrade(Message):
    number: int
    at: str = Field(description="UTC")
    quantity: float
    price: float


class FuturesTrades(Message):
    trades: list[FuturesTrade]


class FuturesOrderState(Message):
    contract: str
    order: FuturesOrder
    status: Literal["resting", "filled", "cancelled", "dropped", "expired"]
    filled: float = Field(description="MW")
    trades: list[FuturesTrade]


class FuturesOrderStates(Message):
    orders: list[FuturesOrderState]


class FuturesPosition(Message):
    participant: str
    contract: str
    megawatts: float = Field(description="Bought; negative if it is sold")
    hours: float


class FuturesPositions(Message):
    positions: list[FuturesPosition]


class SettlementPrices(Message):
    prices: dict[Id, Cents] = Field(
        default_factory=dict, description="Contract to a price that the operator sets"
    )


class TradingDay(Message):
    """A day's settlement."""

    day: date
    prices: dict[str, float] = Field(description="Each contract's settlement price")
    cascaded: dict[str, list[str]] = Field(description="Contract to those that took its positions over")
    final_prices: dict[str, float]
    held: dict[str, str] = Field(description="Contract to the price that its final settlement waits for")
    turnover: Money = Field(description="EUR that changed hands")


class TradingDays(Message):
    days: list[TradingDay]


class GivenPrices(Message):
    """Day-ahead prices that no auction of this exchange has published."""

    prices: list[Price | None] = Field(
        min_length=23,
        max_length=100,
        description="For each hour, half or quarter of the day; null gives none",
    )
