"""Between an exchange and the shared book at the coordinator. No participant is named."""

from typing import Literal

from pydantic import Field

from fmc_schemas.base import ABSENT, Count, Id, Message
from fmc_schemas.continuous import AnonymousOrder, PublicTrade

MOST_EVENTS = 1000


class Cancel(Message):
    cancel: Id


class Batch(Message):
    """It is taken at most once, and never after one with a higher number. So an empty batch ends the doubt
    about all before it."""

    number: Count
    events: list[AnonymousOrder | Cancel] = Field(max_length=MOST_EVENTS)
    after: Count = Field(description="The last report that the exchange has stored")


class Report(Message):
    """What has happened to one order. Each exchange's reports are numbered from 1."""

    number: int
    order: str
    status: Literal["resting", "filled", "cancelled", "dropped", "expired", "refused"]
    trade: PublicTrade | None = Field(default=None, exclude_if=ABSENT)
    side: Literal["buy", "sell"] | None = Field(default=None, exclude_if=ABSENT, description="In the trade")
    reason: str | None = Field(default=None, exclude_if=ABSENT)


class Reports(Message):
    reports: list[Report]
    latest: int = Field(description="The last report that there is; a long list comes in parts")
    batch: int = Field(description="The highest batch that has been seen of this exchange")
    closed: bool = Field(description="No report will follow the latest")
