"""Whether a book, a network or a list of bids fits its auction. Each `check_` raises InvalidInput."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from fmc_schemas.auction import Auction
from fmc_schemas.base import each_period
from fmc_schemas.faults import describe, place, refuse, shown
from fmc_schemas.network import Limit, Link, LongTermAllocation, Network, Region, Zone
from fmc_schemas.orders import BlockOrder, Book, ComplexOrder, CurveOrder, PriceDifferenceBid

__all__ = [
    "bid_problems",
    "book_problems",
    "check_bids",
    "check_book",
    "check_network",
    "describe",
    "network_problems",
]

_Path = tuple[str | int, ...]


def check_book(auction: Auction, zone_id: str, book: Book, earlier: Book | None = None) -> None:
    """`earlier` is what the zone holds already: its ids are taken and its blocks may be parents."""
    refuse(book_problems(auction, zone_id, book, earlier))


def check_network(auction: Auction, network: Network) -> None:
    refuse(network_problems(auction, network))


def check_bids(auction: Auction, bids: Sequence[PriceDifferenceBid]) -> None:
    refuse(bid_problems(auction, bids))


def book_problems(auction: Auction, zone_id: str, book: Book, earlier: Book | None = None) -> Iterator[str]:
    path = ("books", zone_id)
    zone = _zones(auction).get(zone_id)
    if zone is None:
        yield f"{place(path)}: unknown zone {shown(zone_id)}"
        return
    if zone.virtual:
        if any(book.orders()):
            yield f"{place(path)}: zone {shown(zone_id)} is virtual and takes no orders"
        return
    earlier = earlier or Book()
    taken = {order.id for order in earlier.orders()}
    for kind in Book.model_fields:
        ids = [order.id for order in getattr(book, kind)]
        if len(with_these := taken.union(ids)) < len(taken) + len(ids):
            yield from _duplicates((*path, kind), ids, taken)
        taken = with_these
    low, high, last = zone.price_min, zone.price_max, auction.periods
    for n, o in enumerate(book.curve_orders):
        # Nearly all of a large book is sound steps, which this test lets by without a call.
        if o.price_end is not None or o.periods > 1 or o.period > last or not low <= o.price <= high:
            for fault in _curve_order_faults(o, zone, auction):
                yield f"{place((*path, 'curve_orders', n), o.id)}: {fault}"
    blocks = [*earlier.block_orders, *book.block_orders]
    parents, ties = {block.id: block.parent for block in blocks}, _Ties(blocks, zone)
    for n, block in enumerate(book.block_orders):
        for fault in (*_block_faults(block, zone, last, parents), *ties.faults(block)):
            yield f"{place((*path, 'block_orders', n), block.id)}: {fault}"
    for cycle in _cycles(parents):
        names = " -> ".join(map(shown, [*cycle, cycle[0]]))
        yield f"{place((*path, 'block_orders'))}: the parents form a cycle: {names}"
    if auction.first_period > 1:
        for kind, n, name, period in _first_periods(book):
            for fault in _untraded_faults(period, auction):
                yield f"{place((*path, kind, n), name)}: {fault}"
    for n, order in enumerate(book.complex_orders):
        for step, fault in _complex_order_faults(order, zone, last):
            yield f"{place((*path, 'complex_orders', n, *step), order.id)}: {fault}"


def _first_periods(book: Book) -> Iterator[tuple[str, int, str, int]]:
    """Each order's kind, number and id, and the first period in which it would trade."""
    for n, curve in enumerate(book.curve_orders):
        yield "curve_orders", n, curve.id, curve.period
    for n, block in enumerate(book.block_orders):
        idle = next((k for k, megawatts in enumerate(block.quantities) if megawatts), 0)
        yield "block_orders", n, block.id, block.first_period + idle
    for n, order in enumerate(book.complex_orders):
        yield "complex_orders", n, order.id, min(step.period for step in order.steps)


def _untraded_faults(period: int, auction: Auction) -> Iterator[str]:
    if period < auction.first_period:
        yield f"period {period} is not traded; this auction begins with period {auction.first_period}"


def _curve_order_faults(order: CurveOrder, zone: Zone, auction: Auction) -> Iterator[str]:
    yield from _period_faults(order.period, auction.periods)
    yield from _price_faults("price", order.price, zone)
    if (end := order.price_end) is not None:
        yield from _price_faults("price_end", end, zone)
        if order.side == "sell" and end <= order.price:
            yield f"price_end {shown(end)} of a sale must be above its price {shown(order.price)}"
        if order.side == "buy" and end >= order.price:
            yield f"price_end {shown(end)} of a purchase must be below its price {shown(order.price)}"
    if order.periods > 1:
        minutes, stop = order.periods * auction.mtu_minutes, order.period + order.periods - 1
        if minutes not in (30, 60):
            yield f"its {order.periods} periods make {minutes} minutes; a longer order lasts 30 or 60"
        elif (order.period - 1) % order.periods:
            yield f"it lasts {minutes} minutes, but period {order.period} does not start on such a boundary"
        elif order.period <= auction.periods < stop:
            yield f"it runs to period {stop}, past the last period, {auction.periods}"


def _complex_order_faults(order: ComplexOrder, zone: Zone, last: int) -> Iterator[tuple[_Path, str]]:
    offered: dict[int, float] = {}
    for n, step in enumerate(order.steps):
        offered[step.period] = offered.get(step.period, 0.0) + step.quantity
        if step.period > last or not zone.price_min <= step.price <= zone.price_max:
            for fault in (*_period_faults(step.period, last), *_price_faults("price", step.price, zone)):
                yield ("steps", n), fault
    yield from (((), fault) for fault in _length_faults("min_volume", order.min_volume, last))
    for period, least in enumerate(each_period(order.min_volume, last), 1):
        if least > offered.get(period, least) * (1 + 1e-12):
            most = shown(round(offered[period], 9))
            yield (), f"min_volume {shown(least)} is more than the {most} MW of its steps in period {period}"


class _Ties:
    """What joins a zone's blocks: parents, groups and loops. Each must lie within one exchange."""

    def __init__(self, blocks: Sequence[BlockOrder], zone: Zone) -> None:
        self._own = zone.own_exchange
        self._named = {block.id: block for block in blocks}
        self._first_of_group = {block.exclusive_group: block for block in reversed(blocks)}
        self._first_of_loop = {block.loop: block for block in reversed(blocks)}

    def faults(self, block: BlockOrder) -> Iterator[str]:
        parent = self._named.get(block.parent or "")
        if block.loop and (block.parent or block.exclusive_group or block.min_ratio < 1):
            yield f"a block of loop {shown(block.loop)} is fill-or-kill, with no parent or exclusive group"
        if parent and parent.loop:
            yield f"its parent {shown(parent.id)} is in a loop, whose blocks have no children"
        for tie, other in (
            ("its parent", parent),
            ("its exclusive group", block.exclusive_group and self._first_of_group[block.exclusive_group]),
            ("its loop", block.loop and self._first_of_loop[block.loop]),
        ):
            if other and (there := other.exchange or self._own) != (here := block.exchange or self._own):
                yield f"it is at exchange {shown(here)}, and {tie} at {shown(there)}; neither sees the other"


def _block_faults(block: BlockOrder, zone: Zone, last: int, blocks: Collection[str]) -> Iterator[str]:
    yield from _price_faults("price", block.price, zone)
    if (end := block.first_period + len(block.quantities) - 1) > last:
        yield f"it runs from first_period {block.first_period} to {end}, past the last period, {last}"
    if not any(block.quantities):
        yield "its quantities are all 0; at least one must be above 0"
    if block.parent is not None and block.parent not in blocks:
        yield f"unknown parent {shown(block.parent)}; it must be a block of zone {shown(zone.id)}"


def _cycles(parents: Mapping[str, str | None]) -> Iterator[list[str]]:
    reached_from: dict[str, str] = {}
    for start in parents:
        trail: list[str] = []
        block: str | None = start
        while block is not None and block not in reached_from:
            reached_from[block] = start
            trail.append(block)
            block = parents.get(block)
        if trail and block is not None and reached_from[block] == start:
            yield trail[trail.index(block) :]


def bid_problems(auction: Auction, bids: Sequence[PriceDifferenceBid]) -> Iterator[str]:
    zones = _zones(auction)
    yield from _duplicates(("price_difference_bids",), (bid.id for bid in bids), set())
    for n, bid in enumerate(bids):
        faults = [*_end_faults(bid, zones), *_period_faults(bid.period, auction.periods)]
        faults += _untraded_faults(bid.period, auction)
        for end in (bid.from_zone, bid.to_zone):
            if end in zones and zones[end].virtual:
                faults.append(f"zone {shown(end)} is virtual and takes no bids")
        yield from (f"{place(('price_difference_bids', n), bid.id)}: {fault}" for fault in faults)


def network_problems(auction: Auction, network: Network) -> Iterator[str]:
    zones, last = _zones(auction), auction.periods
    yield from _duplicates(("network", "regions"), (region.id for region in network.regions), set())
    homes: dict[str, str] = {}
    for n, region in enumerate(network.regions):
        path = ("network", "regions", n)
        for k, member in enumerate(region.zones):
            here = place((*path, "zones", k), region.id)
            if member not in zones:
                yield f"{here}: unknown zone {shown(member)}"
            elif member in homes:
                yield f"{here}: zone {shown(member)} is already in region {shown(homes[member])}"
            homes.setdefault(member, region.id)
        yield from _constraint_problems(path, region, zones, last)
        for k, border in enumerate(region.lta):
            for fault in _allocation_faults(border, region, zones, last):
                yield f"{place((*path, 'lta', k), region.id)}: {fault}"
        yield from _border_problems((*path, "borders"), region, zones)
    yield from _duplicates(("network", "links"), (link.id for link in network.links), set())
    for n, link in enumerate(network.links):
        faults = [
            *_end_faults(link, zones),
            *_length_faults("capacity_forward", link.capacity_forward, last),
            *_length_faults("capacity_backward", link.capacity_backward, last),
            *_length_faults("tariff", link.tariff, last),
            *_range_faults(link, "capacity_backward", "capacity_forward", -1, last),
        ]
        yield from (f"{place(('network', 'links', n), link.id)}: {fault}" for fault in faults)
    yield from _duplicates(("network", "limits"), (limit.id for limit in network.limits), set())
    links = {link.id for link in network.links}
    for n, limit in enumerate(network.limits):
        for fault in _limit_faults(limit, zones, links, last):
            yield f"{place(('network', 'limits', n), limit.id)}: {fault}"


def _limit_faults(limit: Limit, zones: Collection[str], links: Collection[str], last: int) -> Iterator[str]:
    yield from (f"'zones' names the unknown zone {shown(name)}" for name in limit.zones if name not in zones)
    yield from (f"'links' names the unknown link {shown(name)}" for name in limit.links if name not in links)
    if not limit.zones and not limit.links:
        yield "it names no link and no zone"
    given = [field for field in ("min", "max", "ramp_up", "ramp_down") if getattr(limit, field) is not None]
    if not given:
        yield "it needs at least one of min, max, ramp_up and ramp_down"
    for field in given:
        yield from _length_faults(field, getattr(limit, field), last)
    yield from _range_faults(limit, "min", "max", 1, last)
    yield from _range_faults(limit, "ramp_down", "ramp_up", -1, last)


def _range_faults(holder: Link | Limit, lower: str, upper: str, sign: int, last: int) -> Iterator[str]:
    """`sign` times the field `lower` is the least that is allowed."""
    ends = getattr(holder, lower), getattr(holder, upper)
    if None not in ends:
        for period, (low, high) in enumerate(zip(*(each_period(end, last) for end in ends), strict=False), 1):
            if sign * low > high:
                yield f"{lower} {shown(low)} and {upper} {shown(high)} leave no room in period {period}"
                return


def _border_problems(path: _Path, region: Region, zones: Collection[str]) -> Iterator[str]:
    neighbours: dict[str, set[str]] = {zone: set() for zone in region.zones}
    for n, border in enumerate(region.borders):
        here, (one, other) = place((*path, n), region.id), (border.from_zone, border.to_zone)
        if strangers := [name for name in (one, other) if name not in neighbours]:
            yield f"{here}: it names {_outsider(strangers[0], region, zones)}"
        elif one == other:
            yield f"{here}: 'from' and 'to' are both {shown(one)}"
        elif other in neighbours[one]:
            yield f"{here}: the border between {shown(one)} and {shown(other)} is listed twice"
        else:
            neighbours[one].add(other)
            neighbours[other].add(one)
    reached = region.zones[:1]
    for zone in reached:
        reached += sorted(neighbours[zone].difference(reached))
    if region.borders and (apart := sorted(neighbours.keys() - set(reached))):
        yield f"{place(path, region.id)}: they do not connect {shown(apart[0])} with {shown(reached[0])}"


def _constraint_problems(path: _Path, region: Region, zones: Collection[str], last: int) -> Iterator[str]:
    members = set(region.zones)
    periods_of: dict[str, set[int | None]] = {}
    for n, constraint in enumerate(region.constraints):
        period, used = constraint.period, periods_of.setdefault(constraint.id, set())
        faults = list(_period_faults(period or 1, last))
        if period in used or None in used or (period is None and used):
            faults.append(f"duplicate id in period {period or min(other or 1 for other in used)}")
        used.add(period)
        if not members.issuperset(constraint.ptdf):
            strangers = sorted(constraint.ptdf.keys() - members)
            faults += [f"ptdf names {_outsider(stranger, region, zones)}" for stranger in strangers]
        for fault in faults:
            yield f"{place((*path, 'constraints', n), constraint.id)}: {fault}"


def _allocation_faults(
    border: LongTermAllocation, region: Region, zones: Mapping[str, Zone], last: int
) -> Iterator[str]:
    ends, via = (border.from_zone, border.to_zone), border.via or []
    for field, name in [*zip(("from", "to"), ends, strict=True), *(("via", name) for name in via)]:
        if name not in region.zones:
            yield f"'{field}' names {_outsider(name, region, zones)}"
        elif field == "via" and name in zones and not zones[name].virtual:
            yield f"'via' names zone {shown(name)}, which is not virtual"
    if border.from_zone == border.to_zone:
        yield f"'from' and 'to' are both {shown(border.to_zone)}"
    if via and (len(via) != 2 or via[0] == via[1]):
        yield "'via' must name two different virtual zones"
    yield from _length_faults("capacity", border.capacity, last)


def _zones(auction: Auction) -> dict[str, Zone]:
    return {zone.id: zone for zone in auction.zones}


def _outsider(name: str, region: Region, zones: Collection[str]) -> str:
    if name in zones:
        return f"zone {shown(name)}, which is not in region {shown(region.id)}"
    return f"the unknown zone {shown(name)}"


def _duplicates(path: _Path, names: Iterable[str], taken: set[str]) -> Iterator[str]:
    for n, name in enumerate(names):
        if name in taken:
            yield f"{place((*path, n), name)}: duplicate id"
        taken.add(name)


def _end_faults(between: Link | PriceDifferenceBid, zones: Collection[str]) -> Iterator[str]:
    for field, name in (("from", between.from_zone), ("to", between.to_zone)):
        if name not in zones:
            yield f"'{field}' names the unknown zone {shown(name)}"
    if between.from_zone == between.to_zone:
        yield f"'from' and 'to' are both {shown(between.to_zone)}"


def _period_faults(period: int, last: int) -> Iterator[str]:
    if period > last:
        yield f"period {period} is past the last period, {last}"


def _price_faults(field: str, price: float, zone: Zone) -> Iterator[str]:
    if price < zone.price_min:
        yield f"{field} {shown(price)} is below the zone's price_min of {shown(zone.price_min)}"
    if price > zone.price_max:
        yield f"{field} {shown(price)} is above the zone's price_max of {shown(zone.price_max)}"


def _length_faults(field: str, values: float | list[float], periods: int) -> Iterator[str]:
    if isinstance(values, list) and len(values) != periods:
        yield f"{field} holds {len(values)} values; it needs one for each of the {periods} periods"
