"""The default domain, which has to fit whatever day comes to need it."""

from collections.abc import Iterator

from fmc_lib.domain import with_gaps_filled
from fmc_lib.errors import Invalid
from fmc_lib.timetable import Timetable
from fmc_schemas import Auction, Network, Zone
from fmc_schemas.checks import check_network, network_problems


def for_whole_day(auction: Auction, default: Network) -> Network:
    if not default.regions:
        default = default.model_copy(update={"default_periods": list(range(1, auction.periods + 1))})
    empty = [region.model_copy(update={"constraints": []}) for region in default.regions]
    missing = {region.id: range(1, auction.periods + 1) for region in empty}
    network = with_gaps_filled(auction, default.model_copy(update={"regions": empty}), missing, default)
    check_network(auction, network)
    return network


def check_default(default: Network, timetable: Timetable | None) -> None:
    if faults := list(_faults(default)):
        raise Invalid(faults)
    # No list of values fits both of these days, and what has none fits every day at every resolution.
    for day in Timetable(zones=timetable.zones if timetable else _zones(default)).extreme_days():
        if faults := list(network_problems(day, default)):
            raise Invalid([f"on a day of {day.periods} periods: {fault}" for fault in faults])


def _faults(default: Network) -> Iterator[str]:
    if default.default_periods:
        yield "default_periods: a default domain has no periods"
    for region in default.regions:
        if not region.constraints:
            yield f"region {region.id!r}: without a constraint, it would allow any exchange"
        yield from (
            f"constraint {row.id!r}: a default domain has no periods"
            for row in region.constraints
            if row.period
        )


def _zones(default: Network) -> list[Zone]:
    """Those that it names itself."""
    names = {zone for region in default.regions for zone in region.zones}
    names |= {zone for link in default.links for zone in (link.from_zone, link.to_zone)}
    names |= {zone for limit in default.limits for zone in limit.zones}
    virtual = {zone for region in default.regions for border in region.lta for zone in border.via or ()}
    return [Zone(id=name, virtual=name in virtual) for name in sorted(names)] or [Zone(id="any")]
