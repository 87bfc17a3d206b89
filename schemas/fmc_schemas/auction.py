"""The day and the zones of an auction."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from fmc_schemas.base import ABSENT, MOST_ZONES, Id, Message, Period
from fmc_schemas.faults import place, refuse, shown
from fmc_schemas.network import PRICE_MAX, PRICE_MIN, Zone

FIRST_YEAR, LAST_YEAR = 1900, 2999
TIME_ZONE = "Europe/Brussels"


def known_time_zone(name: str) -> str:
    # "localtime" would mean another day to each party.
    if name != "localtime":
        with suppress(ZoneInfoNotFoundError, ValueError, OSError, ImportError, TypeError):
            return ZoneInfo(name).key
    raise ValueError(f"unknown time zone {shown(name)}; give an IANA name such as 'Europe/Brussels'")


def midnight(day: date, time_zone: str) -> datetime:
    """When a civil day begins, in UTC."""
    return datetime.combine(day, time(), ZoneInfo(time_zone)).astimezone(UTC)


def periods_in_day(day: date, time_zone: str, mtu_minutes: int) -> int:
    length = midnight(day + timedelta(days=1), time_zone) - midnight(day, time_zone)
    return length // timedelta(minutes=mtu_minutes)


class Intraday(Message):
    """Makes an auction one that clears within what the day's earlier markets have left."""

    day_ahead: Id = Field(description="The day's day-ahead auction, whose zones and periods it has")
    first_period: Period = Field(default=1, description="Earlier periods are not traded, and have no price")


class Auction(Message):
    """The day and the zones of one auction, which every party is told."""

    delivery_day: date = Field(description="A civil day in `time_zone`")
    time_zone: Id = Field(default=TIME_ZONE, description="An IANA name")
    mtu_minutes: Literal[15, 30, 60] = Field(description="The length of a period")
    periods: Period = Field(description="How many of the day's periods are traded, from its first")
    zones: list[Zone] = Field(min_length=1, max_length=MOST_ZONES)
    intraday: Intraday | None = Field(default=None, exclude_if=ABSENT)

    @property
    def hours(self) -> float:
        """The length of one period."""
        return self.mtu_minutes / 60

    @property
    def first_period(self) -> int:
        """The first that is traded."""
        return self.intraday.first_period if self.intraday else 1

    def traded(self, prices: Sequence[float | None]) -> list[float | None]:
        """These prices, with None in each period that is not traded."""
        return [price if period >= self.first_period else None for period, price in enumerate(prices, 1)]

    def period_starts(self) -> list[datetime]:
        """When each period begins, in UTC."""
        start = midnight(self.delivery_day, self.time_zone)
        return [start + timedelta(minutes=self.mtu_minutes * n) for n in range(self.periods)]

    def delivery_begins(self) -> datetime:
        """When the first traded period begins, in UTC."""
        return self.period_starts()[self.first_period - 1]

    @field_validator("delivery_day", mode="before")
    @classmethod
    def _civil_day(cls, value: object) -> date:
        # On its own, pydantic would take a number for a Unix time.
        if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
            with suppress(ValueError):
                value = date.fromisoformat(value)
        if not isinstance(value, date):
            raise ValueError(f"must be a day of the calendar, written YYYY-MM-DD, not {shown(value)}")
        if not FIRST_YEAR <= value.year <= LAST_YEAR:
            raise ValueError(f"{value} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
        return value

    _known_time_zone = field_validator("time_zone")(known_time_zone)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        refuse(self._problems())
        return self

    def _problems(self) -> Iterator[str]:
        day = self.delivery_day
        most = periods_in_day(day, self.time_zone, self.mtu_minutes)
        if self.periods > most:
            yield (
                f"periods: {self.periods} is more than the {most} periods of {self.mtu_minutes} minutes "
                f"that {day} has in {self.time_zone}"
            )
        if self.first_period > self.periods:
            yield f"intraday.first_period: {self.first_period} is past the last period, {self.periods}"
        seen = set()
        for n, zone in enumerate(self.zones):
            here = place(("zones", n), zone.id)
            if zone.id in seen:
                yield f"{here}: duplicate zone id"
            seen.add(zone.id)
            if zone.price_min > zone.price_max:
                yield f"{here}: price_min {shown(zone.price_min)} is above price_max {shown(zone.price_max)}"
            if zone.virtual and (zone.price_min, zone.price_max) != (PRICE_MIN, PRICE_MAX):
                yield f"{here}: a virtual zone has no price limits"
