"""The published prices of one auction's zones and periods."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from statistics import fmean
from zoneinfo import ZoneInfo

from fmc_lib.files import Source, listed, zone_named
from fmc_lib.files.prices import _entsoe, _omie
from fmc_lib.files.prices._series import DAY_AHEAD, MARKS, Series, spelt
from fmc_schemas import Auction, InvalidInput
from fmc_schemas.faults import shown

_QUARTER = timedelta(minutes=15)
_FLAG = "--published-series"


@dataclass(frozen=True)
class PublishedPrices:
    prices: dict[str, list[float | None]]  # zone to EUR/MWh in each of the auction's periods
    notes: list[str]


def read_published(
    sources: Sequence[Source], auction: Auction, wanted: Iterable[str] = ()
) -> PublishedPrices:
    """`wanted` holds marks such as `sequence=1`. A series that states another value is left out."""
    marks = {"contract": DAY_AHEAD} | dict(map(_mark, wanted))
    by_zone: dict[str, list[Series]] = {}
    for source in sources:
        for zone, series in _of_auction(source, auction, marks):
            by_zone.setdefault(zone, []).append(series)
    prices = {
        own.id: _by_period(own.id, by_zone[own.id], auction) for own in auction.zones if own.id in by_zone
    }
    notes = [note for source in sources for note in source.notes]
    if not prices:
        raise InvalidInput(
            [f"no published price is for a zone of the case on {auction.delivery_day}", *notes]
        )
    return PublishedPrices(prices, notes)


def _mark(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if name not in MARKS or not value:
        raise InvalidInput(
            f"{_FLAG} {shown(text)}: write NAME=VALUE, with one of the names {', '.join(MARKS)}"
        )
    return name, value


def _read(archive: Source) -> Iterator[Series]:
    for source in archive.members():
        if source.beginning().removeprefix("\xef\xbb\xbf").lstrip().startswith("<"):
            yield from _entsoe.read_document(source)
        elif _omie.has_title(source):
            yield from _omie.read_prices(source)
        else:
            raise source.fault("it is neither ENTSO-E's price document (A44) nor OMIE's marginalpdbc")


def _of_auction(source: Source, auction: Auction, marks: Mapping[str, str]) -> Iterator[tuple[str, Series]]:
    first, clock = auction.period_starts()[0], ZoneInfo(auction.time_zone)
    last = first + timedelta(minutes=auction.periods * auction.mtu_minutes)
    days, areas, found = set[str](), set[str](), False
    for series in _read(source):
        found = found or bool(series.prices)
        for start, end, _ in series.prices:
            outside = [start] * (start < first or start >= last) + [end - _QUARTER] * (end > last)
            days.update(str(moment.astimezone(clock).date()) for moment in outside)
        if not any(start < last and end > first for start, end, _ in series.prices):
            continue
        if (zone := zone_named(series.area, auction.zones)) is None:
            areas.add(str(zone_named(series.area, None)))
        elif other := {name: own for name, own in series.marks.items() if marks.get(name, own) != own}:
            source.note(
                f"left out: the series of {shown(zone)} with {spelt(other)}, which {_FLAG} can ask for"
            )
        else:
            yield zone, series
    if not found:
        source.note("it holds no price")
    if days:
        source.note(f"left out: the prices outside the auction's periods, on {listed(sorted(days))}")
    if areas:
        source.note(f"left out: the prices of {listed(sorted(areas), 60)}, as the case has no such zone")


def _by_period(zone: str, every: list[Series], auction: Auction) -> list[float | None]:
    """A period has the mean of its quarter-hours, if all of them have a price."""
    first, parts = auction.period_starts()[0], auction.mtu_minutes // 15
    quarters: list[float | None] = [None] * (auction.periods * parts)
    if any(len({own.auction[name] for own in every if name in own.auction}) > 1 for name in MARKS):
        raise _rivals(zone, every, "has the prices of several auctions")
    for series in every:
        for start, end, price in series.prices:
            for n in range(
                max((start - first) // _QUARTER, 0), min((end - first) // _QUARTER, len(quarters))
            ):
                if quarters[n] not in (None, price):
                    raise _rivals(
                        zone, every, f"has both {quarters[n]} and {price} in period {n // parts + 1}"
                    )
                quarters[n] = price
        if series.minutes != auction.mtu_minutes:
            how = "their mean" if series.minutes < auction.mtu_minutes else "the one that it lies in"
            series.source.note(f"prices of {series.minutes} minutes: each period is set beside {how}")
        if series.auction.keys() - {"contract"}:
            series.source.note(f"the prices of {shown(zone)} are those with {spelt(series.marks)}")
    periods = ([q for q in quarters[n : n + parts] if q is not None] for n in range(0, len(quarters), parts))
    return [fmean(known) if len(known) == parts else None for known in periods]


def _rivals(zone: str, every: list[Series], fault: str) -> InvalidInput:
    files = listed(sorted({series.source.name for series in every}))
    differing = [name for name in MARKS if len({series.marks.get(name) for series in every}) > 1]
    choices = sorted(
        {f"{name}={own.marks[name]}" for own in every for name in differing if name in own.marks}
    )
    advice = f"pick with {_FLAG} among {listed(choices)}" if choices else "nothing tells the series apart"
    return InvalidInput(f"{files}: zone {shown(zone)} {fault}; {advice}")
