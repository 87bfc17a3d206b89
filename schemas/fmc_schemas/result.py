"""What an auction decides."""

from typing import Annotated, Literal

from pydantic import Field

from fmc_schemas.base import ABSENT, UNUSED, Count, Message, Number, Period

Status = Literal["converged", "time_limit", "iteration_limit", "decoupled"]
StopReason = Literal["proven", "within_gap", "effort_spent", "time_limit", "iteration_limit", "solver_failed"]
FallbackPeriods = Annotated[
    dict[int, Literal["spanning", "default"]],
    Field(description="The periods that had no domain of their own, each with what stood in for it"),
]


class ShadowPrice(Message):
    """What one more MW of a constraint's margin would be worth."""

    id: str
    period: Period
    price: Number = Field(description="EUR/MWh")


class LongTermMix(Message):
    """How one period's positions are split between the flow-based domain and long-term allocations."""

    share: Number = Field(description="Of the flow-based domain, from 0 to 1")
    flows: list[Number] = Field(description="MW on each of the region's `lta`, in the case's order")


class RegionResult(Message):
    """The prices of a flow-based region."""

    reference_prices: list[Number] = Field(description="EUR/MWh of a zone whose PTDFs are all 0")
    shadow_prices: list[ShadowPrice] = Field(description="Zeros are left out")
    lta: list[LongTermMix] | None = Field(
        default=None, exclude_if=ABSENT, description="One for each period, where the region has `lta`"
    )
    exchanges: dict[str, list[Number]] = Field(
        default_factory=dict, exclude_if=UNUSED, description="Border 'A>B' to MW; negative when backward"
    )


class LimitPrices(Message):
    """EUR/MWh by period: positive at `max` or `ramp_up`, and negative at `min` or `ramp_down`."""

    level_prices: list[Number]
    ramp_prices: list[Number]


class Iteration(Message):
    """One round of the search."""

    seconds: Number = Field(description="Since the run began")
    welfare: Number = Field(description="EUR")
    valid: bool = Field(description="Whether the round's outcome obeys every rule")
    welfare_bound: Number | None = Field(default=None, exclude_if=ABSENT, description="EUR")


class Seconds(Message):
    """Counted from the start of the run, after gate closure."""

    first_valid: Number
    total: Number = Field(description="Until the TSO has confirmed")


class Accepted(Message):
    """What became of one zone's orders. Zeros may be left out."""

    curve_orders: dict[str, Number] = Field(default_factory=dict, description="Id to MW")
    block_orders: dict[str, Number] = Field(default_factory=dict, description="Id to ratio")
    complex_orders: dict[str, list[Number]] = Field(
        default_factory=dict, exclude_if=UNUSED, description="Id to MW in each period, for active orders only"
    )


class PublicResult(Message):
    """The part of a result that names no order. Values are unrounded; lists hold one for each period."""

    format: Literal["fmc-result/1"] = "fmc-result/1"
    status: Status = Field(description="Why the search ended; the result is valid in every case")
    stop_reason: StopReason | None = Field(
        default=None,
        exclude_if=ABSENT,
        description="A search that ends by itself is proven, within its gap, or has spent its effort",
    )
    welfare: Number = Field(description="EUR")
    welfare_bound: Number = Field(description="EUR that no valid result can exceed")
    prices: dict[str, list[Number | None]] = Field(description="Zone to EUR/MWh; null if it is decoupled")
    uncut_prices: dict[str, list[Number]] = Field(
        default_factory=dict,
        description="Marginal values in EUR/MWh, where a price is cut to a limit or null",
    )
    unset_prices: dict[str, list[Period]] = Field(
        default_factory=dict,
        exclude_if=UNUSED,
        description="Zone to the periods in which no order bounds the price on either side",
    )
    net_positions: dict[str, list[Number]] = Field(description="Zone to MW; export is positive")
    link_flows: dict[str, list[Number]] = Field(
        default_factory=dict, description="Link to MW at the sending end; negative when backward"
    )
    regions: dict[str, RegionResult] = Field(default_factory=dict)
    limits: dict[str, LimitPrices] = Field(default_factory=dict, exclude_if=UNUSED)
    exchange_positions: dict[str, dict[str, list[Number]]] = Field(
        default_factory=dict,
        exclude_if=UNUSED,
        description="For a zone with several exchanges: zone to exchange to its orders' net sales in MW",
    )
    congestion_income: Number = Field(description="EUR")
    iterations: list[Iteration]
    disclosed_blocks: Count = Field(description="How many blocks' anonymous profiles left their exchange")
    decoupled_zones: list[str]
    decoupled_exchanges: list[str] = Field(
        default_factory=list, exclude_if=UNUSED, description="Their orders take no part"
    )
    fallback_periods: FallbackPeriods = Field(default_factory=dict, exclude_if=UNUSED)
    seconds: Seconds


class Result(PublicResult):
    """All that an auction decides. Values are unrounded; lists hold one for each period."""

    accepted: dict[str, Accepted] = Field(description="By zone")
    price_difference_bids: dict[str, Number] = Field(
        default_factory=dict, description="Id to MW; zeros may be left out"
    )
    paradoxically_rejected: dict[str, dict[str, Number]] = Field(
        description="Zone to order id to the EUR that it would have earned at these prices"
    )
