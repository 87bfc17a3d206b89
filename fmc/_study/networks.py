"""A case under a scenario."""

import re
from collections.abc import Iterable
from itertools import combinations

import numpy as np

from fmc._study.merging import merged
from fmc._study.messages import Scenario
from fmc_lib.domain import borders_of, fitting_capacities
from fmc_lib.solver import FAR_MW
from fmc_schemas import Case, Constraint, InvalidInput, Link, Network, Region
from fmc_schemas.parsing import validated


class Patterns:
    """Remembers which have matched, as one that never does is likely a slip."""

    def __init__(self, scenario: Scenario) -> None:
        self._compiled = {
            pattern: re.compile(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), re.DOTALL)
            for pattern in (*scenario.off, *scenario.on, *scenario.scale)
        }
        self.matched: set[str] = set()

    def naming(self, patterns: Iterable[str], *names: str | None) -> list[str]:
        found = [p for p in patterns if any(self._compiled[p].fullmatch(name) for name in names if name)]
        self.matched.update(found)
        return found


def under(scenario: Scenario, case: Case, domain: Case | None, patterns: Patterns) -> Case:
    """`domain` is the scenario's file for this day, if it names one."""
    changed = case if domain is None else _with_domain(case, domain)
    if scenario.merge:
        changed = merged(changed, scenario.merge)
    network, kind = _adjusted(changed.network, scenario, patterns), scenario.network_on(case.delivery_day)
    fields = dict(changed)
    if kind == "ntc":
        borders = [link for region in network.regions for link in _as_links(region, case.periods)]
        network = Network(links=[*network.links, *borders])
    elif kind == "unconstrained":
        network = Network(
            regions=[Region(id="all", zones=[zone.id for zone in changed.zones], constraints=[])]
        )
    elif kind == "isolated":
        network, fields["price_difference_bids"] = Network(), []
    return (
        case
        if changed is case and network is case.network
        else validated(Case, fields | {"network": network})
    )


def _with_domain(case: Case, domain: Case) -> Case:
    """The domain's virtual zones come with it. A domain that is the same in every period fits any day."""

    def cut(capacity: float | list[float]) -> float | list[float]:
        return capacity[: case.periods] if isinstance(capacity, list) else capacity

    network = domain.network
    capacities = [c for link in network.links for c in (link.capacity_forward, link.capacity_backward)]
    capacities += [border.capacity for region in network.regions for border in region.lta]
    by_period = any(isinstance(capacity, list) for capacity in capacities) or any(
        row.period for region in network.regions for row in region.constraints
    )
    if by_period and (domain.mtu_minutes != case.mtu_minutes or domain.periods < case.periods):
        sizes = [f"{own.periods} periods of {own.mtu_minutes} minutes" for own in (domain, case)]
        raise InvalidInput(f"the scenario's domain has {sizes[0]}, and the case has {sizes[1]}")
    regions = [
        region.model_copy(
            update={
                "constraints": [row for row in region.constraints if (row.period or 1) <= case.periods],
                "lta": [
                    border.model_copy(update={"capacity": cut(border.capacity)}) for border in region.lta
                ],
            }
        )
        for region in network.regions
    ]
    links = [
        link.model_copy(
            update={way: cut(getattr(link, way)) for way in ("capacity_forward", "capacity_backward")}
        )
        for link in network.links
    ]
    zones = [zone for zone in case.zones if not zone.virtual] + [
        zone for zone in domain.zones if zone.virtual
    ]
    return case.model_copy(update={"zones": zones, "network": Network(regions=regions, links=links)})


def _adjusted(network: Network, scenario: Scenario, patterns: Patterns) -> Network:
    def factor(*names: str | None) -> float:
        return float(
            np.prod([scenario.scale[pattern] for pattern in patterns.naming(scenario.scale, *names)])
        )

    def rows(region: Region) -> Iterable[Constraint]:
        for row in region.constraints:
            off, on = (patterns.naming(own, row.id, row.element) for own in (scenario.off, scenario.on))
            if on or not off:
                yield row.model_copy(update={"ram": row.ram * factor(row.id, row.element)})

    def scaled(link: Link) -> Link:
        ways = ("capacity_forward", "capacity_backward")
        return link.model_copy(
            update={w: np.multiply(getattr(link, w), factor(link.id)).tolist() for w in ways}
        )

    if not (scenario.off or scenario.on or scenario.scale):
        return network
    regions = [region.model_copy(update={"constraints": list(rows(region))}) for region in network.regions]
    return Network(regions=regions, links=[scaled(link) for link in network.links])


def _as_links(region: Region, periods: int) -> list[Link]:
    """The NTCs that fit the region's domain together. A negative margin counts as 0."""
    zones, borders = region.zones, borders_of(region, set(region.zones))
    sources, sinks = ([zones.index(border[end]) for border in borders] for end in (0, 1))
    ptdf = np.array([[row.ptdf.get(zone, 0.0) for zone in zones] for row in region.constraints])
    ptdf, ram = ptdf.reshape(-1, len(zones)), np.array([max(row.ram, 0.0) for row in region.constraints])
    held_in = np.array([row.period or 0 for row in region.constraints])
    loads = ptdf[:, sources] - ptdf[:, sinks]
    rows = [np.isin(held_in, (0, period)) for period in range(1, periods + 1)]
    capacities = np.array([fitting_capacities(loads[own], ram[own]) for own in rows]).clip(max=FAR_MW)
    of = dict(zip(borders, capacities.T.tolist(), strict=True))
    return [
        validated(
            Link,
            {
                "id": f"NTC {a}>{b}",
                "from": a,
                "to": b,
                "capacity_forward": of[a, b],
                "capacity_backward": of[b, a],
            },
        )
        for a, b in combinations(sorted(zones), 2)
        if (a, b) in of
    ]
