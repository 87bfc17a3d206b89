"""JAO's JSON and ENTSO-E's XML, turned into tables like those of a CSV file."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import IO, Any
from xml.etree.ElementTree import Element

from fmc_lib.files import Narrowing, Source, Table, read_xml, table_of, value
from fmc_lib.files.publications.cim import FRAME
from fmc_schemas import Auction, Network
from fmc_schemas.base import Message
from fmc_schemas.faults import shown
from fmc_schemas.parsing import validated

_LONGEST_ROW = 2**20
_LIST = re.compile(r"[\s\ufeff]*\[\s*(\])?")
_DATA = re.compile(r'"data"\s*:\s*\[\s*(\])?', re.I)
_AFTER_ROW = re.compile(r"\s*(?:(?:,\s*)?(\])|,\s*)")
_RESOLUTIONS = {"PT15M": 15, "PT30M": 30, "PT60M": 60, "PT1H": 60}
_MARGIN = "flowBasedStudy_Domain.flowBasedMargin_Quantity.quantity"


class Frame(Message):
    """What our own flow-based document says beyond the rows."""

    auction: Auction
    codes: dict[str, str]
    network: Network


@dataclass(frozen=True)
class Document:
    tables: list[Table]
    frame: Frame | None = None


def json_table(source: Source, narrow: Narrowing) -> Table:
    if re.search(rb'"rejected"\s*:\s*true', source.content[:2000] + source.content[-2000:]):
        raise source.fault("it is JAO's refusal of a request, and holds no data")
    with source.stream() as stream:
        return table_of(source, _JsonRows(source, stream).rows(), narrow)


class _JsonRows:
    """Reads a row at a time: a day of Core is hundreds of megabytes, of which a hundredth is kept."""

    def __init__(self, source: Source, stream: IO[str]) -> None:
        self._source, self._stream, self._text, self._at = source, stream, "", 0

    def rows(self) -> Iterator[Any]:
        self._top_up()
        opening = _LIST.match(self._text) or _DATA.search(self._text)
        if opening is None:
            raise self._source.fault("it holds no list of rows, at the top or under 'data'")
        decode, count = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).raw_decode, 0
        while opening:  # Pages may follow each other in one file.
            self._at, closed = opening.end(), opening[1]
            while not closed:
                self._top_up()
                count += 1
                try:
                    row, self._at = decode(self._text, self._at)
                except (ValueError, RecursionError) as error:
                    cause = getattr(error, "msg", "it is nested too deeply")
                    raise self._source.fault(f"row {count}: not valid JSON: {cause}") from None
                if (following := _AFTER_ROW.match(self._text, self._at)) is None:
                    raise self._source.fault(f"after row {count}: not valid JSON; is the file cut short?")
                self._at, closed = following.end(), following[1]
                yield row
            self._top_up()
            opening = _LIST.match(self._text, self._at) or _DATA.search(self._text, self._at)

    def _top_up(self) -> None:
        if len(self._text) - self._at < _LONGEST_ROW and (more := self._stream.read(4 * _LONGEST_ROW)):
            self._text, self._at = self._text[self._at :] + more, 0


def stated_rows(source: Source) -> int:
    """How many rows JAO says that its answer has on all its pages."""
    found = re.search(
        rb'"totalRowsWithFilter"\s*:\s*(\d{1,9})', source.content[:2000] + source.content[-2000:]
    )
    return int(found[1]) if found else 0


def xml_document(source: Source) -> Document:
    root = read_xml(source)
    if root.tag == "CriticalNetworkElement_MarketDocument":
        remarks = [
            text for reason in root.iter("Reason") if (text := value(reason, "text") or "").startswith(FRAME)
        ]
        try:
            frame = (
                validated(Frame, json.loads("".join(r.removeprefix(FRAME) for r in remarks)))
                if remarks
                else None
            )
        except (ValueError, RecursionError):
            raise source.fault("its remarks on zones and links are damaged") from None
        codes = frame.codes if frame else {}
        found = [list(_constraints(source, series, codes)) for series in root.iterfind("TimeSeries")]
        return Document([_table(source, records) for records in found if records], frame)
    if root.tag == "Publication_MarketDocument" and value(root, "type") == "A61":
        return Document(
            [
                _table(
                    source, [r for series in root.iterfind("TimeSeries") for r in _capacities(source, series)]
                )
            ]
        )
    reason = f": {said}" if (said := value(root, "Reason", "text")) else ""
    raise source.fault(
        f"a {shown(root.tag)} of type {value(root, 'type')} holds no domain or capacities{reason}"
    )


def _table(source: Source, records: list[dict[str, Any]]) -> Table:
    headings = dict.fromkeys(name for record in records for name in record)
    return table_of(source, (headings | record for record in records))


def _points(source: Source, series: Element) -> Iterator[tuple[str, Element]]:
    """Each period as an interval, with the point that holds in it."""
    for period in series.iterfind("Period"):
        try:
            start, end = (
                datetime.fromisoformat(value(period, "timeInterval", e) or "") for e in ("start", "end")
            )
            step = timedelta(minutes=_RESOLUTIONS[value(period, "resolution") or ""])
            points = {int(value(point, "position") or ""): point for point in period.iterfind("Point")}
            count = (end - start) // step
        except (ValueError, KeyError, TypeError):
            fault = "a Period needs an interval, a resolution of 15, 30 or 60 minutes, and positions"
            raise source.fault(f"series {value(series, 'mRID')}: {fault}") from None
        if (
            count > 40_000
            or len(points) < len(period.findall("Point"))
            or not all(1 <= n <= count for n in points)
        ):
            raise source.fault(
                f"series {value(series, 'mRID')}: a position is repeated or outside its interval, or "
                "that is over a year"
            )
        point = None
        for position in range(1, count + 1):
            point = points.get(position, point if value(series, "curveType") == "A03" else None)
            if point is not None:
                begins = start + (position - 1) * step
                yield f"{begins.isoformat()} - {(begins + step).isoformat()}", point


def _constraints(source: Source, series: Element, codes: dict[str, str]) -> Iterator[dict[str, Any]]:
    for interval, point in _points(source, series):
        for constraint in (
            child for child in point if child.tag in ("Constraint_TimeSeries", "Constraint_Series")
        ):
            outages = [
                *constraint.iterfind("Outage_RegisteredResource"),
                *constraint.iterfind("Contingency_Series"),
            ]
            contingency = " + ".join(
                value(outage, "name") or value(outage, "mRID") or "" for outage in outages
            )
            monitored = [element for element in constraint.iter() if element.find("PTDF_Domain") is not None]
            for resource in monitored or [constraint]:
                record = {
                    "start_utc": interval,
                    "name": value(constraint, "name") or value(constraint, "mRID"),
                }
                record |= {
                    "element": value(resource, "name"),
                    "contingency": contingency,
                    "ram": value(resource, _MARGIN),
                }
                for hub in resource.iterfind("PTDF_Domain"):
                    code = value(hub, "mRID") or ""
                    record[f"ptdf_{codes.get(code, code)}"] = value(hub, "pTDF_Quantity.quantity")
                yield record


def _capacities(source: Source, series: Element) -> Iterator[dict[str, Any]]:
    ends = {"from": value(series, "out_Domain.mRID"), "to": value(series, "in_Domain.mRID")}
    for interval, point in _points(source, series):
        yield {"start_utc": interval, **ends, "ntc": value(point, "quantity")}
