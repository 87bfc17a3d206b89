"""How near a result's prices come to the published ones. Both are rounded to the cent first."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean

from fmc_lib.files import listed
from fmc_lib.files.prices._day import PublishedPrices
from fmc_lib.files.publications import period_ranges, shown_prices
from fmc_schemas import Auction, PublicResult
from fmc_schemas.faults import shown
from fmc_schemas.rounding import published_price


@dataclass(frozen=True)
class Agreement:
    """Over the periods that have both prices. Differences are in EUR/MWh, without their sign."""

    zone: str
    compared: int
    equal: int
    mean_difference: float | None
    largest_difference: float | None
    largest_in_period: int | None  # None if all agree


@dataclass(frozen=True)
class Comparison:
    prices: dict[str, list[float | None]]  # the published ones
    zones: list[Agreement]
    notes: list[str]


def compare(auction: Auction, result: PublicResult, published: PublishedPrices) -> Comparison:
    ours = shown_prices(result)
    zones = [_agreement(zone, ours[zone], theirs) for zone, theirs in published.prices.items()]
    return Comparison(published.prices, zones, [*published.notes, *_unmatched(auction, ours, published)])


def _agreement(zone: str, ours: list[float | None], theirs: list[float | None]) -> Agreement:
    differences = {
        period: round(abs(published_price(own) - published_price(other)), 2)
        for period, (own, other) in enumerate(zip(ours, theirs, strict=True), 1)
        if own is not None and other is not None
    }
    if not (sizes := list(differences.values())):
        return Agreement(zone, 0, 0, None, None, None)
    worst = max(differences, key=differences.__getitem__) if any(sizes) else None
    return Agreement(zone, len(sizes), sizes.count(0), fmean(sizes), max(sizes), worst)


def _unmatched(
    auction: Auction, ours: dict[str, list[float | None]], published: PublishedPrices
) -> Iterator[str]:
    if lacking := [zone.id for zone in auction.zones if not zone.virtual and zone.id not in published.prices]:
        yield f"not compared: {listed(lacking, 60)}, for which no price is published"
    for zone, theirs in published.prices.items():
        for prices, why in ((theirs, "no price is published"), (ours[zone], "the result has no price")):
            if gaps := [period for period, price in enumerate(prices, 1) if price is None]:
                yield f"not compared: {shown(zone)} in {period_ranges(gaps)}, where {why}"
