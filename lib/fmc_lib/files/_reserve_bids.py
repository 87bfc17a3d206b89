"""IEC 62325-451-7 reserve bids (A37): simple, indivisible, exclusive and multipart."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element

from fmc_lib.files._eic import ZoneNames
from fmc_lib.files._source import Source, listed
from fmc_lib.files._xml import read_xml, value
from fmc_schemas import Auction
from fmc_schemas.balancing import BalancingBid
from fmc_schemas.faults import InvalidInput, refuse, shown
from fmc_schemas.parsing import validated

_REFUSED = {
    "Linked_BidTimeSeries": "conditionally linked bids",
    "linkedBidsIdentification": "technically linked bids",
    "inclusiveBidsIdentification": "inclusive bids",
    "stepIncrementQuantity": "bids in steps",
    "resting_ConstraintDuration.duration": "bids with a resting time",
    "minimum_ConstraintDuration.duration": "bids with a least duration",
    "maximum_ConstraintDuration.duration": "bids with a greatest duration",
    "AvailableBiddingZone_Domain": "bids that only some zones may use",
}
_UNITS = {"quantity": {"MAW"}, "currency": {"EUR"}, "energyPrice": {"MWH"}, "price": {"MWH"}}
_READ = {
    *("mRID", "connecting_Domain.mRID", "provider_MarketParticipant.mRID", "divisible", "blockBid", "status"),
    *("multipartBidIdentification", "exclusiveBidsIdentification", "flowDirection.direction", "Period"),
}
_YES, _NO, _AVAILABLE, _UNAVAILABLE = "A01", "A02", "A06", "A11"
_DIRECTIONS = {"A01": "up", "A02": "down"}


def read_reserve_bids(source: Source, auction: Auction, provider: str | None) -> list[BalancingBid]:
    root = read_xml(source)
    if root.tag != "ReserveBid_MarketDocument" or value(root, "type") != "A37":
        raise source.fault(
            f"it is a {root.tag} of type {value(root, 'type')}, and no reserve bid document (A37)"
        )
    sender = value(root, "subject_MarketParticipant.mRID") or value(root, "sender_MarketParticipant.mRID")
    zones, faults, bids, unused = ZoneNames(auction.zones), [], [], dict[str, None]()
    parts: dict[tuple[str, int], list[BalancingBid]] = {}
    for series in root.findall("Bid_TimeSeries"):
        name = value(series, "mRID")
        unused |= {
            own.tag: None for own in series if own.tag not in _READ and not own.tag.endswith("Unit.name")
        }
        try:
            refuse(_unsupported(series))
            if value(series, "status", "value") == _UNAVAILABLE:
                source.note(f"left out, as it is not available: the bid {shown(name)}")
                continue
            terms = {
                "participant": provider or value(series, "provider_MarketParticipant.mRID") or sender,
                "zone": zones(value(series, "connecting_Domain.mRID") or ""),
                "direction": _DIRECTIONS.get(way := value(series, "flowDirection.direction") or "", way),
            }
            for bid in _bids(series, auction, name, terms):
                if whole := value(series, "multipartBidIdentification"):
                    parts.setdefault((whole, bid.period), []).append(bid)
                else:
                    bids.append(bid)
        except InvalidInput as error:
            faults += [f"{source.name}: bid {shown(name)}: {problem}" for problem in error.problems]
    refuse(faults)
    if unused:
        source.note(f"left out: the elements {listed(list(unused), 30)}")
    return bids + [bid for own in parts.values() for bid in _chained(own)]


def _unsupported(series: Element) -> Iterator[str]:
    tags, status = {own.tag for own in series}, value(series, "status", "value")
    yield from (f"{kind} are not supported" for tag, kind in _REFUSED.items() if tag in tags)
    if status in ("A65", "A66") and "Linked_BidTimeSeries" not in tags:
        yield "conditionally linked bids are not supported"
    elif status not in (None, _AVAILABLE, _UNAVAILABLE, "A65", "A66"):
        yield f"the status {shown(status)} is not supported"
    if value(series, "blockBid") == _YES:
        yield "block bids are not supported"
    if value(series, "divisible") not in (_YES, _NO):
        yield f"divisible must be {_YES} or {_NO}"
    for unit in (own for own in series if own.tag.endswith("Unit.name")):
        if value(unit) not in (allowed := _UNITS.get(unit.tag.partition("_")[0], {value(unit)})):
            yield f"{unit.tag} must be {min(map(str, allowed))}, not {shown(value(unit))}"


def _bids(
    series: Element, auction: Auction, name: str | None, terms: dict[str, Any]
) -> Iterator[BalancingBid]:
    """A series with several points is a bid for each period, named `mRID/period`."""
    points = [
        (_period(own, point, auction), point)
        for own in series.findall("Period")
        for point in own.findall("Point")
    ]
    if not points:
        raise InvalidInput("it has no Point")
    group = value(series, "exclusiveBidsIdentification")
    for period, point in points:
        quantity, price = _number(point, "quantity.quantity"), _number(point, "energy_Price.amount")
        if price is None:
            raise InvalidInput("it has no energy_Price.amount; bids for capacity are not supported")
        least = quantity if value(series, "divisible") == _NO else _number(point, "minimum_Quantity.quantity")
        suffix = f"/{period}" * (len(points) > 1)
        own = {"id": name and name + suffix, "period": period, "quantity": quantity, "price": price}
        ties = {"exclusive_group": group + suffix, "alone_in_group": True} if group else {}
        yield validated(BalancingBid, terms | own | ties | {"min_quantity": least or 0.0})


def _number(point: Element, tag: str) -> float | None:
    try:
        return None if (text := value(point, tag)) is None else float(text)
    except ValueError:
        raise InvalidInput(f"{tag}: {shown(value(point, tag))} is not a number") from None


def _period(period: Element, point: Element, auction: Auction) -> int:
    minutes, resolution = auction.mtu_minutes, value(period, "resolution")
    if resolution not in (f"PT{minutes}M", *["PT1H"] * (minutes == 60)):
        raise InvalidInput(
            f"its resolution is {shown(resolution)}, and the day's periods last {minutes} minutes"
        )
    try:
        start, end = (
            datetime.fromisoformat(value(period, "timeInterval", tag) or "") for tag in ("start", "end")
        )
        start, end = (own if own.tzinfo else own.replace(tzinfo=UTC) for own in (start, end))
        begins = start + timedelta(minutes=minutes * (int(value(point, "position") or "") - 1))
    except (ValueError, OverflowError):
        raise InvalidInput("its time interval or a position cannot be read") from None
    if not start <= begins < end:
        raise InvalidInput("a position lies outside its time interval")
    before, rest = divmod(begins - auction.period_starts()[0], timedelta(minutes=minutes))
    if rest or not 0 <= before < auction.periods:
        raise InvalidInput(f"no period of {auction.delivery_day} begins at {begins.isoformat()}")
    return before + 1


def _chained(parts: list[BalancingBid]) -> list[BalancingBid]:
    """Each part follows the one with the next better price. Divisible parts do so by themselves."""
    if not any(part.min_quantity for part in parts):
        return parts
    parts = sorted(
        (own for own in parts if own.quantity),
        key=lambda own: own.price,
        reverse=parts[0].direction == "down",
    )
    return [parts[0], *(part.model_copy(update={"parent": before.id}) for before, part in pairwise(parts))]
