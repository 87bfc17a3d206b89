"""Generation and load shift keys, as the UCTE, CSE and CIM documents state them."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from xml.etree.ElementTree import Element

from fmc_lib.files import Source, listed, read_xml, value
from fmc_schemas.faults import shown

_STEP = re.compile(r"P(?:(\d{1,3})D)?(?:T(?:(\d{1,4})H)?(?:(\d{1,5})M)?)?")
# What names a document or a part of it, and says nothing of its keys.
_LABEL = re.compile(
    r"(Document|Sender|Receiver)\w+|(sender|receiver)_.*|(time_Period|process|domain)\..*|ProcessType|Domain"
    r"|CreationDateTime|GSKTimeInterval|TimeSeriesIdentification|GSK_Name|Name|name|mRID|revisionNumber|type"
    r"|createdDateTime|status|docStatus"
)
_MEMBERS = ("NodeName", "Node", "RegisteredResource")
_WITHDRAWN = ("A09", "A13")


@dataclass(frozen=True)
class KeyBlock:
    area: str
    start: datetime
    end: datetime
    of_load: bool
    share: float  # of the area's shift, beside its other blocks
    factors: dict[str, float] | None  # by node or unit, if the document states them
    members: list[str]  # shifted in proportion to their power; none stands for the whole area
    any_sum: bool = False  # whether the area's shares are only in proportion to each other


def read_key_blocks(source: Source) -> list[KeyBlock]:
    root, reader = read_xml(source), _Reader(source)
    if root.tag == "GLSK_MarketDocument":
        blocks = list(reader.cim(root))
    elif root.tag == "GSKDocument":
        blocks = [*reader.ucte(root), *reader.cse(root)]
    else:
        raise source.fault(f"a {shown(root.tag)} is not a GLSK document")
    if (status := value(root, "docStatus", "value")) in _WITHDRAWN:
        raise source.fault(f"its docStatus is {status}: it was cancelled or withdrawn")
    if unread := sorted(set(reader.unread(root))):
        source.note(f"left out: the elements {listed(unread, 30)}")
    if not blocks:
        raise source.fault("it holds no shift keys")
    return blocks


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source, self._area = source, ""
        self._read: set[Element] = set()

    def unread(self, parent: Element) -> Iterator[str]:
        for child in parent:
            if child in self._read:
                yield from self.unread(child)
            elif any(inner.tag in _MEMBERS for inner in child.iter()):
                raise self._source.fault(f"{parent.tag}/{child.tag} holds nodes, and is of no known kind")
            elif not _LABEL.fullmatch(child.tag):
                yield f"{parent.tag}/{child.tag}"

    def _all(self, parent: Element, tag: str) -> list[Element]:
        self._read.update(found := [child for child in parent if re.fullmatch(tag, child.tag)])
        return found

    def _value(self, parent: Element, tag: str) -> str | None:
        self._read.update(found := [child for child in parent if child.tag == tag])
        if len(found) > 1:
            raise self._fault(f"{parent.tag} has {tag} twice")
        return value(parent, tag)

    def _business(self, series: Element) -> tuple[bool, float | None]:
        """Whether the series is of load, and the share that it states."""
        of_load = self._is_load(self._value(series, "BusinessType") or "Z02", "Z02", "Z05")
        stated = [business.get("share") for business in series.iterfind("BusinessType[@share]")]
        return of_load, self._number(stated[0], "share") if stated else None

    def ucte(self, root: Element) -> Iterator[KeyBlock]:
        for series in self._all(root, "GSKSeries"):
            self._area = self._value(series, "Area") or ""
            self._is_load(value(series, "BusinessType"), "Z02", "Z05")
            of_load, share = self._business(series)
            for block in self._all(series, r"\w+_Block"):
                self._require_linear(block.tag, "ManualGSK_Block", "AutoGSK_Block", "CountryGSK_Block")
                span, nodes = self._span(self._value(block, "TimeInterval")), self._all(block, r"\w*Nodes")
                factor = "Factor" if block.tag == "ManualGSK_Block" else None
                yield self._block(span, of_load, 100 if share is None else share, nodes, "NodeName", factor)

    def cse(self, root: Element) -> Iterator[KeyBlock]:
        for series in self._all(root, "TimeSeries"):
            self._area = self._value(series, "Area") or ""
            span, (of_load, stated) = self._span(self._value(series, "TimeInterval")), self._business(series)
            blocks = self._all(series, r"\w+Block")
            if len(blocks) > 1 and series.find("*/Order") is not None:
                raise self._fault("blocks that shift one after another, by their Order, give no PTDF")
            shares = [self._number(self._value(block, "Factor") or "1", "Factor") for block in blocks]
            for block, share in zip(blocks, shares, strict=True):
                self._require_linear(
                    block.tag, "ManualGSKBlock", "ManualLSKBlock", "PropGSKBlock", "PropLSKBlock"
                )
                share *= 1 if stated is None else stated / (sum(shares) or 1)
                factor, nodes = "Factor" if block.tag.startswith("Manual") else None, self._all(block, "Node")
                found = self._block(span, of_load or "LSK" in block.tag, share, nodes, "Name", factor)
                yield replace(found, any_sum=stated is None)

    def cim(self, root: Element) -> Iterator[KeyBlock]:
        for series in self._all(root, "TimeSeries"):
            self._area = self._value(series, "subject_Domain.mRID") or ""
            if (curve := self._value(series, "curveType") or "A03") not in ("A01", "A02", "A03"):
                raise self._fault(f"the curveType must be A01, A02 or A03, not {shown(curve)}")
            for period in self._all(series, "Period"):
                for span, point in self._points(period, curve == "A03"):
                    blocks = self._all(point, "SKBlock_TimeSeries")
                    if len({value(block, "flowDirection.direction") for block in blocks} - {None, "A03"}) > 1:
                        raise self._fault("keys that differ by their flowDirection give no PTDF")
                    yield from (self._cim_block(span, block) for block in blocks)

    def _cim_block(self, span: tuple[datetime, datetime], block: Element) -> KeyBlock:
        if (area := self._value(block, "subject_Domain.mRID")) not in (None, self._area):
            raise self._fault(f"one of its blocks is of another area, {shown(area)}")
        self._require_linear(kind := self._value(block, "businessType") or "", "B42", "B43")
        of_load = self._is_load(self._value(block, "mktPSRType.psrType") or "A04", "A04", "A05")
        share = self._number(self._value(block, "quantity.quantity") or "1", "quantity")
        factor = "sK_ResourceCapacity.defaultCapacity" if kind == "B43" else None
        return self._block(span, of_load, share, self._all(block, "RegisteredResource"), "mRID", factor)

    def _points(self, period: Element, lasting: bool) -> Iterator[tuple[tuple[datetime, datetime], Element]]:
        ends = [
            self._value(own, e) or "" for own in self._all(period, "timeInterval") for e in ("start", "end")
        ]
        start, end = self._span("/".join(ends))
        stated = _STEP.fullmatch(resolution := self._value(period, "resolution") or "")
        days, hours, minutes = map(int, stated.groups("0")) if stated else (0, 0, 0)
        if not (step := timedelta(days=days, hours=hours, minutes=minutes)):
            raise self._fault(f"unknown resolution {shown(resolution)}")
        points = self._all(period, "Point")
        positions = [self._number(self._value(point, "position"), "position") for point in points]
        if not all(1 <= position < 1 + (end - start) / step for position in positions):
            raise self._fault("a position is outside its period")
        starts = [start + (position - 1) * step for position in positions]
        for begins, point in zip(starts, points, strict=True):
            until = min((t for t in starts if t > begins), default=end) if lasting else begins + step
            yield (begins, until), point

    def _block(
        self,
        span: tuple[datetime, datetime],
        of_load: bool,
        share: float,
        members: list[Element],
        name_tag: str,
        factor_tag: str | None,
    ) -> KeyBlock:
        names, factors = [self._value(member, name_tag) or "" for member in members], dict[str, float]()
        for name, member in zip(names, members, strict=True):
            if (status := self._value(member, "Status") or "OK").upper() != "OK":
                raise self._fault(
                    f"node {shown(name)} has the Status {shown(status)}; make it OK, or remove it"
                )
            if factor_tag:
                factor = self._number(self._value(member, factor_tag), f"factor of {shown(name)}")
                factors[name] = factors.get(name, 0.0) + factor
        return KeyBlock(self._area, *span, of_load, share, factors if factor_tag else None, names)

    def _fault(self, text: str) -> Exception:
        return self._source.fault(f"area {shown(self._area)}: {text}")

    def _require_linear(self, kind: str, *known: str) -> None:
        if kind not in known:
            raise self._fault(f"keys of the kind {shown(kind)} give no PTDF; use {', '.join(known)}")

    def _is_load(self, code: str | None, generation: str, load: str) -> bool:
        if code not in (generation, load):
            raise self._fault(f"{shown(code)} is neither {generation} (generation) nor {load} (load)")
        return code == load

    def _number(self, text: str | None, what: str) -> float:
        with suppress(ValueError):
            if 0 <= (number := float(text or "")) < math.inf:
                return number
        raise self._fault(f"the {what} must be a number of at least 0, not {shown(text)}")

    def _span(self, text: str | None) -> tuple[datetime, datetime]:
        with suppress(ValueError, OverflowError):
            start, end = map(datetime.fromisoformat, (text or "").split("/"))
            if start.tzinfo and end.tzinfo and start < end:
                return start.astimezone(UTC), end.astimezone(UTC)
        raise self._fault(f"{shown(text)} is not a time interval such as 2026-01-07T23:00Z/2026-01-08T23:00Z")
