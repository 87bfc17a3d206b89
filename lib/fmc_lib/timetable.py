"""Which auctions are open at a given moment, and when each closes."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, model_validator

from fmc_schemas import Auction, Zone
from fmc_schemas.auction import TIME_ZONE, periods_in_day
from fmc_schemas.parsing import validated


class IntradayTimetable(BaseModel):
    model_config = ConfigDict(extra="forbid")

    continuous: bool = Field(True, description="Whether it opens once the day-ahead result is published")


class Timetable(BaseModel):
    """Every party is configured with the same one."""

    model_config = ConfigDict(extra="forbid")

    zones: list[Zone]
    mtu_minutes: Literal[15, 30, 60] = 15
    time_zone: str = TIME_ZONE
    gate_closure: time = Field(time(12), description="By the local clock, on the day before delivery")
    open_auctions: int = Field(2, ge=1, le=31, description="How many days' auctions are open at once")
    intraday: IntradayTimetable | None = None

    @model_validator(mode="after")
    def _makes_auctions(self) -> Self:
        if self.gate_closure.tzinfo:
            raise ValueError("gate_closure is in time_zone, and takes no offset")
        self._terms(date(2026, 1, 1), 1)
        return self

    def open_at(self, now: datetime) -> Iterator[tuple[Auction, datetime]]:
        """Each open auction, with its gate closure. Its id is its delivery day."""
        day = self._tomorrow(now)
        if self._closure(day) <= now:
            day += timedelta(days=1)
        for delivery in (day + timedelta(days=n) for n in range(self.open_auctions)):
            yield self._auction(delivery), self._closure(delivery)

    def awaiting_delivery(self, now: datetime) -> Iterator[tuple[Auction, datetime]]:
        """The same for those whose gate has closed, and whose delivery has not begun."""
        if (closure := self._closure(day := self._tomorrow(now))) <= now:
            yield self._auction(day), closure

    def names(self, auction_id: str, auction: Auction) -> bool:
        """Whether the auction goes by the timetable's name for its day."""
        return auction_id == auction.delivery_day.isoformat()

    def extreme_days(self) -> list[Auction]:
        """The shortest and the longest day of a year."""
        year = (date(2026, 1, 1) + timedelta(days=n) for n in range(365))
        days = {periods_in_day(day, self.time_zone, self.mtu_minutes): day for day in year}
        return [self._auction(days[periods]) for periods in sorted({min(days), max(days)})]

    def _tomorrow(self, now: datetime) -> date:
        return now.astimezone(ZoneInfo(self.time_zone)).date() + timedelta(days=1)

    def _auction(self, day: date) -> Auction:
        return self._terms(day, periods_in_day(day, self.time_zone, self.mtu_minutes))

    def _closure(self, delivery: date) -> datetime:
        eve = delivery - timedelta(days=1)
        return datetime.combine(eve, self.gate_closure, ZoneInfo(self.time_zone)).astimezone(UTC)

    def _terms(self, day: date, periods: int) -> Auction:
        shared = {"zones": self.zones, "mtu_minutes": self.mtu_minutes, "time_zone": self.time_zone}
        return validated(Auction, shared | {"delivery_day": day, "periods": periods})
