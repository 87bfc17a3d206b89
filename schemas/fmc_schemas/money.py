"""Ledgers, statements and what they are drawn from. Money is EUR, to the cent."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field, PlainSerializer

from fmc_schemas.base import ABSENT, UNUSED, Id, Message, Number
from fmc_schemas.network import Network
from fmc_schemas.result import PublicResult

Money = Annotated[Decimal, PlainSerializer(float, when_used="json")]
AccountRole = Literal["participant", "exchange", "tso", "coupling"]
Item = Literal[
    "energy",
    "price-difference bids",
    "transfer",
    "congestion income",
    "rights bought",
    "rights remunerated",
    "redispatch",
    "redispatch cost",
    "balancing",
    "imbalance",
    "remainder",
    "variation margin",
    "final settlement",
    "shortfall",
    "rounding",
    "correction",
]


class Account(Message):
    role: AccountRole
    name: Id


class Delivery(Message):
    """What an account sold, or bought, at one place, time and price."""

    where: str = Field(description="A zone, or a border 'A>B'")
    period: int | None = Field(default=None, exclude_if=ABSENT, description="A month or a year has none")
    start: str = Field(description="UTC")
    end: str
    mwh: float = Field(description="Sold; negative if it is bought")
    price: float = Field(description="EUR/MWh")
    amount: float = Field(description="EUR received, unrounded: only the line is rounded")


class Line(Account):
    """One side of an entry. An entry's lines add up to 0."""

    entry: str
    item: Item
    amount: Money = Field(description="Received; negative if it is paid")
    reason: str | None = None
    deliveries: list[Delivery] = Field(default_factory=list, exclude_if=UNUSED)


class Balance(Account):
    amount: Money


class Statement(Message):
    lines: list[Line]
    balances: list[Balance]


class Correction(Message):
    """A new entry: nothing that is booked is ever changed."""

    id: Id = Field(description="A correction that is sent again is booked once")
    payer: Account
    payee: Account
    amount: Money = Field(gt=0, le=10**13, decimal_places=2)
    reason: Id


class IncomeSource(Message):
    kind: Literal["constraint", "link", "allocation", "border", "other", "limit", "tariff"]
    id: str
    amount: Money


class CongestionIncome(Message):
    total: Money
    sources: list[IncomeSource] = Field(description="By constraint, link, allocation, limit and tariff")
    borders: list[IncomeSource] | None = Field(default=None, description="Where borders share it out")
    remuneration: Money = Field(description="Paid to the holders of rights, before the TSOs")
    shortfall: Money = Field(description="The part of the remuneration that the income does not cover")
    notes: list[str] = Field(default_factory=list)


# 'A>B' to the share of A's TSO in that border's money.
SharingKeys = dict[Id, Annotated[Number, Field(ge=0, le=1)]]


class FirmResult(Message):
    """What the coordinator hands each TSO to settle by."""

    result: PublicResult
    network: Network | None = Field(
        default=None,
        description="Of several TSOs: their merged network, cut to the rows that settlement needs",
    )


class SettlementRequest(Message):
    """Empty, unless the coordinator has not handed this TSO the result."""

    result: PublicResult | None = Field(
        default=None, description="Refused if its prices are not the firm ones"
    )
    network: Network | None = Field(default=None, description="With every TSO's rows; by default its own")


class SharedSettlement(Message):
    """The allocation office's lines for the other TSOs to book, with all holders of rights as one account."""

    lines: list[Line]
    income: CongestionIncome | None = Field(default=None, description="Of a day-ahead auction")
    prices: dict[str, list[float | None]] | None = Field(default=None, description="That it is settled at")


class Settlement(Message):
    """What `fmc settle` writes. Participants and TSOs together add up to 0."""

    participants: dict[str, Money]
    tsos: dict[str, Money]
    exchanges: dict[str, Money] = Field(description="What each is transferred for its zones' net exports")
    congestion_income: CongestionIncome
    ledger: list[Line]


class CompensationRequest(Message):
    auctions: list[Id] = Field(min_length=1, max_length=1000, description="Firm, and calculated from a grid")
    lengths: dict[Id, Annotated[Number, Field(ge=0, le=10**6)]] = Field(description="Branch to km")
    costs: dict[Id, Annotated[Number, Field(ge=0, le=10**15)]] | None = Field(None, description="By zone; 1")


class Compensation(Message):
    """With-and-Without-Transit, by zone."""

    shares: dict[str, float] = Field(description="Of the grid's use that transit causes, times its cost")
    contributions: dict[str, float]
    net: dict[str, float] = Field(description="Its share less its contribution")
    with_transit: dict[str, float] = Field(description="MW-km, summed over the snapshots")
    without_transit: dict[str, float]
    losses: dict[str, float] | None = Field(
        default=None, description="MWh that transit adds; part of `shares`"
    )
    change: dict[str, dict[str, float]] | None = Field(default=None, description="To the compared grid")
