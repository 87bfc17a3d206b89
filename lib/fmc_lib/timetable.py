"""Which auctions are open at a given moment, and when each closes."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, model_validator

from fmc_schemas import Auction, Zone
from fmc_schemas.auction import TIME_ZONE, periods_in_day
from fmc_schemas.parsing import validated


class Timetable(BaseModel):
    """Every party is configured with the same one."""

    model_config = ConfigDict(extra="forbid")

    zones: list[Zone]
    mtu_minutes: Literal[15, 30, 60] = 15
    time_zone: str = TIME_ZONE
    gate_closure: time = Field(time(12), description="By the local clock, on the day before delivery")
    open_auctions: int = Field(2, ge=1, le=31, description="How many days' auctions are open at once")

    @model_validator(mode="after")
    def _makes_auctions(self) -> Self:
        if self.gate_closure.tzinfo:
            raise ValueError("gate_closure is in time_zone, and takes no offset")
        self._terms(date(2026, 1, 1), 1)
        return self

    def open_at(self, now: datetime) -> Iterator[tuple[Auction, datetime]]:
        """Each open auction, with its gate closure. Its id is its delivery day."""
        day = now.astimezone(ZoneInfo(self.time_zone)).date() + timedelta(days=1)
        if self._closure(day) <= now:
            day += timedelta(days=1)
        for delivery in (day + timedelta(days=n) for n in range(self.open_auctions)):
            periods = periods_in_day(delivery, self.time_zone, self.mtu_minutes)
            yield self._terms(delivery, periods), self._closure(delivery)

    def _closure(self, delivery: date) -> datetime:
        eve = delivery - timedelta(days=1)
        return datetime.combine(eve, self.gate_closure, ZoneInfo(self.time_zone)).astimezone(UTC)

    def _terms(self, day: date, periods: int) -> Auction:
        shared = {"zones": self.zones, "mtu_minutes": self.mtu_minutes, "time_zone": self.time_zone}
        return validated(Auction, shared | {"delivery_day": day, "periods": periods})
