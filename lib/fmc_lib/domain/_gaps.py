"""Periods that have no domain of their own. Left empty, they would allow any exchange."""

from collections.abc import Collection, Iterator, Mapping
from itertools import groupby
from typing import Literal

from fmc_schemas import Auction, Constraint, Network, Region
from fmc_schemas.faults import InvalidInput, shown

LONGEST_SPAN_MINUTES = 120
Fallback = Literal["spanning", "default"]


def missing_periods(network: Network, periods: int) -> dict[str, list[int]]:
    """By region, the periods without a row where others have some."""
    missing = {}
    for region in network.regions:
        present = {row.period for row in region.constraints}
        if present and None not in present and (lacking := sorted(set(range(1, periods + 1)) - present)):
            missing[region.id] = lacking
    return missing


def with_gaps_filled(
    auction: Auction, network: Network, missing: Mapping[str, Collection[int]], default: Network | None
) -> Network:
    defaults = {region.id: region.constraints for region in default.regions} if default else {}
    regions = []
    for region in network.regions:
        added = list(_stand_ins(auction, region, missing.get(region.id, ()), defaults.get(region.id)))
        regions.append(region.model_copy(update={"constraints": [*region.constraints, *added]}))
    return network.model_copy(update={"regions": regions})


def fallback_periods(network: Network) -> dict[int, Fallback]:
    """A period that has both kinds counts as a default one."""
    found: dict[int, Fallback] = dict.fromkeys(network.default_periods, "default")
    for row in (row for region in network.regions for row in region.constraints):
        if row.fallback and row.period and found.get(row.period) != "default":
            found[row.period] = row.fallback
    return dict(sorted(found.items()))


def _stand_ins(
    auction: Auction, region: Region, missing: Collection[int], default: list[Constraint] | None
) -> Iterator[Constraint]:
    for _, run in groupby(enumerate(sorted(missing)), lambda pair: pair[1] - pair[0]):
        gap = [period for _, period in run]
        neighbours = gap[0] - 1, gap[-1] + 1
        short = len(gap) * auction.mtu_minutes <= LONGEST_SPAN_MINUTES
        if short and neighbours[0] >= 1 and neighbours[1] <= auction.periods:
            # Both neighbours' rows together are the intersection of their domains.
            rows = [
                row.model_copy(update={"id": f"{row.id} (period {row.period})", "fallback": "spanning"})
                for row in region.constraints
                if row.period in neighbours
            ]
        elif default:
            rows = [row.model_copy(update={"fallback": "default"}) for row in default]
        else:
            raise InvalidInput(
                f"region {shown(region.id)} has no rows for period {', '.join(map(str, gap))}; its "
                "neighbours cannot span that gap, and no default domain is stated for the region"
            )
        yield from (row.model_copy(update={"period": period}) for period in gap for row in rows)
