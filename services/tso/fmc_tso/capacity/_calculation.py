"""A day's domain from its grids. Periods that are alike are worked out once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from fmc_lib.domain import net_of_nominations
from fmc_lib.files import listed
from fmc_lib.grid import Grid, Note
from fmc_schemas import Border, Constraint, Link, Network, Region, Zone
from fmc_schemas.capacity import CapacityRules, PlannedOutage, ValidationCut, ZoneLimit
from fmc_schemas.faults import InvalidInput, refuse, shown
from fmc_tso.capacity._borders import Pair, neighbours
from fmc_tso.capacity._rows import RegionRows
from fmc_tso.capacity._shift_keys import keys_in_force
from fmc_tso.capacity._situation import Situation

Timed = TypeVar("Timed", PlannedOutage, ValidationCut, ZoneLimit)
_CABLES = {"ALEGrO": ("ALBE", "ALDE", 1000.0)}


@dataclass(frozen=True)
class Capacity:
    zones: list[Zone]
    network: Network
    missing: list[int]  # the periods without a grid, and so without rows
    notes: list[str]


def in_force(terms: Sequence[Timed], period: int) -> tuple[Timed, ...]:
    return tuple(term for term in terms if term.periods is None or period in term.periods)


def situations(
    grids: Sequence[Grid | None], starts: Sequence[datetime], rules: CapacityRules, note: Note
) -> Iterator[tuple[Situation, list[int]]]:
    """Each state of the grid, with the periods that are in it."""
    periods: dict[tuple[int, frozenset[str], tuple[int, ...]], list[int]] = {}
    for period, (grid, start) in enumerate(zip(grids, starts, strict=True), 1):
        if grid is not None:
            out = frozenset(outage.element for outage in in_force(rules.planned_outages, period))
            periods.setdefault((id(grid), out, keys_in_force(grid, start, note)), []).append(period)
    for (_, out, keys), own in periods.items():
        grid = grids[own[0] - 1]
        assert grid is not None
        for text in grid.notes:
            note(text)
        yield Situation(grid, rules, out, keys, note), own


def calculate(
    grids: Sequence[Grid | None], starts: Sequence[datetime], rules: CapacityRules, owner: str | None = None
) -> Capacity:
    """`grids` holds one for each period."""
    refuse(_period_faults(rules, len(starts)))
    notes: dict[str, None] = {}
    first: Situation | None = None
    rows: list[list[Constraint]] = []
    open_links: dict[str, list[bool]] = {}
    pairs: set[Pair] = set()
    for situation, periods in situations(grids, starts, rules, notes.setdefault):
        if first is None:
            first, rows = situation, [[] for _ in situation.regions]
            refuse(
                f"zone_limits: {shown(limit.zone)} is not a coupled zone"
                for limit in rules.zone_limits
                if limit.zone not in situation.zones
            )
        elif (situation.hubs, situation.regions) != (first.hubs, first.regions):
            raise InvalidInput(f"in period {periods[0]} the grid has other zones, DC links or AC islands")
        pairs |= neighbours(situation)
        alike: dict[str, list[int]] = {}
        for period in periods:
            terms = in_force(rules.cuts, period), in_force(rules.zone_limits, period)
            alike.setdefault(repr(terms), []).append(period)
            for link in situation.links:
                open_links.setdefault(link.id, [False] * len(starts))[period - 1] = (
                    link.id not in situation.links_out
                )
        for own in alike.values():
            for found, hubs in zip(rows, situation.regions, strict=True):
                region = RegionRows(
                    situation, hubs, rules, in_force(rules.cuts, own[0]), owner, notes.setdefault
                )
                constraints = region.constraints(in_force(rules.zone_limits, own[0]))
                if len(own) < len(starts):
                    constraints = [row.model_copy(update={"period": p}) for p in own for row in constraints]
                found += constraints
    if first is None:
        raise InvalidInput("no period has a grid")
    ends = {hub: first.grid.nodes[node].zone for hub, node in first.sites.items()}
    zones = [
        Zone(id=hub, virtual=hub in ends, tso=first.grid.tsos.get(ends.get(hub) or hub)) for hub in first.hubs
    ]
    regions = [
        Region(
            id="grid" if n == 1 else f"grid-{n}",
            zones=[first.hubs[hub] for hub in hubs],
            constraints=sorted(found, key=lambda row: row.period or 0),
            borders=[
                Border.model_validate({"from": first.hubs[one], "to": first.hubs[other]})
                for one, other in sorted(pairs)
                if one in hubs
            ],
        )
        for n, (hubs, found) in enumerate(zip(first.regions, rows, strict=True), 1)
    ]
    links = [*_links(first, open_links, rules), *_hub_links(first, notes.setdefault)]
    network = Network(regions=regions, links=links, limits=rules.limits)
    missing = [period for period, grid in enumerate(grids, 1) if grid is None]
    return Capacity(zones, net_of_nominations(network, rules.nominations, len(starts)), missing, list(notes))


def _period_faults(rules: CapacityRules, last: int) -> Iterator[str]:
    for field in ("planned_outages", "zone_limits", "cuts"):
        for n, term in enumerate(getattr(rules, field)):
            if (latest := max(term.periods or [1])) > last:
                yield f"{field}[{n}]: period {latest} is past the last period, {last}"
    series = {f"tariffs: {shown(link)}": tariff for link, tariff in rules.tariffs.items()}
    series |= {
        f"limits[{n}]: {field}": value for n, limit in enumerate(rules.limits) for field, value in limit
    }
    for name, value in series.items():
        if isinstance(value, list) and len(value) != last:
            yield f"{name} needs one number, or one for each of the {last} periods"


def _hub_links(situation: Situation, note: Note) -> Iterator[Link]:
    """A grid file does not say where the cable behind an X-node leads."""
    loose = set(situation.x_hubs)
    for name, (one, other, megawatts) in _CABLES.items():
        if not loose >= {one, other}:
            continue
        note(f"the hubs {one} and {other} are joined by the link {name}, of {megawatts:,.0f} MW")
        ways = {"capacity_forward": megawatts, "capacity_backward": megawatts}
        yield Link.model_validate({"id": name, "from": one, "to": other, **ways})
        loose -= {one, other}
    if loose:
        note(f"these hubs on X-nodes stay at 0 MW until the case gives them links: {listed(sorted(loose))}")


def _links(situation: Situation, open_links: dict[str, list[bool]], rules: CapacityRules) -> Iterator[Link]:
    def capacity(link: str, megawatts: float) -> float | list[float]:
        return megawatts if all(open_links[link]) else [megawatts * is_open for is_open in open_links[link]]

    refuse(
        f"tariffs: {shown(link)} is not a DC link between two coupled zones of the grid"
        for link in rules.tariffs
        if link not in open_links
    )
    for link in situation.links:
        ends = {"from": situation.hub(link, link.start), "to": situation.hub(link, link.end)}
        ways = {
            way: capacity(link.id, getattr(link, way)) for way in ("capacity_forward", "capacity_backward")
        }
        tariff = rules.tariffs.get(link.id, 0.0)
        yield Link.model_validate({"id": link.id, "loss": link.loss, "tariff": tariff, **ends, **ways})
