"""Several bidding zones as one."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from fmc_schemas import (
    Book,
    Border,
    Case,
    InvalidInput,
    Limit,
    Link,
    LongTermAllocation,
    Network,
    PriceDifferenceBid,
    Region,
    Zone,
)

Between = TypeVar("Between", Border, Link, LongTermAllocation, PriceDifferenceBid)


def merged(case: Case, mapping: Mapping[str, str], network_zones: Collection[str]) -> Case:
    """`network_zones` are those that the network was made for, which may be the merged ones already.

    The outcome is still to be checked.
    """
    if strangers := mapping.keys() - {zone.id for zone in case.zones if not zone.virtual}:
        raise InvalidInput(f"merge: the case has no bidding zone {min(strangers)!r}")
    members: dict[str, list[Zone]] = {}
    for zone in case.zones:
        members.setdefault(mapping.get(zone.id, zone.id), []).append(zone)
    zones = [
        own[0]
        if [zone.id for zone in own] == [name]
        else Zone(id=name, price_min=min(z.price_min for z in own), price_max=max(z.price_max for z in own))
        for name, own in members.items()
    ]
    books = {
        name: _one_book({zone.id: case.books[zone.id] for zone in own if zone.id in case.books})
        for name, own in members.items()
    }
    offered = {zone: _offered(book) for zone, book in case.books.items()}
    regions = [_region(region, mapping, offered) for region in case.network.regions]
    links = _still_between(case.network.links, mapping)
    limits = [_limit(limit, mapping, network_zones, links) for limit in case.network.limits]
    network = Network(regions=regions, links=links, limits=[limit for limit in limits if limit])
    bids = _still_between(case.price_difference_bids, mapping)
    return case.model_copy(
        update={"zones": zones, "books": books, "network": network, "price_difference_bids": bids}
    )


def _one_book(books: Mapping[str, Book]) -> Book:
    """Ids, groups and loops are unique only within a zone, so each gets its zone's number.

    A zone has one price however many exchanges it has, so all orders go to one.
    """
    if len(books) == 1 and not any(order.exchange for book in books.values() for order in book.orders()):
        return next(iter(books.values()))
    one = Book()
    for n, book in enumerate(books[zone] for zone in sorted(books)):
        one.curve_orders.extend(replace(o, id=f"{n}/{o.id}", exchange=None) for o in book.curve_orders)
        for kind in ("block_orders", "complex_orders"):
            for order in getattr(book, kind):
                names = {f: getattr(order, f, None) for f in ("id", "parent", "exclusive_group", "loop")}
                numbered = {field: f"{n}/{name}" for field, name in names.items() if name}
                getattr(one, kind).append(order.model_copy(update=numbered | {"exchange": None}))
    return one


def _offered(book: Book) -> float:
    return (
        sum(sum(block.quantities) for block in book.block_orders if block.side == "sell")
        + sum(order.quantity * order.periods for order in book.curve_orders if order.side == "sell")
        + sum(step.quantity for order in book.complex_orders if order.side == "sell" for step in order.steps)
    )


def _limit(
    limit: Limit, mapping: Mapping[str, str], zones: Collection[str], links: list[Link]
) -> Limit | None:
    """None if its sum needs a flow within a merged zone, or tells the parts of one apart."""
    factors: dict[str, set[float]] = {}
    for zone in zones:
        factors.setdefault(mapping.get(zone, zone), set()).add(limit.zones.get(zone, 0.0))
    if any(len(own) > 1 for own in factors.values()) or limit.links.keys() - {link.id for link in links}:
        return None
    return limit.model_copy(update={"zones": {mapping.get(z, z): f for z, f in limit.zones.items()}})


def _region(region: Region, mapping: Mapping[str, str], offered: Mapping[str, float]) -> Region:
    """A merged zone's PTDF is the mean of its parts', weighted by the MW that each offers for sale."""
    parts: dict[str, list[str]] = {}
    for zone in region.zones:
        parts.setdefault(mapping.get(zone, zone), []).append(zone)
    keys = {}
    for name, own in parts.items():
        weights = np.array([offered.get(zone, 0.0) for zone in own])
        shares = weights / weights.sum() if weights.any() else np.full(len(own), 1 / len(own))
        keys[name] = dict(zip(own, shares.tolist(), strict=True))
    rows = [
        row.model_copy(
            update={
                "ptdf": {
                    name: sum(k * row.ptdf.get(z, 0.0) for z, k in key.items()) for name, key in keys.items()
                }
            }
        )
        for row in region.constraints
    ]
    between = {"lta": _still_between(region.lta, mapping), "borders": _borders(region, mapping)}
    return region.model_copy(update={"zones": list(parts), "constraints": rows, **between})


def _borders(region: Region, mapping: Mapping[str, str]) -> list[Border]:
    """Two that come to join the same zones are one, which carries as readily as both."""
    found: dict[frozenset[str], Border] = {}
    for border in _still_between(region.borders, mapping):
        ends = frozenset((border.from_zone, border.to_zone))
        twin = found.get(ends)
        found[ends] = (
            twin.model_copy(update={"weight": 1 / (1 / twin.weight + 1 / border.weight)}) if twin else border
        )
    return list(found.values())


def _still_between(items: Iterable[Between], mapping: Mapping[str, str]) -> list[Between]:
    renamed = [
        item.model_copy(
            update={
                end: mapping.get(getattr(item, end), getattr(item, end)) for end in ("from_zone", "to_zone")
            }
        )
        for item in items
    ]
    return [item for item in renamed if item.from_zone != item.to_zone]
