"""Whether all parties hold the same outcome of an auction."""

from typing import Literal

from pydantic import Field

from fmc_schemas.auction import Auction
from fmc_schemas.base import Message


class HeldZone(Message):
    prices: list[float | None]
    net_sales: list[float] = Field(description="MW, of all the exchange's orders in the zone")


class HeldOutcome(Message):
    """What an exchange or a TSO tells the coordinator of its own copy."""

    terms: Auction
    state: str
    attempt: int
    zones: dict[str, HeldZone] = Field(default_factory=dict, description="At an exchange, once it is firm")


class HeldVote(Message):
    market: str
    number: int = Field(description="Of the balanced period or the redispatch plan")
    attempt: int
    state: Literal["open", "prepared", "committed", "aborted"]


class HeldVotes(Message):
    """How far a TSO has come in each decision that the coordinator has put to it."""

    zones: list[str] = Field(description="Those that it balances")
    votes: list[HeldVote]


class PartyAgreement(Message):
    name: str
    role: Literal["tso", "px"]
    verdict: Literal["agrees", "behind", "ahead", "differs", "silent"]
    detail: str | None = None


class Agreement(Message):
    auction: str
    state: str = Field(description="At the coordinator")
    agreed: bool
    parties: list[PartyAgreement]
