"""Balancing as an auction (S9): an upward bid is a sale, a downward bid a purchase, and a need takes any
price."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fmc_lib.clearing import clear_directly, zone_books
from fmc_schemas import Auction, Case, Network, Result, Zone
from fmc_schemas.balancing import PRICE_LIMIT, Balanced, BalancedPeriod, BalancingBid, Need
from fmc_schemas.faults import shown
from fmc_schemas.parsing import validated

_LEAST_ALONE_MW = 0.1  # A bid that is alone in its group is activated by at least this.
_NOBODY = "anonymous"


def bid_faults(bids: Sequence[BalancingBid], auction: Auction) -> Iterator[str]:
    """Of bids whose ids are one another's to know."""
    zones, by_id = {zone.id for zone in auction.zones if not zone.virtual}, {bid.id: bid for bid in bids}
    yield from (
        f"two bids have the id {shown(name)}" for name, n in Counter(b.id for b in bids).items() if n > 1
    )
    for bid in bids:
        parent = by_id.get(bid.parent or "")
        if bid.zone not in zones:
            fault = f"there is no zone {shown(bid.zone)}"
        elif bid.period > auction.periods:
            fault = f"period {bid.period} is past the last, {auction.periods}"
        elif bid.min_quantity > bid.quantity:
            fault = "its min_quantity is above its quantity"
        elif bid.parent and not (parent and parent.quantity and _goes_before(parent, bid)):
            fault = "its parent must come with it, for the same zone, period and direction, at a better price"
        elif bid.parent and bid.exclusive_group:
            fault = "it has both a parent and an exclusive_group"
        else:
            continue
        yield f"bid {shown(bid.id)}: {fault}"


def _goes_before(parent: BalancingBid, bid: BalancingBid) -> bool:
    alike = (parent.zone, parent.period, parent.direction) == (bid.zone, bid.period, bid.direction)
    return alike and (parent.price < bid.price if bid.direction == "up" else parent.price > bid.price)


def as_auction(
    auction: Auction, network: Network, bids: Sequence[BalancingBid], needs: Sequence[Need]
) -> Case:
    """Orders are named by their place in the lists, so that no id of a bid can meet another."""
    zones = [
        z if z.virtual else Zone(id=z.id, price_min=-PRICE_LIMIT, price_max=PRICE_LIMIT)
        for z in auction.zones
    ]
    books: dict[str, Any] = {z.id: {"curve_orders": [], "block_orders": []} for z in zones if not z.virtual}
    places, parents = {bid.id: n for n, bid in enumerate(bids)}, {bid.parent for bid in bids}
    for n, bid in enumerate(bids):
        terms = {
            "participant": _NOBODY,
            "side": "sell" if bid.direction == "up" else "buy",
            "price": bid.price,
        }
        if not bid.quantity:
            continue
        if bid.min_quantity or bid.exclusive_group or bid.parent or bid.id in parents:
            parent = f"{places[bid.parent]}" if bid.parent else None
            books[bid.zone]["block_orders"] += [terms | block for block in _blocks(n, bid, parent)]
        else:
            books[bid.zone]["curve_orders"].append(
                terms | {"id": f"{n}", "period": bid.period, "quantity": bid.quantity}
            )
    for n, need in enumerate(needs):
        if need.megawatts:
            side, price = ("buy", PRICE_LIMIT) if need.megawatts > 0 else ("sell", -PRICE_LIMIT)
            terms = {"id": f"need {n}", "participant": _NOBODY, "side": side, "price": price}
            books[need.zone]["curve_orders"].append(
                terms | {"period": need.period, "quantity": abs(need.megawatts)}
            )
    day = auction.model_dump(include={"delivery_day", "time_zone", "mtu_minutes", "periods"})
    return validated(Case, day | {"format": "fmc-case/1", "zones": zones, "network": network, "books": books})


def _blocks(n: int, bid: BalancingBid, parent: str | None) -> Iterator[dict[str, Any]]:
    """Where a share will not do, its least MW are a whole block of their own, and the rest is their child."""
    alone = bid.alone_in_group and bid.exclusive_group
    least = min(max(bid.min_quantity, _LEAST_ALONE_MW if alone else 0.0), bid.quantity)
    ties = {"first_period": bid.period, "parent": parent, "exclusive_group": bid.exclusive_group}
    if (alone or parent) and 0 < least < bid.quantity:
        yield ties | {"id": f"{n} least", "quantities": [least]}
        rest = {"id": f"{n}", "quantities": [bid.quantity - least], "min_ratio": 0.0}
        yield rest | {"first_period": bid.period, "parent": f"{n} least"}
    else:
        yield ties | {"id": f"{n}", "quantities": [bid.quantity], "min_ratio": least / bid.quantity}


def cleared(case: Case, time_limit: float) -> Result:
    return clear_directly(case, case.network, [], zone_books(case), time_limit)


def outcome(case: Case, result: Result, bids: Sequence[BalancingBid], needs: Sequence[Need]) -> Balanced:
    taken: dict[str, float] = {}
    for zone, accepted in result.accepted.items():
        taken |= accepted.curve_orders
        for block in case.books[zone].block_orders:
            taken[block.id] = accepted.block_orders.get(block.id, 0.0) * block.quantities[0]
    unmet = {zone.id: [0.0] * case.periods for zone in case.zones if not zone.virtual}
    for n, need in enumerate(needs):
        met = taken.get(f"need {n}", 0.0) * (1 if need.megawatts > 0 else -1)
        unmet[need.zone][need.period - 1] += round(need.megawatts - met, 6)
    return Balanced(
        **result.model_dump(include={"prices", "net_positions", "link_flows", "status"}),
        activated={
            bid.id: min(round(taken.get(f"{n}", 0.0) + taken.get(f"{n} least", 0.0), 9), bid.quantity)
            for n, bid in enumerate(bids)
        },
        unmet=unmet,
    )


def set_by_no_bid(found: Balanced, bids: Sequence[BalancingBid]) -> set[tuple[str, int]]:
    """The zones and periods whose price is only the middle of a range that reaches a limit.

    With upward bids from 40 and no need, the auction's rule gives -7,480 EUR/MWh.
    """
    prices: dict[int, list[float]] = {}
    for bid in (bid for bid in bids if bid.quantity):
        prices.setdefault(bid.period, []).append(bid.price)
    active = {(bid.zone, bid.period) for bid in bids if found.activated[bid.id]}
    active |= {(zone, t) for zone, own in found.unmet.items() for t, mw in enumerate(own, 1) if mw}
    ranges, busy = (
        {t: (min(own) - 0.005, max(own) + 0.005) for t, own in prices.items()},
        {t for _, t in active},
    )
    return {
        (zone, t)
        for zone in found.unmet
        for t, price in enumerate(found.prices[zone], 1)
        if (zone, t) not in active
        and not (t in busy and abs(found.net_positions[zone][t - 1]) > 1e-6)
        and not (price is not None and t in ranges and ranges[t][0] <= price <= ranges[t][1])
    }


def balance_period(
    auction: Auction,
    period: int,
    network: Network,
    bids: Sequence[BalancingBid],
    needs: Mapping[str, float],
    time_limit: float,
) -> BalancedPeriod:
    """`network` is that period's alone. The zones that `needs` does not name are cut off."""
    asked = [Need(zone=zone, period=1, megawatts=megawatts) for zone, megawatts in needs.items()]
    bids = [bid.model_copy(update={"period": 1}) for bid in bids]
    case = as_auction(auction.model_copy(update={"periods": 1}), network, bids, asked)
    found = outcome(case, cleared(case, time_limit), bids, asked)
    unset = set_by_no_bid(found, bids)
    return BalancedPeriod(
        period=period,
        prices={zone: None if (zone, 1) in unset else found.prices[zone][0] for zone in needs},
        net_positions={zone: own[0] for zone, own in found.net_positions.items()},
        link_flows={link: own[0] for link, own in found.link_flows.items()},
        needs=dict(needs),
        unmet={zone: found.unmet[zone][0] for zone in needs},
        status=found.status,
        cut_off=[zone for zone in found.unmet if zone not in needs],
        activated={name: megawatts for name, megawatts in found.activated.items() if megawatts},
    )
