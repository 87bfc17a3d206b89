"""Long-term transmission rights: their auctions, holdings and nominations."""

from typing import Literal

from pydantic import Field

from fmc_schemas.base import ABSENT, Id, Message, Number, Period, Price, Quantity
from fmc_schemas.capacity import BorderExchange

Product = Literal["option", "obligation"]


class _OnBorder(Message):
    participant: Id
    from_zone: Id = Field(alias="from")
    to_zone: Id = Field(alias="to")


class RightsTerms(Message):
    """S3: an auction of rights on the TSO's latest forecast for that time."""

    horizon: Literal["year", "month", "day"]
    delivery: Id = Field(description="Such as 2027, 2027-03 or 2027-03-28")
    product: Product = "option"
    fraction: Number = Field(1.0, ge=0, le=1, description="Of the forecast's margins and capacities")


class RightsBid(_OnBorder):
    """U2"""

    id: Id
    side: Literal["buy", "sell"] = Field("buy", description="A sale offers a held right back")
    period: Period | None = Field(None, description="Of a day's forecast; a month or a year is sold whole")
    quantity: Quantity = Field(description="MW")
    price: Price = Field(description="EUR/MWh: the most to pay, or the least to get")


class RightsBids(Message):
    bids: list[RightsBid]
    accepted: dict[str, float] | None = Field(
        default=None, description="In answers: bid to MW, once it has run"
    )


class RightsAuction(Message):
    """S4. Lists hold a value for each period of a day, and one for a month or a year."""

    terms: RightsTerms
    forecast_version: int
    forecast: str | None = Field(
        default=None, exclude_if=ABSENT, description="Such as year/2027, if it is a longer time's"
    )
    state: Literal["open", "cleared"]
    closes_at: str | None = Field(default=None, exclude_if=ABSENT, description="UTC; it then runs by itself")
    volumes: dict[str, list[float]] = Field(default_factory=dict, description="'A>B' to MW sold")
    prices: dict[str, list[float]] = Field(default_factory=dict, description="'A>B' to EUR/MWh")
    holders: dict[str, list[str]] | None = Field(default=None, description="If the TSO publishes them")


class RightsAuctions(Message):
    auctions: dict[str, RightsAuction] = Field(description="By name, without volumes, prices and holders")


class Right(_OnBorder):
    """What a participant holds in one period of a case."""

    product: Product
    period: Period
    megawatts: Number
    nominated: Number = Field(default=0.0, ge=0, description="MW of it that were used")
    price: Number = Field(default=0.0, description="EUR/MWh that it cost")


class RightsResult(Message):
    """What `fmc rights` writes."""

    accepted: dict[str, float] = Field(description="Bid to MW")
    prices: dict[str, list[float]] = Field(description="'A>B' to EUR/MWh by period")
    income: float = Field(description="EUR")
    rights: list[Right] = Field(default_factory=list)


class Holding(_OnBorder):
    product: Product
    start: str = Field(description="UTC")
    end: str
    free: float = Field(description="MW")
    offered: float
    nominated: float


class Holdings(Message):
    holdings: list[Holding]


class Transfer(_OnBorder):
    id: Id = Field(description="A transfer that is sent again takes effect once")
    receiver: Id
    product: Product = "option"
    first_day: Id = Field(description="YYYY-MM-DD")
    last_day: Id
    megawatts: Quantity


class Nomination(BorderExchange):
    participant: Id


class Nominations(Message):
    """U4. Each replaces the participant's earlier one on its border."""

    nominations: list[Nomination]


class LongTermUse(Message):
    """An auction's rights and nominations, added up by border."""

    allocated: list[BorderExchange] = Field(default_factory=list, description="Options, and net obligations")
    nominated: list[BorderExchange] = Field(default_factory=list, description="Empty until they are final")
    final: bool = Field(default=True, description="Whether nominations have closed")
