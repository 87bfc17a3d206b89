"""A case under a scenario."""

import re
from collections.abc import Iterable
from itertools import combinations
from typing import TypeVar

import numpy as np

from fmc._study.merging import merged
from fmc._study.messages import Scenario
from fmc_lib.domain import borders_of, fitting_capacities
from fmc_lib.files import listed, varies_by_period, with_series
from fmc_lib.solver import FAR_MW
from fmc_schemas import Case, Constraint, InvalidInput, Limit, Link, Network, Region
from fmc_schemas.parsing import validated

Scalable = TypeVar("Scalable", Link, Limit)


class Patterns:
    """Remembers which have matched, as one that never does is likely a slip; and what else to tell."""

    def __init__(self, scenario: Scenario) -> None:
        self._compiled = {
            pattern: re.compile(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), re.DOTALL)
            for pattern in (*scenario.off, *scenario.on, *scenario.scale)
        }
        self.matched: set[str] = set()
        self.notes: list[str] = []

    def naming(self, patterns: Iterable[str], *names: str | None) -> list[str]:
        found = [p for p in patterns if any(self._compiled[p].fullmatch(name) for name in names if name)]
        self.matched.update(found)
        return found


def under(scenario: Scenario, case: Case, domain: Case | None, patterns: Patterns) -> Case:
    """`domain` is the scenario's file for this day, if it names one."""
    if scenario.emps and domain and scenario.network_on(case.delivery_day) != "ntc":
        changed = _with_region(case, domain.network.regions[0], scenario.emps.dc_links, patterns.notes)
    elif scenario.emps and not (domain or case.network.links or case.network.regions):
        raise InvalidInput("the day is after the switch to NTCs, and the case has none; set ntc_domain")
    else:
        changed = case if domain is None else _with_domain(case, domain)
    if scenario.merge:
        before = changed.network.limits
        changed = merged(changed, scenario.merge, [zone.id for zone in (domain or case).zones])
        kept = {limit.id for limit in changed.network.limits}
        patterns.notes += [
            f"limit {limit.id!r} is left out, as its sum is not known once the zones are merged"
            for limit in before
            if limit.id not in kept
        ]
    network, kind = _adjusted(changed.network, scenario, patterns), scenario.network_on(case.delivery_day)
    fields = dict(changed)
    if kind == "ntc":
        borders = [link for region in network.regions for link in _as_links(region, case.periods)]
        network = Network(links=[*network.links, *borders], limits=network.limits)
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


def _with_region(case: Case, region: Region, dc_links: list[str], notes: list[str]) -> Case:
    """It takes the place of the case's regions and AC links among its zones."""
    zones, network = set(region.zones), case.network
    if unknown := sorted(set(dc_links) - {link.id for link in network.links}):
        raise InvalidInput(f"dc_links names {listed(unknown)}, which the case lacks")
    ac = [k.id for k in network.links if {k.from_zone, k.to_zone} <= zones and k.id not in dc_links]
    within = [own.id for own in network.regions if set(own.zones) <= zones]
    notes += [f"EMPS's constraints replace the links {listed(ac, len(ac))}; dc_links keeps one"] * bool(ac)
    notes += [f"EMPS's constraints replace the region {name!r}" for name in within]
    parts = {
        "regions": [*(own for own in network.regions if own.id not in within), region],
        "links": [link for link in network.links if link.id not in ac],
    }
    return case.model_copy(update={"network": network.model_copy(update=parts)})


def _with_domain(case: Case, domain: Case) -> Case:
    """The domain's virtual zones come with it. A domain that is the same in every period fits any day.

    A ramp is MW a period, so it fits only periods of its own length.
    """
    ramps = domain.mtu_minutes != case.mtu_minutes and any(
        limit.ramp_up or limit.ramp_down for limit in domain.network.limits
    )
    if (varies_by_period(domain.network) or ramps) and (
        domain.mtu_minutes != case.mtu_minutes or domain.periods < case.periods
    ):
        sizes = [f"{own.periods} periods of {own.mtu_minutes} minutes" for own in (domain, case)]
        raise InvalidInput(f"the scenario's domain has {sizes[0]}, and the case has {sizes[1]}")
    network = with_series(domain.network, lambda values: values[: case.periods])
    regions = [
        region.model_copy(
            update={"constraints": [row for row in region.constraints if (row.period or 1) <= case.periods]}
        )
        for region in network.regions
    ]
    zones = [zone for zone in case.zones if not zone.virtual] + [
        zone for zone in domain.zones if zone.virtual
    ]
    return case.model_copy(
        update={"zones": zones, "network": network.model_copy(update={"regions": regions})}
    )


def _adjusted(network: Network, scenario: Scenario, patterns: Patterns) -> Network:
    def factor(*names: str | None) -> float:
        return float(
            np.prod([scenario.scale[pattern] for pattern in patterns.naming(scenario.scale, *names)])
        )

    def stays(*names: str | None) -> bool:
        off, on = (patterns.naming(own, *names) for own in (scenario.off, scenario.on))
        return bool(on or not off)

    def rows(region: Region) -> Iterable[Constraint]:
        for row in region.constraints:
            if stays(row.id, row.element):
                yield row.model_copy(update={"ram": row.ram * factor(row.id, row.element)})

    def scaled(holder: Scalable, *fields: str) -> Scalable:
        given = {field: mw for field in fields if (mw := getattr(holder, field)) is not None}
        return holder.model_copy(
            update={field: np.multiply(mw, factor(holder.id)).tolist() for field, mw in given.items()}
        )

    if not (scenario.off or scenario.on or scenario.scale):
        return network
    regions = [region.model_copy(update={"constraints": list(rows(region))}) for region in network.regions]
    return Network(
        regions=regions,
        links=[scaled(link, "capacity_forward", "capacity_backward") for link in network.links],
        limits=[scaled(own, "min", "max", "ramp_up", "ramp_down") for own in network.limits if stays(own.id)],
    )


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
