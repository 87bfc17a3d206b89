"""Which columns of a table tell the time, and by which clocks."""

import re
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from fmc_lib.files._dates import CLOCKS, read_moment
from fmc_lib.files._tables import Table, as_whole, key
from fmc_schemas.faults import shown


def _by_any_clocks(*names: str) -> tuple[str, ...]:
    endings = ("utc", "", "local", "gmt", "cetcest", "eeteest", *CLOCKS)
    return tuple(name + ending for ending in endings for name in names)


_STARTS = ("deliverystart", "starttime", "start", "intervalstart", "periodstart", "validfrom", "startdate")
TIMES = (
    *_by_any_clocks("datetime", "timestamp", *_STARTS, "time", "mtu", "deliverymtu", "interval"),
    *("utc", "localtime", "timeinterval", "deliveryperiod"),
)
ENDS = _by_any_clocks("end", "deliveryend", "endtime", "intervalend", "periodend", "validto", "enddate")
DAYS = (
    "deliveryday",
    "deliverydate",
    *_by_any_clocks("date"),
    "day",
    "dday",
    "businessday",
    "fecha",
    "datum",
)
HOURS = (*_by_any_clocks("hour"), "hourending", "hora", "stunde", "heure")
COUNTS = ("period", "periodo", "position", "sort", "quarterhour", "viertelstunde")
NUMBERS = (*COUNTS, *HOURS)
_PARTS = ("quarter", "qh", "minute")
_LENGTHS = ("resolution", "resolutioncode", "deliveryduration", "duration")
ALL = (*TIMES, *DAYS, *NUMBERS, *ENDS, *_PARTS, *_LENGTHS)

_NUMBER = re.compile(r"(?:[hpq]|hour |period )?0*(\d{1,3})([ab])?(?:q([1-4])|:00)?", re.ASCII)
_LENGTH = re.compile(r"(?:pt)?(?:(15|30|60) ?(?:m|min|minutes)?|1 ?h)")
_NAMED = "|".join(("utc", "gmt", *CLOCKS))

Count = tuple[int, str, int]


@dataclass(frozen=True)
class TimeColumns:
    day: int | None
    start: int | None
    end: int | None
    number: int | None  # counts the day's periods
    hour: int | None
    part: int | None  # of the hour
    length: int | None
    repeats: list[int]  # further starts, which must agree
    by_minute: bool  # the part is the clock's minute, and not a quarter

    def meanings(self) -> dict[int, str]:
        names = ("day", "start", "end", "period", "hour", "part of the hour", "length")
        columns = (self.day, self.start, self.end, self.number, self.hour, self.part, self.length)
        found = {column: name for column, name in zip(columns, names, strict=True) if column is not None}
        return found | dict.fromkeys(self.repeats, "start")


def time_columns(table: Table) -> TimeColumns:
    keys = [key(heading) for heading in table.headings]
    starts = [n for name in TIMES for n, own in enumerate(keys) if own == name]
    starts = [n for n in starts if any(table.cells(n))] or starts[:1]
    ends = [n for name in ENDS for n, own in enumerate(keys) if own == name]
    day, number, hour = (table.column(*names) for names in (DAYS, COUNTS, HOURS))
    if number is not None and _holds_times(table, number):
        starts, number = [*starts, number], None
    if hour is not None and keys[hour] != "hourending" and _holds_times(table, hour):
        starts, hour = [*starts, hour], None
    if starts and number is None and all(":" not in c and count(c) for c in set(table.cells(starts[0]))):
        number = starts.pop(0)
    if day is None and len(starts) > 1 and keys[starts[-1]].startswith("startdate"):
        day = starts.pop()
    if day is None and not starts and "month" in keys and _holds_times(table, keys.index("month")):
        starts = [keys.index("month")]
    length = table.column(*_LENGTHS)
    if length is not None and not all(map(minutes_in, set(table.cells(length)))):
        length = None
    part = table.column(*_PARTS) if hour is not None else None
    end = ends[0] if ends and (starts or (day is not None and number is hour is None)) else None
    table.times |= dict.fromkeys(ends[1 : len(starts)], "end")  # The ends of the further starts.
    return TimeColumns(
        day,
        starts[0] if starts else None,
        end,
        number,
        hour,
        part,
        length,
        starts[1:],
        part is not None and keys[part] == "minute",
    )


def _holds_times(table: Table, column: int) -> bool:
    first = next(filter(None, table.cells(column)), "")
    return ":" in first or ("-" in first and read_moment(first) is not None)


def count(cell: str) -> Count | None:
    """Such as 7, H07, 3B or H7Q2: the number, the mark of a doubled hour, and the quarter."""
    found = _NUMBER.fullmatch(as_whole(cell).lower())
    return (int(found[1]), found[2] or "", int(found[3] or 0)) if found else None


def minutes_in(cell: str) -> int | None:
    found = _LENGTH.fullmatch(as_whole(cell).lower())
    return int(found[1] or 60) if found else None


def stated_clocks(table: Table, *columns: int | None) -> tzinfo | None:
    """The time zone that the first of these headings states; or else the user; or else a title."""
    headings = [table.headings[column] for column in columns if column is not None]
    for heading in headings:
        if zone := _clocks_in(heading):
            return zone
    if name := table.source.hints.time_zone:
        return ZoneInfo(name)
    for heading in headings:
        if re.search(r"[(\[]((?-i:[A-Z]{1,3}T|MSK)|(?!local)[a-z ]+ time|[+-]\d[\d:]*)[)\]]", heading, re.I):
            raise table.source.fault(f"the clocks of {shown(heading)} are not known; give --time-zone")
    return next(
        filter(None, map(_clocks_in, re.findall(r"(?i)\btime ?(?:s|zone)\b\D*\d?.*", table.titles))), None
    )


def _clocks_in(text: str) -> tzinfo | None:
    if (place := re.search(r"[A-Z][a-z]+/[A-Z]\w+", text)) and place[0] in available_timezones():
        return ZoneInfo(place[0])
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower()
    found = re.search(
        rf"(?:(?<![a-z])|(?=utc|gmt))({_NAMED})(?![a-z]) ?(?:([+-])(0?\d|1[0-4])(?::?([0-5]\d))?)?", spaced
    )
    if found is None:
        return None
    if found[1] in CLOCKS:
        return ZoneInfo(CLOCKS[found[1]])
    ahead = timedelta(hours=int(found[3] or 0), minutes=int(found[4] or 0))
    return timezone(-ahead if found[2] == "-" else ahead) if ahead else UTC
