"""What changes a day's shared book, and what comes of it. The audit log holds these."""

from pydantic import BaseModel, Field

from fmc_lib.matching import Resting
from fmc_schemas import Auction, Network
from fmc_schemas.continuous import AnonymousOrder, Halts, PublicTrade
from fmc_schemas.remaining import StageOpening
from fmc_schemas.shared_book import Cancel, Report

ENTRY_NOTE = "intraday"


class Regime(BaseModel):
    """All that decides, besides the orders and the stage's network, what may trade."""

    closed_through: int = 0
    halts: Halts = Halts()
    paused_because: str | None = "the TSOs have not handed over the capacity yet"
    fixed_flows: dict[str, list[float]] = Field({}, description="Of each link, for its first periods")


class Standing(BaseModel):
    """A day's session, but for its orders, trades and network."""

    opened: bool = False
    by_clock: bool = True
    regime: Regime = Regime()
    stage: int = 0
    holder: str | None = Field(None, description="The auction that holds the stage, if one does")
    opening: StageOpening | None = Field(None, description="Of the next stage, until every TSO has it")
    served: list[str] = Field([], description="The auctions that have had their stage")
    trades_before_stage: int = 0
    entries: int = 0
    trades: int = 0
    confirmed_trades: int = 0
    batches: dict[str, int] = Field({}, description="By exchange, as are the reports")
    reports: dict[str, int] = {}


class BookedTrade(PublicTrade):
    seller: str = Field(description="An exchange")
    buyer: str
    sale: str = Field(description="That exchange's opaque id")
    purchase: str


class Entry(BaseModel):
    """An exchange's events, or else a change of the regime. It is stored whole or not at all."""

    format: str = "fmc-intraday/1"
    auction: str
    terms: Auction | None = Field(None, description="In a day's first entry")
    at: str
    exchange: str | None = None
    events: list[AnonymousOrder | Cancel] = []
    network: Network | None = Field(None, description="A new stage begins with it")
    standing: Standing = Field(description="Afterwards")
    trades: list[BookedTrade] = []
    reports: list[tuple[str, Report]] = []
    resting: dict[str, Resting | None] = Field({}, description="Each order that has changed or gone")
