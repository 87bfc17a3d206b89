"""A contract's name, its hours, and those that it cascades into."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from zoneinfo import ZoneInfo

from fmc_lib.errors import NotFound
from fmc_schemas.auction import FIRST_YEAR, LAST_YEAR, midnight
from fmc_schemas.faults import shown

QUARTER_HOUR = 900
_DELIVERY = re.compile(r"(\d{4})(?:-Q([1-4])|-(\d\d)(?:-(\d\d))?)?", re.ASCII)
_PEAK, _DAY = (time(8), time(20)), timedelta(days=1)


@dataclass(frozen=True)
class Terms:
    zone: str
    load: str
    delivery: str
    time_zone: str

    def __post_init__(self) -> None:
        if self.load not in ("base", "peak"):
            raise NotFound(f"a load is base or peak, not {shown(self.load)}")
        _days(self.delivery)

    @classmethod
    def named(cls, name: str, time_zone: str) -> "Terms":
        if name.count("/") < 2:
            raise NotFound(f"a contract is named zone/load/delivery, not {shown(name)}")
        zone, load, delivery = name.rsplit("/", 2)
        return cls(zone, load, delivery, time_zone)

    @property
    def name(self) -> str:
        return f"{self.zone}/{self.load}/{self.delivery}"

    @property
    def first(self) -> date:
        return _days(self.delivery)[0]

    @property
    def last(self) -> date:
        return _days(self.delivery)[1]

    def quarter_hours(self) -> Iterator[tuple[date, range]]:
        """Each day on which it delivers, with the Unix times at which its quarter-hours begin."""
        for day in (self.first + n * _DAY for n in range((self.last - self.first).days + 1)):
            if self.load == "base":
                start, end = (midnight(own, self.time_zone) for own in (day, day + _DAY))
            elif day.weekday() < 5:
                start, end = (datetime.combine(day, own, ZoneInfo(self.time_zone)) for own in _PEAK)
            else:
                continue
            yield day, range(int(start.timestamp()), int(end.timestamp()), QUARTER_HOUR)

    @cached_property
    def hours(self) -> Decimal:
        return Decimal(sum(len(starts) for _, starts in self.quarter_hours())) / 4

    @property
    def parts(self) -> list["Terms"]:
        """A year's first three months and its other quarters, or a quarter's months."""
        first, months = self.first, self.last.month - self.first.month + 1
        names = [f"{first.year}-{first.month + n:02}" for n in range(3)] if months > 1 else []
        names += [f"{first.year}-Q{n}" for n in (2, 3, 4)] if months == 12 else []
        return [replace(self, delivery=name) for name in names]


def _days(delivery: str) -> tuple[date, date]:
    if (found := _DELIVERY.fullmatch(delivery)) and FIRST_YEAR <= (year := int(found[1])) <= LAST_YEAR:
        _, quarter, month, day = (None if own is None else int(own) for own in found.groups())
        start, months = (3 * quarter - 2, 3) if quarter else (1, 12) if month is None else (month, 1)
        with suppress(ValueError):
            first = date(year, start, 1 if day is None else day)
            years, following = divmod(start - 1 + months, 12)
            return first, first if day else date(year + years, following + 1, 1) - _DAY
    raise NotFound(f"a delivery is written 2027, 2027-Q2, 2027-03 or 2027-03-28, not {shown(delivery)}")
