"""Dates and times as people spell them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, timezone
from typing import Literal

from fmc_schemas.auction import FIRST_YEAR, LAST_YEAR

Order = Literal["dmy", "mdy"]

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cest": 120, "eest": 180}
# People write CET all the year round, so such a name stands for clocks that change.
CLOCKS = {
    **dict.fromkeys(("cet", "cest", "mez", "mesz"), "Europe/Brussels"),
    **dict.fromkeys(("eet", "eest"), "Europe/Athens"),
    **dict.fromkeys(("wet", "west", "bst"), "Europe/Lisbon"),
}
_CLOCK = re.compile(
    r"(?:^|(?<=[t\s]))(?P<hour>\d\d?)(?P<mark>[ab]?)[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap])?(?(half)\.?m\.?)\s*\(?(?P<zone>z|utc|gmt|[ce]es?t)?(?P<offset>[+-]\d\d(?::?\d\d)?)?\)?$",
    re.ASCII,
)
_TO = re.compile(
    r"\s+[-\u2013]\s+|(?<=\d\d:\d\d)[-\u2013](?=\d\d:\d\d$)(?<!\d:\d\d:\d\d-)|(?<=z)/|(?<=:\d\d)/"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


@dataclass(frozen=True)
class Spelt:
    """What a cell says. A day such as 06/08/2016 has two readings."""

    days: dict[Order, date]
    minutes: int | None  # by the clock, since midnight
    offset: timezone | None = None
    fold: int | None = None  # which of a doubled hour, if it is marked A or B
    zone: str | None = None  # whose clocks, if it names them
    end: "Spelt | None" = None  # if the cell is an interval


def read_moment(cell: str) -> Spelt | None:
    """A day, a time of day, both, or an interval. None if it is none of them."""
    text = " ".join(cell.lower().split()).removesuffix(" (cet/cest)")
    if hours := re.fullmatch(r"([01]?\d|2[0-3]) ?[-\u2013] ?([01]?\d|2[0-4])", text, re.ASCII):
        return Spelt({}, 60 * int(hours[1]), end=Spelt({}, 60 * int(hours[2])))
    if re.fullmatch(r"\d{4}-\d\d|[a-z]{3,9} \d{4}", text, re.ASCII):
        first = _days(f"{text}-01" if text[0].isdigit() else f"1 {text}").get("dmy")
        following = first and (first + timedelta(days=31)).replace(day=1)
        return Spelt(_either(first), 0, end=Spelt(_either(following), 0)) if first else None
    start, *rest = [text] if re.match(r"\d{4}-\d\d-\d\d[t ][\d:.]+[+-][\d:]+$", text) else _TO.split(text, 1)
    found, end = _moment(start), read_end(rest[0]) if rest else None
    if found is None or not rest:
        return found
    return replace(found, end=end) if end else None


def read_end(cell: str) -> Spelt | None:
    """An end may be written as the last second before it."""
    return _moment(re.sub(r"(?<=\d:\d\d):59(\.9+)?", "", " ".join(cell.lower().split())))


def _moment(text: str) -> Spelt | None:
    if re.fullmatch(r"[3-7]\d{4}([.,]\d+)?", text, re.ASCII):
        days, minutes = divmod(round(float(text.replace(",", ".")) * 1440), 1440)
        return Spelt(_either((_SPREADSHEET_EPOCH + timedelta(days)).date()), minutes)
    clock = _CLOCK.search(text)
    day = (text[: clock.start()] if clock else text).removesuffix("t").strip(" ,") if text else ""
    days_read = _days(_WEEKDAY.sub("", day)) if day else {}
    if not days_read and (day or not clock):
        return None
    if clock is None:
        return Spelt(days_read, None)
    hour, minute = int(clock["hour"]), int(clock["minute"])
    if (
        hour > (12 if clock["half"] else 24)
        or minute > 59
        or float((clock["second"] or "0").replace(",", "."))
    ):
        return None
    hour = hour % 12 + 12 * (clock["half"] == "p") if clock["half"] else hour
    ahead = _ZONES.get(clock["zone"])
    if offset := clock["offset"]:
        ahead = (int(offset[1:3]) * 60 + int(offset[3:].lstrip(":") or 0)) * (-1 if offset[0] == "-" else 1)
        if abs(ahead) > 14 * 60:
            return None
    # In the doubled hour, the name of winter time marks the second.
    fold = {"a": 0, "b": 1}.get(clock["mark"], 1 if clock["zone"] in ("cet", "eet") else None)
    fixed = None if ahead is None else timezone(timedelta(minutes=ahead))
    return Spelt(days_read, 60 * hour + minute, fixed, fold, CLOCKS.get(clock["zone"]))


def _days(text: str) -> dict[Order, date]:
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text), re.ASCII)
    if re.fullmatch(r"\d{8}", text, re.ASCII):
        parts = [text[:4], text[4:6], text[6:]]
    named = [n for n, part in enumerate(parts) if part[:3] in _MONTHS]
    if len(parts) != 3 or sum(part.isdecimal() and len(part) < 5 for part in parts) != 3 - len(named[:1]):
        return {}
    a, b, c = (_MONTHS.index(part[:3]) + 1 if part.isalpha() else int(part) for part in parts)
    if len(parts[0]) == 4 and parts[0].isdecimal():
        return _either(_day(a, b, c))
    year = c + 2000 if c < 100 else c
    if named or "." in text:
        return _either(_day(year, a, b) if named == [0] else _day(year, b, a))
    readings: dict[Order, date | None] = {"dmy": _day(year, b, a), "mdy": _day(year, a, b)}
    return {order: day for order, day in readings.items() if day}


def _day(year: int, month: int, day: int) -> date | None:
    with suppress(ValueError):
        return date(year, month, day) if FIRST_YEAR <= year <= LAST_YEAR else None
    return None


def _either(day: date | None) -> dict[Order, date]:
    return {"dmy": day, "mdy": day} if day else {}


def possible_orders(moments: Iterable[Spelt], day: date | None) -> list[Order]:
    """The orders of day and month that fit every cell and, if that leaves two, bring the wanted day."""
    dated = [moment.days for moment in moments if moment.days]
    both: list[Order] = ["dmy", "mdy"]
    orders = [order for order in both if all(order in days for days in dated)]
    if len(orders) == 2 and all(days["dmy"] == days["mdy"] for days in dated):
        return orders[:1]
    if len(orders) == 2 and day:
        # By a day either way, as the times may be in UTC.
        near = [order for order in orders if any(abs((days[order] - day).days) <= 1 for days in dated)]
        return near or orders[:1]
    return orders
