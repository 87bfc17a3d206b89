"""The messages that run an auction's day: opening, gate closure, progress, confirmation and schedules."""

import hashlib
import json
from datetime import date, datetime
from typing import Literal

from pydantic import AwareDatetime, Field, field_validator

from fmc_schemas.auction import Intraday
from fmc_schemas.base import ABSENT, UNUSED, Id, Message, Number
from fmc_schemas.capacity import BorderExchange
from fmc_schemas.orders import PriceDifferenceBid
from fmc_schemas.result import Accepted, FallbackPeriods, Iteration, LimitPrices, LongTermMix

_UNTRADED = "Null only before an intraday auction's first period"


class Problem(Message):
    """An error, as RFC 9457 lays it out."""

    type: str
    title: str
    status: int
    detail: str
    problems: list[str] | None = Field(None, description="Each fault of the input, with its place")


class Health(Message):
    status: Literal["ok"] = "ok"
    role: Literal["tso", "px", "coordinator"]
    name: str


class TokenRequest(Message):
    participant: Id


CallerRole = Literal["operator", "participant", "peer"]


class TokenHolder(Message):
    role: CallerRole
    name: str


class KnownToken(Message):
    id: str = Field(description="The beginning of its hash")
    role: CallerRole
    name: str
    issued_at: str


class KnownTokens(Message):
    tokens: list[KnownToken]


class IssuedToken(Message):
    id: str = Field(description="To revoke it by")
    participant: str
    token: str = Field(description="Shown once; the service keeps only its hash")


class Members(Message):
    participants: list[Id]


class MemberInquiry(Message):
    """U6: asks an exchange about bidders without naming them to an exchange that does not know them."""

    fingerprints: list[str]

    @staticmethod
    def fingerprint(auction: str, participant: str) -> str:
        return hashlib.sha256(json.dumps([auction, participant]).encode()).hexdigest()


class MemberAnswer(Message):
    accepted: list[bool] = Field(description="One for each fingerprint asked about")


class Receipt(Message):
    stored: int = Field(description="How many were new; an exact repeat is not stored twice")
    notes: list[str] | None = Field(
        default=None, description="What was read of a file, and what was left out"
    )


class Cancellation(Message):
    ids: list[Id]


class Cancelled(Message):
    cancelled: int = Field(description="How many were there to cancel")


class Bids(Message):
    price_difference_bids: list[PriceDifferenceBid]


class BidSchedule(Message):
    """M3.8"""

    accepted: dict[str, float] = Field(description="Bid to MW; zeros are left out")
    refused: list[str] = Field(description="Bids with an end that is decoupled, or refuses their participant")


class RunLimits(Message):
    time_limit: Number | None = Field(
        None, gt=0, le=10**6, description="Seconds; by default the coordinator's setting"
    )
    max_iterations: int | None = Field(None, ge=1)
    gap: Number | None = Field(None, ge=0, description="EUR below the bound at which the search may stop")
    decouple_after: Number | None = Field(None, gt=0, le=10**6, description="Seconds; half the time limit")


class PartyStatus(Message):
    name: str
    role: Literal["tso", "px"]
    zones: list[str]
    state: Literal["waiting", "coupled", "retrying", "decoupled", "firm"]
    reason: str | None = None


WarningKind = Literal[
    "no_domain",
    "default_domain",
    "fallback",
    "calculation_failed",
    "forecast_failed",
    "empty_book",
    "unknown_auction",
    "other_gate",
    "other_terms",
    "refused",
    "silent",
]


class GateWarning(Message):
    """Something that an auction lacks before its gate."""

    party: str
    kind: WarningKind
    text: str


class FailingJob(Message):
    """A task that a service does by itself, and whose last try has failed. It will be tried again."""

    job: str
    task: str
    failures: int = Field(description="In a row")
    last_try: str = Field(description="UTC")
    error: str


class FailingJobs(Message):
    jobs: list[FailingJob]


class Postponement(Message):
    closes_at: AwareDatetime
    reason: Id | None = Field(None, description="For the audit logs")

    @field_validator("closes_at")
    @classmethod
    def _plausible(cls, moment: datetime) -> datetime:
        if not 1971 <= moment.year <= 2999:
            raise ValueError("the year must be from 1971 to 2999")
        return moment


class Postponed(Message):
    auction: str
    closes_at: str = Field(description="UTC")
    followed: list[str] = Field(description="The peers whose gate has moved too")
    not_followed: dict[str, str] = Field(description="Each other peer, with the reason")


class AuctionStatus(Message):
    """An auction as the coordinator sees it."""

    auction: str
    state: Literal["open", "running", "published", "failed"]
    iterations: list[Iteration] = Field(default_factory=list)
    failure: str | None = None
    closes_at: str | None = Field(None, description="UTC")
    parties: list[PartyStatus] = Field(default_factory=list)
    warnings: list[GateWarning] = Field(default_factory=list, exclude_if=UNUSED)
    fallback_periods: FallbackPeriods = Field(default_factory=dict, exclude_if=UNUSED)


class ListedAuction(Message):
    auction: str
    state: str
    delivery_day: date
    time_zone: str
    mtu_minutes: int
    periods: int
    starts_at: str = Field(description="UTC, of the first period")
    closes_at: str | None = Field(None, description="UTC")
    zones: list[str] = Field(description="The bidding zones; at an exchange, its own")
    intraday: Intraday | None = Field(default=None, exclude_if=ABSENT)


class ListedAuctions(Message):
    auctions: list[ListedAuction] = Field(description="The latest delivery day first")


class GateStatus(Message):
    """An auction as an exchange or a TSO sees it."""

    auction: str
    state: Literal["open", "closed", "firm", "decoupled"] = Field(description="Decoupled: cleared alone")
    closes_at: str | None = Field(None, description="UTC")
    warnings: list[GateWarning] = Field(default_factory=list, exclude_if=UNUSED)


class Schedules(Message):
    """S8: what the network is to carry."""

    net_positions: dict[str, list[float]]
    link_flows: dict[str, list[float]]
    lta: dict[str, list[LongTermMix]] = Field(default_factory=dict, description="By region and period")
    exchanges: dict[str, dict[str, list[float]]] = Field(
        default_factory=dict, exclude_if=UNUSED, description="Region to border 'A>B' to MW; the TSO adds them"
    )
    nominations: list[BorderExchange] | None = Field(
        default=None, exclude_if=ABSENT, description="Long-term rights that flow besides; the TSO adds them"
    )


class FirstClearingRequest(Message):
    net_positions: list[Number] | None = Field(None, description="By default the TSO's estimate (S5)")


class IndicativePrices(Message):
    """M3.1"""

    prices: list[float | None] = Field(description=_UNTRADED)


BlockReason = Literal[
    "accepted",
    "partly_accepted",
    "carried_by_children",
    "out_of_the_money",
    "at_the_money",
    "parent_rejected",
    "rival_accepted",
    "carried_by_loop",
    "loop_rejected",
    "fixed_term_not_earned",
    "paradoxically_rejected",
]


class BlockExplanation(Message):
    """Why a block, a complex order or a withheld longer order was accepted or rejected.

    Only its owner and the exchange's operator see it.
    """

    ratio: float
    reason: BlockReason
    average_price: float = Field(description="Of the published prices, weighted by the block's profile")
    surplus: float = Field(description="EUR that the whole block earns, or would, at the published prices")
    price_if_accepted: float | None = Field(
        None,
        description="Of a paradoxically rejected block: that average with it in, at the same net position",
    )
    text: str


class OrderSchedule(Message):
    """M3.7: what became of the orders of one zone."""

    prices: list[float | None] = Field(description=_UNTRADED)
    accepted: Accepted
    paradoxically_rejected: dict[str, float]
    explanations: dict[str, BlockExplanation] = Field(default_factory=dict, description="By order")
    unset_prices: list[int] = Field(
        default_factory=list, exclude_if=UNUSED, description="The periods in which no order bounds the price"
    )
    decoupled: bool = Field(default=False, description="The exchange cleared alone, at its own prices")


class Publication(Message):
    """M3.9: rounded half up, to 0.01 EUR/MWh and 0.1 MW."""

    period_starts: list[str] = Field(description="UTC")
    prices: dict[str, list[float | None]] = Field(description="Null if decoupled, or if no order has set it")
    net_positions: dict[str, list[float]]
    link_flows: dict[str, list[float]]
    exchanges: dict[str, dict[str, list[float]]] = Field(
        default_factory=dict, exclude_if=UNUSED, description="Region to border 'A>B' to MW"
    )
    limits: dict[str, LimitPrices] = Field(default_factory=dict, exclude_if=UNUSED)
    exchange_positions: dict[str, dict[str, list[float]]] = Field(
        default_factory=dict, exclude_if=UNUSED, description="Zone to exchange to its net sales in MW"
    )
    decoupled_exchanges: list[str] = Field(default_factory=list, exclude_if=UNUSED)
    fallback_periods: FallbackPeriods = Field(default_factory=dict, exclude_if=UNUSED)
