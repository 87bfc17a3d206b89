"""What `ptdf_constraints.h5` does not hold: the names of its areas, and when its load periods are."""

from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from fmc_schemas import Auction, InvalidInput
from fmc_schemas.base import Id, Message

_DAY, _WEEK = 24 * 60, 7 * 24 * 60  # minutes


class Reading(Message):
    """How to read EMPS's flow-based input, where it does not tell."""

    axes: Literal["manual", "reversed"] | None = Field(
        default=None, description="Whether CNEs are the first axis, as in the manual, or the last"
    )
    areas: Literal["ptdf", "emps"] = Field(default="ptdf", description="Which kind of area is a zone")
    area_names: list[Id] = Field(default_factory=list, description="For the areas 1, 2, ... of that kind")
    load_periods: Literal["even"] | list[int] | None = Field(
        default=None, description="Equal steps through the week, or the load period of 1, 24 or 168 hours"
    )


def week_steps(count: int, reading: Reading) -> list[int]:
    """The load period, from 0, of each of the equal steps that make up a week."""
    stated = reading.load_periods
    if isinstance(stated, list):
        if len(stated) not in (1, 24, 168) or not all(1 <= number <= count for number in stated):
            raise InvalidInput(
                f"--load-periods takes 1, 24 or 168 numbers, each from 1 to the file's {count}"
            )
        return [number - 1 for number in stated] * (168 // len(stated))
    if stated is None and count not in (1, 168, 336, 672):
        raise InvalidInput(
            f"a week has {count} load periods, and the file does not tell which hours they are; give "
            "--load-periods even if they are equally long and in order, or else the load period of each hour"
        )
    if _WEEK % (count * 15):
        raise InvalidInput(f"--load-periods even: a week has no {count} equal parts of whole quarter-hours")
    return list(range(count))


def longest_period(count: int, reading: Reading) -> int:
    """In minutes, of those that never straddle two load periods."""
    length = _WEEK // len(week_steps(count, reading))
    return next(minutes for minutes in (60, 30, 15) if length % minutes == 0)


def load_periods(count: int, reading: Reading, auction: Auction) -> list[int]:
    """That of each of the auction's periods, from 0. A week begins on Monday, and follows the clock."""
    if auction.mtu_minutes > (longest := longest_period(count, reading)):
        raise InvalidInput(f"the load periods need periods of {longest} minutes, not {auction.mtu_minutes}")
    steps, clock = week_steps(count, reading), ZoneInfo(auction.time_zone)
    starts = (start.astimezone(clock) for start in auction.period_starts())
    return [steps[(at.weekday() * _DAY + at.hour * 60 + at.minute) * len(steps) // _WEEK] for at in starts]
