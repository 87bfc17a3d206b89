"""Which auctions are open at a given moment, and when each closes."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, model_validator

from fmc_schemas import Auction, Zone
from fmc_schemas.auction import TIME_ZONE, Intraday, midnight, periods_in_day
from fmc_schemas.parsing import validated


class IntradayGate(BaseModel):
    """One of each day's intraday auctions. Its times are by the local clock."""

    model_config = ConfigDict(extra="forbid")

    gate_closure: time
    same_day: bool = Field(default=False, description="The gate is on the day of delivery, and not before it")
    delivery_from: time = Field(default=time(0), description="It trades from then to the end of the day")

    @model_validator(mode="after")
    def _closes_before_delivery(self) -> Self:
        if self.gate_closure.tzinfo or self.delivery_from.tzinfo:
            raise ValueError("its times are in time_zone, and take no offset")
        if self.same_day and self.gate_closure >= self.delivery_from:
            raise ValueError("gate_closure must be before delivery_from")
        return self


def _european_gates() -> list[IntradayGate]:
    return [
        IntradayGate(gate_closure=time(15)),
        IntradayGate(gate_closure=time(22)),
        IntradayGate(gate_closure=time(10), same_day=True, delivery_from=time(12)),
    ]


class IntradayTimetable(BaseModel):
    model_config = ConfigDict(extra="forbid")

    continuous: bool = Field(True, description="Whether it opens once the day-ahead result is published")
    auctions: list[IntradayGate] = Field(default_factory=_european_gates, max_length=24)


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
        before = False, self.gate_closure
        for n, gate in enumerate(self._intraday_gates()):
            if (gate.same_day, gate.gate_closure) <= before:
                raise ValueError(f"intraday.auctions[{n}] must close after the auction before it")
            if (
                (begins := gate.delivery_from).minute % self.mtu_minutes
                or begins.second
                or begins.microsecond
            ):
                raise ValueError(f"intraday.auctions[{n}]: no period begins at {begins}")
            before = gate.same_day, gate.gate_closure
        return self

    def open_at(self, now: datetime) -> Iterator[tuple[Auction, datetime]]:
        """Each open day-ahead auction, with its gate closure. Its id is its delivery day."""
        day = self._tomorrow(now)
        if self._closure(day) <= now:
            day += timedelta(days=1)
        for delivery in (day + timedelta(days=n) for n in range(self.open_auctions)):
            yield self._auction(delivery), self._closure(delivery)

    def awaiting_delivery(self, now: datetime) -> Iterator[tuple[Auction, datetime]]:
        """The same for those whose gate has closed, and whose delivery has not begun."""
        if (closure := self._closure(day := self._tomorrow(now))) <= now:
            yield self._auction(day), closure

    def intraday_at(self, now: datetime) -> Iterator[tuple[str, Auction, datetime]]:
        """Each intraday auction with its id and its gate, from the day-ahead gate until its delivery."""
        tomorrow = self._tomorrow(now)
        for day in (tomorrow - timedelta(days=1), tomorrow):
            for number, gate in enumerate(self._intraday_gates(), 1):
                if self._closure(day) <= now < (begins := self._moment(day, gate.delivery_from)):
                    past = (begins - midnight(day, self.time_zone)) // timedelta(minutes=self.mtu_minutes)
                    follows = Intraday(day_ahead=day.isoformat(), first_period=past + 1)
                    closure = self._moment(day - timedelta(days=not gate.same_day), gate.gate_closure)
                    auction = self._auction(day).model_copy(update={"intraday": follows})
                    # A gate in the hour that the clock skips could fall after `begins`.
                    yield f"{day}-ida{number}", auction, min(closure, begins)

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
        return self._moment(delivery - timedelta(days=1), self.gate_closure)

    def _moment(self, day: date, local: time) -> datetime:
        return datetime.combine(day, local, ZoneInfo(self.time_zone)).astimezone(UTC)

    def _intraday_gates(self) -> list[IntradayGate]:
        return self.intraday.auctions if self.intraday else []

    def _terms(self, day: date, periods: int) -> Auction:
        shared = {"zones": self.zones, "mtu_minutes": self.mtu_minutes, "time_zone": self.time_zone}
        return validated(Auction, shared | {"delivery_day": day, "periods": periods})
