"""Results and networks as tidy tables: one row for each thing in each period.

A table or a column that only some auctions have, such as that of limits, is left out of the others.
"""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from fmc_lib.files._sheets import Cell, Sheet
from fmc_lib.files.publications._unset import shown_prices
from fmc_schemas.auction import Auction
from fmc_schemas.network import Network
from fmc_schemas.operations import Schedules
from fmc_schemas.result import PublicResult
from fmc_schemas.rounding import published_power, published_price

TIME = ("period", "start_utc", "start_local")
ROW_TEXTS = ("id", "tso", "element", "contingency", "direction", "cut_reason", "fallback")
ROW_TERMS = ("fmax", "frm", "fref", "f0", "fuaf", "amr", "cut", "fltn")
LIMIT_BOUNDS = ("min", "max", "ramp_up", "ramp_down")


def times(auction: Auction) -> list[tuple[int, datetime, datetime]]:
    zone = ZoneInfo(auction.time_zone)
    return [(n, start, start.astimezone(zone)) for n, start in enumerate(auction.period_starts(), 1)]


def in_period(capacity: float | list[float], period: int) -> float:
    return capacity[period - 1] if isinstance(capacity, list) else capacity


def _series(
    auction: Auction,
    headings: tuple[str, str],
    series: Mapping[str, Sequence[float | None]],
    rounded: Callable[[float], float],
) -> Sheet:
    rows = [
        (*time, name, None if (value := values[time[0] - 1]) is None else rounded(value))
        for time in times(auction)
        for name, values in series.items()
    ]
    return Sheet((*TIME, *headings), rows)


def _grouped(
    auction: Auction,
    headings: tuple[str, str, str],
    groups: Mapping[str, Mapping[str, Sequence[float]]],
    rounded: Callable[[float], float],
) -> Sheet:
    rows = [
        (*time, group, name, rounded(values[time[0] - 1]))
        for time in times(auction)
        for group, series in groups.items()
        for name, values in series.items()
    ]
    return Sheet((*TIME, *headings), rows)


def _if_used(**tables: Sheet) -> dict[str, Sheet]:
    return {name: sheet for name, sheet in tables.items() if sheet.rows}


def schedule_tables(
    auction: Auction, schedules: Schedules | PublicResult, exact: bool = False
) -> dict[str, Sheet]:
    power = float if exact else published_power
    exchanges = (
        schedules.exchanges
        if isinstance(schedules, Schedules)
        else {name: region.exchanges for name, region in schedules.regions.items()}
    )
    return {
        "net_positions": _series(auction, ("zone", "net_position_mw"), schedules.net_positions, power),
        "link_flows": _series(auction, ("link", "flow_mw"), schedules.link_flows, power),
        **_if_used(border_exchanges=_grouped(auction, ("region", "border", "exchange_mw"), exchanges, power)),
    }


def result_tables(auction: Auction, result: PublicResult, exact: bool = False) -> dict[str, Sheet]:
    """Rounded as publications are, unless they are to be `exact`."""
    price, when = float if exact else published_price, times(auction)
    shadows = [
        (*when[shadow.period - 1], name, shadow.id, price(shadow.price))
        for name, region in result.regions.items()
        for shadow in region.shadow_prices
    ]
    limits = [
        (*time, name, price(own.level_prices[n]), price(own.ramp_prices[n]))
        for n, time in enumerate(when)
        for name, own in result.limits.items()
    ]
    power = float if exact else published_power
    positions = _grouped(auction, ("zone", "exchange", "net_sales_mw"), result.exchange_positions, power)
    return {
        "prices": _series(auction, ("zone", "price_eur_per_mwh"), shown_prices(result), price),
        **schedule_tables(auction, result, exact),
        "shadow_prices": Sheet((*TIME, "region", "constraint", "shadow_price_eur_per_mwh"), sorted(shadows)),
        **_if_used(
            limit_prices=Sheet((*TIME, "limit", "level_price_eur_per_mwh", "ramp_price_eur_per_mwh"), limits),
            exchange_positions=positions,
        ),
    }


def network_tables(auction: Auction, network: Network) -> dict[str, Sheet]:
    """Unrounded, and in the layouts that `fmc import domain` reads."""
    when, rows = times(auction), [row for region in network.regions for row in region.constraints]
    hubs = [zone for region in network.regions for zone in region.zones]
    fields = [
        name for name in (*ROW_TEXTS, *ROW_TERMS) if any(getattr(row, name) is not None for row in rows)
    ]
    domain: list[tuple[Cell, ...]] = []
    for region in network.regions:
        for row in region.constraints:
            ptdf = [row.ptdf.get(hub, 0.0) if hub in region.zones else None for hub in hubs]
            own = (region.id, *(getattr(row, name) for name in fields), row.ram, *ptdf)
            domain += [(*time, *own) for time in ([when[row.period - 1]] if row.period else when)]
    terms = ["capacity_forward", "capacity_backward", "loss"]
    terms += ["tariff"] * any(link.tariff for link in network.links)
    links: list[tuple[Any, ...]] = [
        (
            *time,
            link.id,
            link.from_zone,
            link.to_zone,
            *(in_period(getattr(link, term), time[0]) for term in terms),
        )
        for time in when
        for link in network.links
    ]
    allocations: list[tuple[Any, ...]] = [
        (
            *time,
            border.from_zone,
            border.to_zone,
            in_period(border.capacity, time[0]),
            *(border.via or (None, None)),
        )
        for time in when
        for region in network.regions
        for border in region.lta
    ]
    home = {zone: region.id for region in network.regions for zone in region.zones}
    zones = [
        (z.id, str(z.virtual).lower(), home.get(z.id), z.tso, z.eic, z.exchange, z.price_min, z.price_max)
        for z in auction.zones
    ]
    return {
        "domain": Sheet(
            (*TIME, "region", *fields, "ram", *(f"ptdf_{hub}" for hub in hubs)),
            sorted(domain, key=lambda row: str(row[1])),
        ),
        "links": Sheet((*TIME, "link", "from", "to", *terms), links),
        "allocations": Sheet((*TIME, "from", "to", "lta", "via_from", "via_to"), allocations),
        "zones": Sheet(
            ("zone", "virtual", "region", "tso", "eic", "exchange", "price_min", "price_max"), zones
        ),
        **_if_used(borders=_borders(network), **_limits(auction, network)),
    }


def _borders(network: Network) -> Sheet:
    rows = [(own.id, b.from_zone, b.to_zone, b.weight) for own in network.regions for b in own.borders]
    return Sheet(("region", "from", "to", "weight"), rows)


def _limits(auction: Auction, network: Network) -> dict[str, Sheet]:
    bounds = [
        (
            *time,
            limit.id,
            *(in_period(getattr(limit, bound), time[0]) for bound in LIMIT_BOUNDS),
            limit.initial if time[0] == 1 else None,
        )
        for time in times(auction)
        for limit in network.limits
    ]
    factors: list[tuple[Cell, ...]] = []
    for limit in network.limits:
        factors += [(limit.id, link, None, factor) for link, factor in limit.links.items()]
        factors += [(limit.id, None, zone, factor) for zone, factor in limit.zones.items()]
    return {
        "limits": Sheet((*TIME, "limit", *LIMIT_BOUNDS, "initial"), bounds),
        "limit_factors": Sheet(("limit", "link", "zone", "factor"), factors),
    }
