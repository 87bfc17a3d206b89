"""What participants have traded for a day, market by market."""

from typing import Literal

from pydantic import Field

from fmc_schemas.base import Id, Message, Number

Market = Literal[
    "day-ahead", "price-difference bids", "nominations", "intraday auctions", "continuous", "bilateral"
]


class Position(Message):
    participant: Id
    zone: Id
    megawatts: list[Number] = Field(description="Net sales in each period, over all its markets")
    markets: dict[Market, list[Number]]


class Positions(Message):
    positions: list[Position]
