"""Generation and load shift keys, as the UCTE, CSE and CIM documents state them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from xml.etree.ElementTree import Element

from fmc_lib.files import Source, read_xml, value
from fmc_schemas.faults import shown

_STEPS = {"PT15M": 15, "PT30M": 30, "PT60M": 60, "PT1H": 60, "P1D": 1440}


@dataclass(frozen=True)
class KeyBlock:
    area: str
    start: datetime
    end: datetime
    of_load: bool
    share: float  # of the area's shift, beside its other blocks
    factors: dict[str, float] | None  # by node or unit, if the document states them
    members: list[str]  # shifted in proportion to their power; none stands for the whole area


def read_key_blocks(source: Source) -> list[KeyBlock]:
    root, reader = read_xml(source), _Reader(source)
    if root.tag == "GLSK_MarketDocument":
        blocks = list(reader.cim(root))
    elif root.tag == "GSKDocument":
        blocks = [*reader.ucte(root), *reader.cse(root)]
    else:
        raise source.fault(f"a {shown(root.tag)} is not a GLSK document")
    if not blocks:
        raise source.fault("it holds no shift keys")
    return blocks


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source, self._area = source, ""

    def ucte(self, root: Element) -> Iterator[KeyBlock]:
        for series in root.iterfind("GSKSeries"):
            self._area = value(series, "Area") or ""
            business = series.find("BusinessType")
            of_load = self._is_load(value(series, "BusinessType"), "Z02", "Z05")
            share = self._number(business.get("share", "100") if business is not None else None, "share")
            for block in (child for child in series if child.tag.endswith("_Block")):
                self._require_linear(block.tag, "ManualGSK_Block", "AutoGSK_Block", "CountryGSK_Block")
                nodes = [node for node in block if node.tag.endswith("Nodes")]
                span = self._span(value(block, "TimeInterval"))
                factor = "Factor" if block.tag == "ManualGSK_Block" else None
                yield self._block(span, of_load, share, nodes, "NodeName", factor)

    def cse(self, root: Element) -> Iterator[KeyBlock]:
        for series in root.iterfind("TimeSeries"):
            self._area = value(series, "Area") or ""
            span = self._span(value(series, "TimeInterval"))
            for block in (child for child in series if child.tag.endswith("Block")):
                self._require_linear(
                    block.tag, "ManualGSKBlock", "ManualLSKBlock", "PropGSKBlock", "PropLSKBlock"
                )
                share = self._number(value(block, "Factor") or "1", "Factor")
                factor = "Factor" if block.tag.startswith("Manual") else None
                yield self._block(span, "LSK" in block.tag, share, block.findall("Node"), "Name", factor)

    def cim(self, root: Element) -> Iterator[KeyBlock]:
        for series in root.iterfind("TimeSeries"):
            self._area = value(series, "subject_Domain.mRID") or ""
            for period in series.iterfind("Period"):
                for span, point in self._points(period, value(series, "curveType") == "A03"):
                    for block in point.iterfind("SKBlock_TimeSeries"):
                        self._require_linear(kind := value(block, "businessType") or "", "B42", "B43")
                        of_load = self._is_load(value(block, "mktPSRType.psrType") or "A04", "A04", "A05")
                        share = self._number(value(block, "quantity.quantity") or "1", "quantity")
                        factor = "sK_ResourceCapacity.defaultCapacity" if kind == "B43" else None
                        units = block.findall("RegisteredResource")
                        yield self._block(span, of_load, share, units, "mRID", factor)

    def _points(self, period: Element, lasting: bool) -> Iterator[tuple[tuple[datetime, datetime], Element]]:
        start, end = self._span("/".join(value(period, "timeInterval", e) or "" for e in ("start", "end")))
        if (resolution := value(period, "resolution")) not in _STEPS:
            raise self._fault(f"unknown resolution {shown(resolution)}")
        step, points = timedelta(minutes=_STEPS[resolution]), period.findall("Point")
        positions = [self._number(value(point, "position"), "position") for point in points]
        if not all(1 <= position < 1 + (end - start) / step for position in positions):
            raise self._fault("a position is outside its period")
        starts = [start + (position - 1) * step for position in positions]
        for begins, point in zip(starts, points, strict=True):
            ends = (
                min((later for later in starts if later > begins), default=end) if lasting else begins + step
            )
            yield (begins, ends), point

    def _block(
        self,
        span: tuple[datetime, datetime],
        of_load: bool,
        share: float,
        members: list[Element],
        name_tag: str,
        factor_tag: str | None,
    ) -> KeyBlock:
        names, factors = [value(member, name_tag) or "" for member in members], dict[str, float]()
        for name, member in zip(names, members, strict=True) if factor_tag else ():
            factor = self._number(value(member, factor_tag or ""), f"factor of {shown(name)}")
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
