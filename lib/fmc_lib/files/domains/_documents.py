"""ENTSO-E's documents of domains (B11) and capacities (A61), turned into tables like those of a CSV file."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any
from xml.etree.ElementTree import Element

from fmc_lib.files import Source, Table, listed, read_xml, table_of, value
from fmc_lib.files.domains._series import account_for_elements, points_of
from fmc_lib.files.publications.cim import FRAME
from fmc_schemas import Auction, Network
from fmc_schemas.base import Message
from fmc_schemas.faults import shown
from fmc_schemas.parsing import validated

_MARGIN = "flowBasedStudy_Domain.flowBasedMargin_Quantity.quantity"
_CONSTRAINTS = ("Constraint_TimeSeries", "Constraint_Series")
_OUTAGES = ("Outage_RegisteredResource", "Contingency_Series")
_MONITORED = ("Monitored_RegisteredResource", "RegisteredResource")
_READ_IN_A61 = {"TimeSeries": ("businessType", "in_Domain.mRID", "out_Domain.mRID"), "Point": ("quantity",)}
_READ_IN_B11 = {
    "Point": _CONSTRAINTS,
    **dict.fromkeys(_CONSTRAINTS, ("mRID", "name", "Monitored_Series", *_MONITORED, *_OUTAGES)),
    **dict.fromkeys(_OUTAGES, ("mRID", "name")),
    "Monitored_Series": _MONITORED,
    **dict.fromkeys(_MONITORED, ("name", _MARGIN, "PTDF_Domain")),
    "PTDF_Domain": ("mRID", "pTDF_Quantity.quantity"),
}
# They describe a branch or its study, and change neither its margin nor its PTDFs.
_HARMLESS_IN_B11 = {"flowBasedStudy_Domain.mRID", "in_Domain.mRID", "out_Domain.mRID", "direction"}
_HARMLESS_IN_B11 |= {"constraintStatus_MarketObjectStatus.status", "pTDF_Quantity.quality"}
_CAPACITIES = ("A26", "A27", "A31")  # available, net transfer, and offered


class Frame(Message):
    """What our own flow-based document says beyond the rows."""

    auction: Auction
    codes: dict[str, str]
    network: Network


@dataclass(frozen=True)
class Document:
    tables: list[Table]
    frame: Frame | None = None


def xml_document(source: Source) -> Document:
    root = read_xml(source)
    if root.tag == "CriticalNetworkElement_MarketDocument":
        frame = _frame(source, root)
        remarks = {"TimeSeries": ("Reason",), "Reason": ("code", "text")} if frame else {}
        series = account_for_elements(source, root, _READ_IN_B11 | remarks, _HARMLESS_IN_B11)
        found = [list(_constraints(source, own, frame.codes if frame else {})) for own in series]
        empty = [value(own, "mRID") or "" for own, rows in zip(series, found, strict=True) if not rows]
        if empty and not frame:
            source.note(f"left out, as they hold no constraints: the series {listed(empty)}")
        return Document([_table(source, records) for records in found if records], frame)
    if root.tag == "Publication_MarketDocument" and value(root, "type") == "A61":
        series = account_for_elements(source, root, _READ_IN_A61)
        return Document([_table(source, [row for own in series for row in _capacities(source, own)])])
    reason = f": {said}" if (said := value(root, "Reason", "text")) else ""
    raise source.fault(
        f"a {shown(root.tag)} of type {value(root, 'type')} holds no domain or capacities{reason}"
    )


def _frame(source: Source, root: Element) -> Frame | None:
    texts = (value(reason, "text") or "" for reason in root.iter("Reason"))
    remarks = "".join(text.removeprefix(FRAME) for text in texts if text.startswith(FRAME))
    try:
        return validated(Frame, json.loads(remarks)) if remarks else None
    except (ValueError, RecursionError):
        raise source.fault("its remarks on zones and links are damaged") from None


def _table(source: Source, records: list[dict[str, Any]]) -> Table:
    headings = dict.fromkeys(name for record in records for name in record)
    # What the user says of columns is about the document's elements, not about these headings.
    plain = replace(source, hints=source.hints.model_copy(update={"column": []}))
    return table_of(plain, (headings | record for record in records))


def _points(source: Source, series: Element) -> Iterator[tuple[str, Element]]:
    for start, end, point in points_of(source, series):
        yield f"{start.isoformat()} - {end.isoformat()}", point


def _constraints(source: Source, series: Element, codes: dict[str, str]) -> Iterator[dict[str, Any]]:
    for interval, point in _points(source, series):
        for constraint in (child for child in point if child.tag in _CONSTRAINTS):
            outages = (child for child in constraint if child.tag in _OUTAGES)
            contingency = " + ".join(value(own, "name") or value(own, "mRID") or "" for own in outages)
            monitored = [
                element
                for element in constraint.iter()
                if element.find("PTDF_Domain") is not None or element.find(_MARGIN) is not None
            ]
            for resource in monitored or [constraint]:
                name = value(constraint, "name") or value(constraint, "mRID")
                record = {"interval": interval, "name": name, "element": value(resource, "name")}
                record |= {"contingency": contingency, "ram": value(resource, _MARGIN)}
                for hub in resource.iterfind("PTDF_Domain"):
                    code = value(hub, "mRID") or ""
                    if (heading := f"ptdf_{codes.get(code, code)}") in record:
                        raise source.fault(f"constraint {shown(name or '')} has two PTDFs for {shown(code)}")
                    record[heading] = value(hub, "pTDF_Quantity.quantity")
                yield record


def _capacities(source: Source, series: Element) -> Iterator[dict[str, Any]]:
    name, kind = shown(value(series, "mRID") or ""), value(series, "businessType")
    if kind not in (None, *_CAPACITIES):
        raise source.fault(
            f"series {name}: its businessType {shown(kind or '')} is not a capacity's; "
            "--column ignore=businessType reads it as one"
        )
    if series.find("Period/Point") is None:
        source.note(f"left out, as it holds no points: series {name}")
    ends = {"from": value(series, "out_Domain.mRID"), "to": value(series, "in_Domain.mRID")}
    for interval, point in _points(source, series):
        yield {"interval": interval, **ends, "ntc": value(point, "quantity")}
