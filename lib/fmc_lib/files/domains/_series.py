"""The time series of an ENTSO-E document: when each point holds, and the account of all other elements."""

import re
from collections.abc import Collection, Iterator, Mapping
from datetime import UTC, datetime, timedelta
from xml.etree.ElementTree import Element
from zoneinfo import ZoneInfo

from fmc_lib.files import Source, listed, value
from fmc_schemas.faults import shown

_MOST_POINTS = 40_000
_MINUTES = {"PT15M": 15, "PT30M": 30, "PT60M": 60, "PT1H": 60}
_DAYS_AND_MONTHS = {"P1D": (1, 0), "P7D": (7, 0), "P1W": (7, 0), "P1M": (0, 1), "P3M": (0, 3), "P1Y": (0, 12)}
_CLOCKS = ("Europe/Brussels", "Europe/Athens", "Europe/Lisbon", "UTC")

_ROOT = ""
_READ = {
    _ROOT: ("type", "docStatus", "TimeSeries"),
    "docStatus": ("value",),
    "TimeSeries": ("mRID", "curveType", "cancelledTS", "Period"),
    "Period": ("timeInterval", "resolution", "Point"),
    "timeInterval": ("start", "end"),
    "Point": ("position",),
}
_SEVERAL = re.compile("Series$|^Period$|^Point$|Resource$|^PTDF_Domain$|^Reason$")
_UNIT = re.compile(r"(quantity|pTDF)?_?measure(ment)?_Unit\.name", re.I)
_ABOUT_THE_DOCUMENT = {"createdDateTime", "period.timeInterval", "time_Period.timeInterval", "domain.mRID"}
_MAY_MATTER = re.compile(
    r"time|date|period|point|series|resolution|position|domain|area|zone|currency|unit|multiplier|status"
    r"|cancel|withdraw|direction|sign(?!at)|quantity",
    re.I,
)
_VOID = {"A09": "cancelled", "A13": "withdrawn"}


def account_for_elements(
    source: Source, root: Element, read: Mapping[str, Collection[str]], harmless: Collection[str] = ()
) -> list[Element]:
    """The series that hold. `read` has each tag's children that are used; others are named or refused."""
    ignored = {name.casefold() for meaning, name in source.hints.meanings() if meaning == "ignore"}
    left_out: dict[str, None] = {}

    def refusal(tag: str, fault: str) -> Exception:
        return source.fault(f"its element {shown(tag)} {fault}; --column ignore={tag} leaves it out")

    def walk(parent: Element, name: str) -> None:
        used, seen = (*_READ.get(name, ()), *read.get(name, ())), set()
        for child in list(parent):
            if (tag := child.tag).casefold() in ignored:
                parent.remove(child)
                left_out[tag] = None
            elif tag in used:
                if tag in seen and not _SEVERAL.search(tag):
                    raise source.fault(f"a {shown(parent.tag)} has two of {shown(tag)}")
                seen.add(tag)
                if len(child):
                    walk(child, tag)
            elif _UNIT.fullmatch(tag):
                if (unit := value(child) or "MAW") not in ("MAW", "MW", *["C62"] * tag.startswith("pTDF")):
                    raise refusal(tag, f"states the unit {shown(unit)}, and not MW (MAW)")
            elif _MAY_MATTER.search(tag) and tag not in harmless and (name or tag not in _ABOUT_THE_DOCUMENT):
                raise refusal(
                    tag, "may tell a time, a place, a unit, a status or a sign, and is not understood"
                )
            else:
                left_out[tag] = None

    walk(root, _ROOT)
    if void := _VOID.get(value(root, "docStatus", "value") or value(root, "docStatus") or ""):
        raise refusal("docStatus", f"says that the document is {void}")
    if left_out:
        source.note(f"left out: the elements {listed(list(left_out), 60)}")
    every = root.findall("TimeSeries")
    if cancelled := [own for own in every if value(own, "cancelledTS") == "A01"]:
        source.note(
            f"left out, as cancelled: the series {listed([value(s, 'mRID') or '' for s in cancelled])}"
        )
    return [own for own in every if own not in cancelled]


def points_of(source: Source, series: Element) -> Iterator[tuple[datetime, datetime, Element]]:
    """The start and end of each step of its own resolution, with the point that holds in it."""
    name, curve = f"series {value(series, 'mRID')}", value(series, "curveType") or "A01"
    if curve not in ("A01", "A03"):
        raise source.fault(f"{name}: only the curve types A01 and A03 are blocks of time, not {shown(curve)}")
    for period in series.iterfind("Period"):
        try:
            start, end = (
                datetime.fromisoformat(value(period, "timeInterval", e) or "") for e in ("start", "end")
            )
            start, end = (own.replace(tzinfo=own.tzinfo or UTC) for own in (start, end))
            bounds = _bounds(start, end, value(period, "resolution") or "")
            points = {int(value(point, "position") or ""): point for point in period.iterfind("Point")}
        except (ValueError, KeyError, OverflowError):
            raise source.fault(
                f"{name}: a Period needs positions, and an interval of at most {_MOST_POINTS:,} whole steps "
                "of 15, 30 or 60 minutes, a day, a week, a month or a year"
            ) from None
        if len(points) < len(period.findall("Point")) or not all(1 <= n < len(bounds) for n in points):
            raise source.fault(f"{name}: a position is repeated or outside its interval")
        point = None
        for position in range(1, len(bounds)):
            point = points.get(position, point if curve == "A03" else None)
            if point is not None:
                yield bounds[position - 1], bounds[position], point


def _bounds(start: datetime, end: datetime, resolution: str) -> list[datetime]:
    if minutes := _MINUTES.get(resolution):
        count, rest = divmod(end - start, timedelta(minutes=minutes))
        if rest or not 0 < count <= _MOST_POINTS:
            raise ValueError
        return [start + timedelta(minutes=n * minutes) for n in range(count + 1)]
    days, months = _DAYS_AND_MONTHS[resolution]
    # A day runs from midnight to midnight, by clocks that the document does not name.
    for clocks in map(ZoneInfo, _CLOCKS):
        bounds = [start.astimezone(clocks)]
        if all(f"{own.astimezone(clocks):%H%M}" == "0000" for own in (start, end)):
            while bounds[-1] < end and len(bounds) <= _MOST_POINTS:
                years, month = divmod(bounds[-1].month - 1 + months, 12)
                last = bounds[-1].replace(day=1) if months else bounds[-1]
                bounds.append(last.replace(year=last.year + years, month=month + 1) + timedelta(days))
            if start < end <= bounds[-1]:
                return [own.astimezone(UTC) for own in (*bounds[:-1], end)]
    raise ValueError
