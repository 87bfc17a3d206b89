"""Whether a result is about this case at all: its ids, the length of its lists, and finite numbers."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sized
from itertools import chain

from pydantic import BaseModel

from fmc_schemas import Accepted, Book, Case, Region, RegionResult, Result


def shape_faults(case: Case, result: Result) -> Iterator[str]:
    zones = [zone.id for zone in case.zones]
    yield from (f"{path} is not a finite number" for path in _not_finite(result, "result"))
    yield from _unknown("decoupled_zones", result.decoupled_zones, zones)
    if (result.status == "decoupled") != bool(result.decoupled_zones or result.decoupled_exchanges):
        yield (
            f"status is {result.status!r} while decoupled_zones is {result.decoupled_zones} "
            f"and decoupled_exchanges is {result.decoupled_exchanges}"
        )
    links = [link.id for link in case.network.links]
    yield from _table("prices", result.prices, zones, zones, case.periods)
    yield from _table("uncut_prices", result.uncut_prices, result.decoupled_zones, zones, case.periods)
    yield from _table("net_positions", result.net_positions, zones, zones, case.periods)
    yield from _table("link_flows", result.link_flows, links, links, case.periods)
    for zone, prices in result.prices.items():
        if zone in result.decoupled_zones and any(price is not None for price in prices):
            yield f"prices of {zone!r} must be null, as the zone is decoupled"
        if zone not in result.decoupled_zones and None in prices:
            yield f"prices of {zone!r} hold a null, but the zone is not decoupled"
    yield from _unknown("unset_prices", result.unset_prices, zones)
    for zone, periods in result.unset_prices.items():
        for period, count in Counter(periods).items():
            if not 1 <= period <= case.periods:
                yield f"unset_prices of {zone!r} names period {period}, which the case lacks"
            elif count > 1:
                yield f"unset_prices of {zone!r} names period {period} more than once"
    yield from _unknown("regions", result.regions, [region.id for region in case.network.regions])
    for region in case.network.regions:
        if region.id in result.regions:
            yield from _region(region, result.regions[region.id], case.periods)
        else:
            yield f"regions lacks {region.id!r}"
    yield from _unknown("limits", result.limits, (limit.id for limit in case.network.limits))
    for limit, found in result.limits.items():
        yield from _length(f"level_prices of limit {limit!r}", found.level_prices, case.periods)
        yield from _length(f"ramp_prices of limit {limit!r}", found.ramp_prices, case.periods)
    yield from _orders(case, result, zones)
    yield from _exchanges(case, result)


def _orders(case: Case, result: Result, zones: list[str]) -> Iterator[str]:
    yield from _unknown("accepted", result.accepted, zones)
    for zone, accepted in result.accepted.items():
        book = case.books.get(zone, Book())
        field = f"accepted of {zone!r}"
        yield from _unknown(field, accepted.curve_orders, (order.id for order in book.curve_orders))
        yield from _unknown(field, accepted.block_orders, (block.id for block in book.block_orders))
        complex_orders = {order.id for order in book.complex_orders}
        yield from _table(field, accepted.complex_orders, (), complex_orders, case.periods)
        if zone in result.decoupled_zones and _trading(accepted):
            yield f"{field} holds orders, but the zone is decoupled"
    yield from _unknown("paradoxically_rejected", result.paradoxically_rejected, zones)
    for zone, listed in result.paradoxically_rejected.items():
        book = case.books.get(zone, Book())
        longer = (order for order in book.curve_orders if order.periods > 1)
        orders = (book.block_orders, book.complex_orders, longer)
        for name in sorted(listed.keys() - {order.id for kind in orders for order in kind}):
            yield (
                f"paradoxically_rejected of {zone!r} names {name!r}, "
                "which is none of its blocks, complex orders or longer orders"
            )
    bids = (bid.id for bid in case.price_difference_bids)
    yield from _unknown("price_difference_bids", result.price_difference_bids, bids)


def _trading(accepted: Accepted) -> set[str]:
    amounts = chain(accepted.curve_orders.items(), accepted.block_orders.items())
    return {name for name, amount in amounts if amount}.union(accepted.complex_orders)


def _exchanges(case: Case, result: Result) -> Iterator[str]:
    shared_out, away = case.books_by_exchange(), set(result.decoupled_exchanges)
    yield from _unknown("decoupled_exchanges", away, chain.from_iterable(shared_out.values()))
    yield from _unknown("exchange_positions", result.exchange_positions, shared_out)
    for zone, books in shared_out.items():
        holders = [exchange for exchange, book in books.items() if any(book.orders())]
        present = [exchange for exchange in holders if exchange not in away]
        if zone in result.decoupled_zones and len(holders) > 1 and present:
            yield f"zone {zone!r} is decoupled, but its exchange {present[0]!r} is not"
        # One that holds no order here may be listed too: rule 1 then asks for a position of 0.
        positions, needed = result.exchange_positions.get(zone, {}), present if len(present) > 1 else ()
        yield from _table(f"exchange_positions of {zone!r}", positions, needed, positions, case.periods)
        for exchange in sorted(away.intersection(holders)):
            trading = _trading(result.accepted.get(zone, Accepted()))
            if any(order.id in trading for order in books[exchange].orders()):
                yield f"accepted of {zone!r} holds orders of {exchange!r}, but that exchange is decoupled"
            listed = result.paradoxically_rejected.get(zone, {})
            if any(order.id in listed for order in books[exchange].orders()):
                yield f"paradoxically_rejected of {zone!r} lists orders of {exchange!r}, which is decoupled"


def _region(region: Region, found: RegionResult, periods: int) -> Iterator[str]:
    name = f"region {region.id!r}"
    yield from _length(f"reference_prices of {name}", found.reference_prices, periods)
    known = {(constraint.id, constraint.period) for constraint in region.constraints}
    for (constraint, period), count in Counter((s.id, s.period) for s in found.shadow_prices).items():
        if not 1 <= period <= periods or known.isdisjoint([(constraint, period), (constraint, None)]):
            yield f"shadow_prices of {name} names {constraint!r} in period {period}, which the case lacks"
        elif count > 1:
            yield f"shadow_prices of {name} names {constraint!r} in period {period} more than once"
    borders = [border.name for border in region.borders]
    yield from _table(f"exchanges of {name}", found.exchanges, borders, borders, periods)
    if region.lta:
        yield from _length(f"lta of {name}", found.lta or [], periods)
        for period, mix in enumerate(found.lta or [], 1):
            yield from _length(f"lta flows of {name} in period {period}", mix.flows, len(region.lta))


def _table(
    field: str, table: Mapping[str, Sized], needed: Iterable[str], known: Collection[str], periods: int
) -> Iterator[str]:
    yield from (f"{field} lacks {name!r}" for name in needed if name not in table)
    yield from _unknown(field, table, known)
    for name, values in table.items():
        yield from _length(f"{field} of {name!r}", values, periods)


def _unknown(field: str, names: Iterable[str], known: Iterable[str]) -> Iterator[str]:
    for name in sorted(set(names).difference(known)):
        yield f"{field} names {name!r}, which the case lacks"


def _length(field: str, values: Sized, expected: int) -> Iterator[str]:
    if len(values) != expected:
        yield f"{field} holds {len(values)} values instead of {expected}"


def _not_finite(value: object, path: str) -> Iterator[str]:
    """A NaN would pass every comparison that follows, and one can be put in a result after it was made."""
    parts: Iterable[tuple[object, object]] = ()
    if isinstance(value, BaseModel):
        parts = vars(value).items()
    elif isinstance(value, dict):
        # Nearly all of a large result is tables of sound numbers, which one sum lets by.
        sound = set(map(type, value.values())) == {float} and math.isfinite(sum(value.values()))
        parts = () if sound else value.items()
    elif isinstance(value, list):
        parts = enumerate(value)
    for key, part in parts:
        if not isinstance(part, float):
            yield from _not_finite(part, f"{path}.{key}")
        elif not math.isfinite(part):
            yield f"{path}.{key}"
