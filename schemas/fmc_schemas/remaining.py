"""What the firm schedules of a day leave, and who holds it.

After the day-ahead auction, a day runs in numbered stages. In each, the capacity belongs either to one
intraday auction or to continuous trading, whose positions count from the stage's beginning.
"""

from typing import Literal, Self

from pydantic import Field, model_validator

from fmc_schemas.base import ABSENT, MOST_CAPACITY, UNUSED, Count, Id, Message, Number, Period
from fmc_schemas.network import Network


class StageSchedules(Message):
    """What continuous trading has added since its stage began, with one way to route it."""

    trades: Count = Field(description="How many of the day's trades these hold, counted over all stages")
    net_positions: dict[str, list[float]]
    link_flows: dict[str, list[float]]


class StageOpening(Message):
    closing: StageSchedules | None = Field(
        default=None, exclude_if=ABSENT, description="Of the stage before, if continuous trading held it"
    )
    auction: Id | None = Field(default=None, exclude_if=ABSENT, description="Absent: continuous trading")


class StageStatus(Message):
    stage: int = Field(description="0 until the coordinator opens the first")
    auction: str | None = Field(default=None, exclude_if=ABSENT)
    trades: int = Field(description="How many of the day's trades have been checked")
    changes_waiting: bool = Field(
        description="The operator's changes wait for continuous trading to begin a new stage"
    )


class Remaining(StageStatus):
    network: Network


class Adjustment(Message):
    """Gives `by` or `to`. Both speak of the MW that are left, which never pass 0."""

    id: Id
    periods: list[Period] | None = Field(
        default=None, min_length=1, exclude_if=ABSENT, description="Absent: all that it has"
    )
    by: Number | None = Field(
        default=None, ge=-MOST_CAPACITY, le=MOST_CAPACITY, exclude_if=ABSENT, description="Negative: less"
    )
    to: Number | None = Field(default=None, ge=0, le=MOST_CAPACITY, exclude_if=ABSENT)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.by is None) == (self.to is None):
            raise ValueError("give either 'by' or 'to'")
        return self


class ConstraintAdjustment(Adjustment):
    region: Id | None = Field(default=None, exclude_if=ABSENT, description="Needed if several have the id")


class LinkAdjustment(Adjustment):
    direction: Literal["forward", "backward"] | None = Field(
        default=None, exclude_if=ABSENT, description="Absent: both"
    )


class LimitAdjustment(Adjustment):
    bound: Literal["min", "max", "ramp_up", "ramp_down"] = Field(
        description="For `min`, what is left is how far the sum may fall"
    )


class CapacityChange(Message):
    """The operator lowers or raises what is left. Trades stay firm."""

    reason: Id = Field(description="It is published")
    constraints: list[ConstraintAdjustment] = Field(default_factory=list, exclude_if=UNUSED)
    links: list[LinkAdjustment] = Field(default_factory=list, exclude_if=UNUSED)
    limits: list[LimitAdjustment] = Field(default_factory=list, exclude_if=UNUSED)

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not (self.constraints or self.links or self.limits):
            raise ValueError("it names no constraint, link or limit")
        return self


class ChangeStatus(Message):
    id: str
    at: str = Field(description="UTC, when it was asked for")
    change: CapacityChange
    in_force: bool = Field(description="Until then, trades may still use the capacity as it was")


class CapacityChanges(Message):
    changes: list[ChangeStatus] = Field(description="In the order in which they apply")
