"""ENTSO-E's price document, A44."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from datetime import UTC, datetime, timedelta
from xml.etree.ElementTree import Element

from fmc_lib.files import Source, read_xml, value
from fmc_lib.files.prices._series import Series
from fmc_lib.files.unread import leave_out
from fmc_schemas.auction import FIRST_YEAR, LAST_YEAR
from fmc_schemas.faults import shown

_MARKS = {
    "sequence": "classificationSequence_AttributeInstanceComponent.position",
    "auction": "auction.mRID",
    "contract": "contract_MarketAgreement.type",
}
# The codes that an element may hold, if it is there, and what they mean.
_CODES = {
    "businessType": (("A62",), "a spot price"),
    "auction.type": (("A01",), "an implicit auction"),
    "currency_Unit.name": (("EUR",), "the currency of every result"),
    "price_Measure_Unit.name": (("MWH",), "a price per MWh"),
    "price_Measurement_Unit.name": (("MWH",), "a price per MWh"),
    "curveType": (("A01", "A03"), "a price that holds for a whole interval"),
}
_PARTIES = [
    f"{party}_MarketParticipant.{term}"
    for party in ("sender", "receiver")
    for term in ("mRID", "marketRole.type")
]
_DOCUMENT = {"mRID", "revisionNumber", "type", "createdDateTime", "period.timeInterval", "domain.mRID"}
_DOCUMENT |= {"docStatus", "TimeSeries", *_PARTIES}
_SERIES = {"mRID", "in_Domain.mRID", "out_Domain.mRID", "update_DateAndOrTime.dateTime", "Period"}
_SERIES |= {*_CODES, *_MARKS.values()}
_REPEATED = {"TimeSeries", "Period", "Point"}
_MINUTES = {"PT15M": 15, "PT30M": 30, "PT60M": 60, "PT1H": 60}
_FINAL, _REMARK = "A02", "A95"


def read_document(source: Source) -> Iterator[Series]:
    root = read_xml(source)
    if (kind := value(root, "type")) != "A44":
        why = f", which says {shown(text)}" if (text := value(root, "Reason", "text")) else ""
        raise source.fault(f"it is no price document (A44), but {shown(kind or root.tag)}{why}")
    _account_for(source, root, _DOCUMENT, "the document")
    if (status := value(root, "docStatus", "value") or value(root, "docStatus") or _FINAL) != _FINAL:
        raise source.fault(f"its docStatus is {shown(status)}, and only final prices ({_FINAL}) are read")
    for number, series in enumerate(root.findall("TimeSeries"), 1):
        yield from _series(source, series, f"TimeSeries {number}")


def _account_for(source: Source, parent: Element, known: Collection[str], place: str) -> None:
    for tag, count in Counter(child.tag for child in parent).items():
        if tag in known and count > 1 and tag not in _REPEATED:
            raise source.fault(f"{place} has {tag} more than once")
    for child in parent:
        if child.tag == "Reason":
            reason = shown(" ".join(filter(None, (value(child, "code"), value(child, "text")))))
            if value(child, "code") != _REMARK:
                raise source.fault(f"{place} has the Reason {reason}, which may qualify its prices")
            source.note(f"left out: the remark {reason}")
        elif child.tag not in known:
            leave_out(source, f"{parent.tag}'s element", child.tag)
        for name in child.attrib.keys() - {"codingScheme", "v"}:
            leave_out(source, f"{child.tag}'s attribute", name.rpartition("}")[2])


def _series(source: Source, series: Element, place: str) -> Iterator[Series]:
    _account_for(source, series, _SERIES, place)
    for tag, (codes, meaning) in _CODES.items():
        if (code := value(series, tag)) and code.upper() not in codes:
            raise source.fault(f"{place}: {tag} is {shown(code)}, and not {' or '.join(codes)}, {meaning}")
    if not value(series, "currency_Unit.name"):
        raise source.fault(f"{place}: it names no currency")
    areas = {area for end in ("in", "out") if (area := value(series, f"{end}_Domain.mRID"))}
    if len(areas) != 1:
        raise source.fault(f"{place}: in_Domain and out_Domain must name the one zone whose prices these are")
    area, marks = areas.pop(), {name: own for name, tag in _MARKS.items() if (own := value(series, tag))}
    lasting = (value(series, "curveType") or "").upper() == "A03"
    if series.find("Period") is None:
        source.note(f"left out: {place}, which has no Period")
    for number, period in enumerate(series.findall("Period"), 1):
        here = f"{place}, Period {number}"
        _account_for(source, period, ("timeInterval", "resolution", "Point"), here)
        if (resolution := value(period, "resolution")) not in _MINUTES:
            raise source.fault(f"{here}: the resolution {shown(resolution)} is not 15, 30 or 60 minutes")
        step = timedelta(minutes=_MINUTES[resolution])
        start, end = _interval(source, period, here)
        if end <= start or (end - start) % step:
            raise source.fault(f"{here}: its interval is no whole number of steps of {resolution}")
        count = (end - start) // step
        points = _points(source, period, count, here)
        # In A03 a price holds until the next point, as a repeated one is left out.
        ends = [*list(points)[1:], count + 1] if lasting else [position + 1 for position in points]
        prices = [
            (start + (position - 1) * step, start + (after - 1) * step, price)
            for (position, price), after in zip(points.items(), ends, strict=False)
        ]
        yield Series(source, area, _MINUTES[resolution], prices, marks)


def _interval(source: Source, period: Element, place: str) -> tuple[datetime, datetime]:
    for interval in period.findall("timeInterval"):
        _account_for(source, interval, ("start", "end"), place)

    def moment(tag: str) -> datetime:
        text = value(period, "timeInterval", tag) or ""
        try:
            found = datetime.fromisoformat(text)
        except ValueError:
            found = datetime.min
        if not found.tzinfo or not FIRST_YEAR <= found.year <= LAST_YEAR or found.timestamp() % 900:
            raise source.fault(
                f"{place}: the {tag} {shown(text)} is no quarter-hour with an offset, like 2025-06-20T22:00Z"
            )
        return found.astimezone(UTC)

    return moment("start"), moment("end")


def _points(source: Source, period: Element, count: int, place: str) -> dict[int, float]:
    """By position, in order."""
    points: dict[int, float] = {}
    for point in period.findall("Point"):
        position, price = value(point, "position") or "", value(point, "price.amount") or ""
        here = f"{place}, position {shown(position)}"
        _account_for(source, point, ("position", "price.amount"), here)
        if not (re.fullmatch("[0-9]{1,9}", position) and 1 <= int(position) <= count):
            raise source.fault(f"{here}: the interval has the positions 1 to {count}")
        if int(position) in points:
            raise source.fault(f"{here}: it is there twice")
        if not re.fullmatch(r"[+-]?([0-9]{1,9}(\.[0-9]*)?|\.[0-9]+)", price):
            raise source.fault(f"{here}: the price {shown(price)} is not a number")
        points[int(position)] = float(price)
    return dict(sorted(points.items()))
