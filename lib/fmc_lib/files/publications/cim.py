"""Publications as IEC 62325 documents."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from fmc_lib.domain import scheduled_exchanges
from fmc_lib.files._eic import EIC_OF_ZONE
from fmc_lib.files._sheets import xml_safe
from fmc_lib.files.publications._unset import runs, shown_prices
from fmc_schemas.auction import Auction
from fmc_schemas.dispatch import Activated
from fmc_schemas.network import Constraint, Network, Region
from fmc_schemas.operations import Schedules
from fmc_schemas.result import PublicResult
from fmc_schemas.rounding import published_power, published_price

# Marks the remarks that carry what the flow-based document has no place for.
FRAME = "flowcouple:"

_URN = "urn:iec62325.351:tc57wg16:"
_PUBLICATION = "451-3:publicationdocument:7:3"
# How ENTSO-E's own documents name the other side of a net position.
_REGION = "REGION_CODE-----"
_EIC, _OWN = "A01", "A02"
_REMARK_LENGTH = 480


def _add(parent: Element, texts: Mapping[str, object]) -> Element:
    for tag, text in texts.items():
        if isinstance(text, tuple):
            SubElement(parent, tag, codingScheme=text[1]).text = text[0]
        elif isinstance(text, float):
            SubElement(parent, tag).text = format(Decimal(repr(text)), "f")
        elif isinstance(text, dict):
            _add(SubElement(parent, tag), text)
        elif text is not None:
            SubElement(parent, tag).text = xml_safe(str(text))
    return parent


def _code(name: str, longest: int = 18) -> str:
    """A name that does not fit keeps its beginning, and stays distinct."""
    if len(name) <= longest and name.isprintable() and name == name.strip() and "REGION" not in name:
        return name
    stem = "".join(filter(str.isalnum, name)).lower()[: longest - 9]
    return f"{stem}~{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def _party(name: str) -> tuple[str, str]:
    return _code(name, 16), _EIC if len(name) == 16 else _OWN


class _Documents:
    def __init__(self, auction: Auction, sender: str) -> None:
        self._auction, self._sender = auction, _party(sender)
        codes = {zone.id: zone.eic or EIC_OF_ZONE.get(zone.id) for zone in auction.zones}
        self.areas = {
            name: (code, _EIC)
            if code and code == _code(code) and [*codes.values()].count(code) == 1
            else (_code(name), _OWN)
            for name, code in codes.items()
        }

    def interval(self, periods: range | None = None) -> dict[str, str]:
        periods = periods or range(1, self._auction.periods + 1)
        start = self._auction.period_starts()[periods[0] - 1]
        end = start + timedelta(minutes=len(periods) * self._auction.mtu_minutes)
        return {"start": f"{start:%Y-%m-%dT%H:%MZ}", "end": f"{end:%Y-%m-%dT%H:%MZ}"}

    def root(self, tag: str, version: str, kind: str, role: str, interval: str, **process: str) -> Element:
        header = {"mRID": f"{kind}-{self._auction.delivery_day}", "revisionNumber": 1, "type": kind}
        header |= {f"process.{name}": code for name, code in process.items()}
        for party, own_role in (("sender", role), ("receiver", "A33")):
            header[f"{party}_MarketParticipant.mRID"] = self._sender
            header[f"{party}_MarketParticipant.marketRole.type"] = own_role
        header |= {"createdDateTime": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}", interval: self.interval()}
        return _add(Element(tag, xmlns=_URN + version), header)

    def series(self, root: Element, terms: Mapping[str, object]) -> Element:
        return _add(
            SubElement(root, "TimeSeries"),
            {"mRID": len(root.findall("TimeSeries")), **terms, "curveType": "A01"},
        )

    def period(self, series: Element, periods: range | None = None) -> Element:
        terms = {"timeInterval": self.interval(periods), "resolution": f"PT{self._auction.mtu_minutes}M"}
        return _add(SubElement(series, "Period"), terms)

    def values(
        self, root: Element, terms: Mapping[str, object], tag: str, values: Sequence[float | None]
    ) -> None:
        """A missing value is a gap between two Periods, as some readers fill a missing point."""
        if known := runs(number for number, value in enumerate(values, 1) if value is not None):
            series = self.series(root, terms)
            for run in known:
                period = self.period(series, run)
                for position, number in enumerate(run, 1):
                    _add(period, {"Point": {"position": position, tag: values[number - 1]}})


def _written(root: Element) -> bytes:
    indent(root)
    return bytes(tostring(root, encoding="UTF-8", xml_declaration=True)) + b"\n"


def _ways(
    one: object, other: object, flows: Sequence[float]
) -> Iterator[tuple[dict[str, object], list[float]]]:
    """These documents have no negative quantities, but a series for each direction."""
    for source, sink, sign in ((one, other, 1), (other, one, -1)):
        yield (
            {"in_Domain.mRID": sink, "out_Domain.mRID": source},
            [published_power(max(sign * f, 0)) for f in flows],
        )


def prices_document(auction: Auction, result: PublicResult, sender: str) -> bytes | None:
    """A44. A zone without any price has no series, and without any series there is no document."""
    documents, prices = _Documents(auction, sender), shown_prices(result)
    root = documents.root("Publication_MarketDocument", _PUBLICATION, "A44", "A11", "period.timeInterval")
    for zone in (zone.id for zone in auction.zones if not zone.virtual):
        area = documents.areas[zone]
        terms = {
            "auction.type": "A01",
            "businessType": "A62",
            "in_Domain.mRID": area,
            "out_Domain.mRID": area,
        }
        terms |= {
            "contract_MarketAgreement.type": "A01",
            "currency_Unit.name": "EUR",
            "price_Measure_Unit.name": "MWH",
        }
        documents.values(
            root, terms, "price.amount", [None if p is None else published_price(p) for p in prices[zone]]
        )
    return _written(root) if root.findall("TimeSeries") else None


def net_positions_document(auction: Auction, result: PublicResult, sender: str) -> bytes:
    documents = _Documents(auction, sender)
    root = documents.root("Publication_MarketDocument", _PUBLICATION, "A25", "A11", "period.timeInterval")
    for zone in [zone for zone in auction.zones if not zone.virtual] or auction.zones:
        for ends, values in _ways(documents.areas[zone.id], (_REGION, _EIC), result.net_positions[zone.id]):
            terms = {
                "auction.type": "A01",
                "businessType": "B09",
                **ends,
                "contract_MarketAgreement.type": "A01",
            }
            documents.values(root, terms | {"quantity_Measure_Unit.name": "MAW"}, "quantity", values)
    return _written(root)


def schedule_document(
    auction: Auction, network: Network, schedules: Schedules | PublicResult, sender: str
) -> bytes:
    """S8: each zone's net position, each border's exchange, and each link's flow."""
    documents, process = _Documents(auction, sender), {"processType": "A01", "classificationType": "A02"}
    version, interval = "451-2:scheduledocument:5:2", "schedule_Time_Period.timeInterval"
    root = _add(
        documents.root("Schedule_MarketDocument", version, "A09", "A04", interval, **process),
        {"domain.mRID": (_REGION, _EIC)},
    )
    areas = documents.areas
    parts = [
        ("B09", None, areas[z.id], (_REGION, _EIC), schedules.net_positions[z.id])
        for z in auction.zones
        if not z.virtual
    ]
    exchanges = scheduled_exchanges(network, schedules.net_positions, schedules.link_flows)
    borders = [
        ("A66", None, areas[b.from_zone], areas[b.to_zone], exchanges[region.id][b.name])
        for region in network.regions
        for b in region.borders
    ]
    lines = [
        ("A66", (_code(k.id, 60), _OWN), areas[k.from_zone], areas[k.to_zone], schedules.link_flows[k.id])
        for k in network.links
    ]
    for business, line, one, other, flows in (*parts, *borders, *lines):
        for ends, values in _ways(one, other, flows):
            terms = {
                "version": 1,
                "businessType": business,
                "product": "8716867000016",
                "objectAggregation": "A01",
                **ends,
            }
            terms |= {"connectingLine_RegisteredResource.mRID": line, "measurement_Unit.name": "MAW"}
            documents.values(root, terms, "quantity", values)
    return _written(root)


def domain_document(auction: Auction, network: Network, sender: str) -> bytes:
    """B11, in the version that ENTSO-E's Transparency Platform sends."""
    documents, version = _Documents(auction, sender), "451-n:criticalnetworkelementdocument:1:1"
    tag, interval = "CriticalNetworkElement_MarketDocument", "time_Period.timeInterval"
    root = documents.root(tag, version, "B11", "A04", interval, processType="A01")
    for region in network.regions or [Region(id="none", zones=["none"], constraints=[])]:
        series = documents.series(root, {"businessType": "B39"})
        period = documents.period(series)
        points = [_add(SubElement(period, "Point"), {"position": n + 1}) for n in range(auction.periods)]
        for number, row in enumerate(region.constraints, 1):
            element = _constraint(number, row, {zone: documents.areas[zone] for zone in region.zones})
            for point in [points[row.period - 1]] if row.period else points:
                point.append(element)
    bare = [region.model_copy(update={"constraints": []}) for region in network.regions]
    frame = {
        "auction": auction.model_dump(mode="json", include=set(Auction.model_fields), exclude_defaults=True)
    }
    codes = {code: name for name, (code, _) in documents.areas.items()}
    text = json.dumps(
        {**frame, "codes": codes, "network": network.model_copy(update={"regions": bare}).model_dump()},
        separators=(",", ":"),
    )
    text = text.replace(" ", "\\u0020")  # A remark may lose the spaces at its ends.
    for start in range(0, len(text), _REMARK_LENGTH):
        _add(series, {"Reason": {"code": "A95", "text": FRAME + text[start : start + _REMARK_LENGTH]}})
    return _written(root)


def _constraint(number: int, row: Constraint, areas: Mapping[str, tuple[str, str]]) -> Element:
    units = dict.fromkeys(("quantity_Measurement_Unit.name", "pTDF_Measurement_Unit.name"), "MAW")
    element = _add(
        Element("Constraint_TimeSeries"), {"mRID": number, "businessType": "B09", "name": row.id, **units}
    )
    if row.contingency:
        _add(
            element,
            {
                "Outage_RegisteredResource": {
                    "mRID": (_code(row.contingency, 60), _OWN),
                    "name": row.contingency,
                }
            },
        )
    margin = {"name": row.element, "flowBasedStudy_Domain.flowBasedMargin_Quantity.quantity": float(row.ram)}
    monitored = _add(SubElement(element, "Monitored_RegisteredResource"), margin)
    for zone, area in areas.items():
        _add(
            monitored, {"PTDF_Domain": {"mRID": area, "pTDF_Quantity.quantity": float(row.ptdf.get(zone, 0))}}
        )
    return element


def activation_document(auction: Auction, activations: Sequence[Activated], sender: str) -> bytes | None:
    """A39, with a series for each bid and period. It is addressed to the provider, if there is only one."""
    if not activations:
        return None
    documents, providers = _Documents(auction, sender), {own.participant for own in activations}
    frame = "Activation_MarketDocument", "451-7:activationdocument:6:2", "A39", "A04"
    root = documents.root(*frame, "activation_Time_Period.timeInterval", processType="A47")
    if len(providers) == 1:
        receiver, role = (own for own in root if own.tag.startswith("receiver_"))
        receiver.text, receiver.attrib["codingScheme"] = _party(providers.pop())
        role.text = "A46"
    for own in activations:
        terms = {
            "mRID": _code(own.id, 60),
            "resourceProvider_MarketParticipant.mRID": _party(own.participant),
            "businessType": "A85" if own.node else "A97",  # Internal redispatch, or manual reserve.
            "acquiring_Domain.mRID": documents.areas[own.zone],
            "connecting_Domain.mRID": documents.areas[own.zone],
            "measurement_Unit.name": "MAW",
            "flowDirection.direction": "A01" if own.direction == "up" else "A02",
            "marketObjectStatus.status": "A10",  # Ordered.
        }
        period = documents.period(
            _add(SubElement(root, "TimeSeries"), terms), range(own.period, own.period + 1)
        )
        _add(period, {"Point": {"position": 1, "quantity": round(own.megawatts, 6)}})
    return _written(root)


def imbalance_prices_document(
    auction: Auction, zone: str, prices: Sequence[float | None], sender: str
) -> bytes | None:
    """A85. The one price stands twice, for a surplus (A04) and for a shortfall (A05), as readers expect."""
    if not (known := runs(number for number, price in enumerate(prices, 1) if price is not None)):
        return None
    documents = _Documents(auction, sender)
    frame = "Balancing_MarketDocument", "451-6:balancingdocument:4:4", "A85", "A04"
    root = documents.root(*frame, "period.timeInterval", processType="A16")
    root.insert(len(root) - 1, _add(Element("area"), {"area_Domain.mRID": documents.areas[zone]})[0])
    units = {"businessType": "A19", "currency_Unit.name": "EUR", "price_Measure_Unit.name": "MWH"}
    for category in ("A04", "A05"):
        series = documents.series(root, units)
        for run in known:
            period = documents.period(series, run)
            for position, number in enumerate(run, 1):
                price = {"imbalance_Price.amount": published_price(prices[number - 1] or 0.0)}
                _add(period, {"Point": {"position": position, **price, "imbalance_Price.category": category}})
    return _written(root)
