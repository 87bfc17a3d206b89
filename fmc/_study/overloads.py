"""An impossible domain, overloaded at a penalty. The clearing knows nothing of this, so no auction can do it.

Zero exchange meets every margin that is not negative, so only the negative ones may give way. Each gets a
virtual zone that relieves it MW for MW, and a price-difference bid that asks the penalty for doing so.
Limits and forced flows never give way.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from fmc_lib.clearing import BookId, clear_directly
from fmc_lib.clearing.book import ZoneBook
from fmc_lib.domain import border_exchanges, region_positions
from fmc_schemas import Case, Constraint, PriceDifferenceBid, Region, Result, Zone

# Region, constraint and period.
Place = tuple[str, str, int]

_RELIEF = "\0relief"  # No case's id holds a NUL.
_MOST_MW, _NO_MW = 1e7, 1e-6


@dataclass(frozen=True)
class Overloaded:
    case: Case  # with each margin raised by its overload
    result: Result  # valid for that case
    megawatts: dict[Place, float]
    penalty: float


def clear_overloaded(
    case: Case, books: Mapping[BookId, ZoneBook], penalty: float, time_limit: float
) -> Overloaded:
    regions = [_by_period(region, case.periods) for region in case.network.regions]
    bids: dict[Place, PriceDifferenceBid] = {}
    relievable = case.network.model_copy(update={"regions": [_relievable(r, penalty, bids) for r in regions]})
    hubs = [zone for region in relievable.regions for zone in region.zones if zone.startswith(_RELIEF)]
    auction = case.model_copy(
        update={"zones": [*case.zones, *(Zone.model_construct(id=hub, virtual=True) for hub in hubs)]}
    )
    found = clear_directly(
        auction, relievable, [*case.price_difference_bids, *bids.values()], books, time_limit
    )
    megawatts = {
        place: mw
        for place, bid in bids.items()
        if (mw := found.price_difference_bids.get(bid.id, 0.0)) > _NO_MW
    }
    cost = penalty * sum(megawatts.values()) * case.hours
    own = {
        field: {name: value for name, value in getattr(found, field).items() if not name.startswith(_RELIEF)}
        for field in ("prices", "uncut_prices", "unset_prices", "net_positions", "price_difference_bids")
    }
    # The relief's transfers took part in the income; the zones' own positions make the true one.
    paid = sum(
        price * mw
        for zone, prices in own["prices"].items()
        for price, mw in zip(prices, found.net_positions[zone], strict=True)
    )
    totals = {
        "welfare": found.welfare + cost,
        "welfare_bound": found.welfare_bound + cost,
        "congestion_income": -paid * case.hours,
    }
    raised = case.network.model_copy(update={"regions": [_raised(region, megawatts) for region in regions]})
    positions = region_positions(raised, own["net_positions"], found.link_flows)
    own["regions"] = {
        region.id: found.regions[region.id].model_copy(
            update={"exchanges": border_exchanges(region, positions)}
        )
        for region in regions
    }
    return Overloaded(
        case.model_copy(update={"network": raised}), found.model_copy(update=own | totals), megawatts, cost
    )


def _gives_way(region: Region, row: Constraint) -> bool:
    """Long-term allocations make any domain possible."""
    return row.ram < 0 and not region.lta


def _by_period(region: Region, periods: int) -> Region:
    rows = [
        row.model_copy(update={"period": period})
        for row in region.constraints
        for period in (range(1, periods + 1) if _gives_way(region, row) and not row.period else [row.period])
    ]
    return region.model_copy(update={"constraints": rows})


def _relievable(region: Region, penalty: float, bids: dict[Place, PriceDifferenceBid]) -> Region:
    """Rows of different periods share the virtual zones. No border reaches those, so the region has none."""
    used, rows, sink = Counter[int](), [], f"{_RELIEF} {region.id} 0"
    for row in region.constraints:
        if row.period and _gives_way(region, row):
            used[row.period] += 1
            hub = f"{_RELIEF} {region.id} {used[row.period]}"
            bids[region.id, row.id, row.period] = PriceDifferenceBid.model_construct(
                id=f"{hub} {row.period}",
                participant=_RELIEF,
                from_zone=hub,
                to_zone=sink,
                period=row.period,
                quantity=_MOST_MW,
                price=-penalty,
            )
            row = row.model_copy(update={"ptdf": row.ptdf | {hub: -1.0}})
        rows.append(row)
    hubs = [f"{_RELIEF} {region.id} {n}" for n in range(max(used.values(), default=-1) + 1)]
    return region.model_copy(update={"zones": [*region.zones, *hubs], "constraints": rows, "borders": []})


def _raised(region: Region, megawatts: Mapping[Place, float]) -> Region:
    rows = [
        row.model_copy(update={"ram": row.ram + megawatts.get((region.id, row.id, row.period or 0), 0.0)})
        for row in region.constraints
    ]
    return region.model_copy(update={"constraints": rows})
