"""S5: the net positions that a day is expected to bring, and the flows that go with them."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from statistics import fmean
from zoneinfo import ZoneInfo

from fmc_schemas import Auction, Constraint, Network, Region

LIKE_DAYS = 4
Positions = Mapping[str, Sequence[float]]


def day_type(day: date, is_holiday: bool) -> str:
    if is_holiday or day.weekday() == 6:
        return "Sunday or holiday"
    return "Saturday" if day.weekday() == 5 else "working day"


def mean_positions(auction: Auction, past: Sequence[tuple[Auction, Positions]]) -> dict[str, list[float]]:
    """Periods are matched by the local clock, so the resolution and clock changes do not matter."""
    seen: dict[tuple[str, int], list[float]] = {}
    for earlier, positions in past:
        for period, quarters in enumerate(_quarters(earlier)):
            for zone, series in positions.items():
                for quarter in quarters:
                    seen.setdefault((zone, quarter), []).append(series[period])

    def mean(zone: str, quarters: range) -> float:
        # The hour that a short day skips takes the one before it.
        found = [seen.get((zone, quarter)) or seen.get((zone, quarter - 4)) or [0.0] for quarter in quarters]
        return fmean(map(fmean, found))

    return {zone.id: [mean(zone.id, quarters) for quarters in _quarters(auction)] for zone in auction.zones}


def _quarters(auction: Auction) -> Iterator[range]:
    for start in auction.period_starts():
        local = start.astimezone(ZoneInfo(auction.time_zone))
        first = 4 * local.hour + local.minute // 15
        yield range(first, first + auction.mtu_minutes // 15)


def with_reference_flows(auction: Auction, network: Network, positions: Positions) -> Network:
    """States Fref at these net positions. F0, and so the margin, is the same at any in a linear model."""
    real = {zone.id for zone in auction.zones if not zone.virtual}

    def rows(region: Region) -> Iterator[Constraint]:
        zones = [zone for zone in region.zones if zone in real]
        for period in range(1, auction.periods + 1):
            own = {zone: positions[zone][period - 1] for zone in zones}
            surplus = fmean(own.values())  # What goes over links is spread evenly, so that no slack takes it.
            for row in (row for row in region.constraints if row.period in (None, period)):
                flow = sum(row.ptdf.get(zone, 0.0) * (position - surplus) for zone, position in own.items())
                yield row.model_copy(
                    update={"period": period, "fref": None if row.f0 is None else row.f0 + flow}
                )

    regions = [region.model_copy(update={"constraints": list(rows(region))}) for region in network.regions]
    return network.model_copy(update={"regions": regions})
