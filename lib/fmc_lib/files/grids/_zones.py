"""Puts each node of a grid in its bidding zone."""

from collections.abc import Sequence
from typing import cast, get_args

from fmc_lib.files import Source, ZoneNames, account_for, as_whole, find, key, listed, read_table, zone_key
from fmc_lib.grid import Grid, Grouping
from fmc_schemas import Zone
from fmc_schemas.faults import InvalidInput, shown

_KEYS = ("node", "bus", "country", "area", "zone")
_TARGETS = ("biddingzone", "to", "zone")


def with_zones(grid: Grid, grouping: Grouping | None = None) -> Grid:
    """By default the first of country, area and zone that tells the nodes apart."""
    return _zoned(grid, _labels(grid, grouping or _usual_grouping(grid)))


def with_mapped_zones(grid: Grid, mapping: Source) -> Grid:
    """What the file does not name keeps its own label."""

    def is_header(cells: list[str]) -> bool:
        return find(cells, _KEYS) is not None and find(cells, _TARGETS) not in (None, find(cells, _KEYS))

    table = read_table(mapping, is_header, "'bidding_zone' and one of 'node', 'country', 'area' and 'zone'")
    origin, target = table.require(*_KEYS), table.require(*_TARGETS)
    account_for(table, [origin, target, table.column("tso")], zone=origin)
    kind = key(table.headings[origin])
    if kind in ("node", "bus"):
        zones = [node.labels.get(_usual_grouping(grid)) for node in grid.nodes]
        members = {name: [number] for name, number in grid.node_numbers().items()}
    else:
        zones, members = _labels(grid, cast(Grouping, kind)), {}
        for number, label in enumerate(zones):
            members.setdefault(label or "", []).append(number)
    given: dict[int, str] = {}
    tsos: dict[str, str] = {}
    rows = zip(table.cells(origin), table.cells(target), table.cells(table.column("tso")), strict=True)
    spellings = {} if kind in ("node", "bus") else {zone_key(label): label for label in members}
    named = ZoneNames(Zone.model_construct(id=zone) for zone in _first_spellings(table.cells(target)))
    off = {name.strip() for name in grid.switched_off} - members.keys()
    for row, (name, zone, tso) in enumerate(rows):
        name = name if name in members else spellings.get(zone_key(name), as_whole(name))
        zone = zone and named(zone)
        if name in off:
            mapping.note(f"left out, as it is out of service: {kind} {shown(name)}")
        elif not name or name not in members:
            table.complain(row, origin, f"the grid has no {kind} {shown(name)}")
        elif not zone:
            table.complain(row, target, "a bidding zone is needed")
        elif any(given.setdefault(number, str(zone)) != zone for number in members[name]):
            table.complain(row, target, f"{kind} {shown(name)} is already in another zone")
        elif tso and tsos.setdefault(str(zone), str(tso)) != tso:
            table.complain(row, None, f"zone {shown(zone)} already has the TSO {shown(tsos[zone])}")
    table.check()
    if not given:
        raise mapping.fault("it maps nothing")
    # A label that is kept joins the zone that the file names in another way.
    targets = set(map(zone_key, given.values()))
    kept = {
        zone: named(zone)
        for n, zone in enumerate(zones)
        if zone and n not in given and zone_key(zone) in targets
    }
    zoned = _zoned(grid, [given.get(n, kept.get(zone or "", zone)) for n, zone in enumerate(zones)])
    for note in named.notes:
        mapping.note(note)
    return zoned.model_copy(update={"tsos": tsos, "notes": [*grid.notes, *mapping.notes]})


def _first_spellings(names: list[str]) -> list[str]:
    return list({zone_key(name): str(name) for name in reversed(names)}.values())


def _usual_grouping(grid: Grid) -> Grouping:
    counts = {g: len({n.labels[g] for n in grid.nodes if g in n.labels}) for g in get_args(Grouping)}
    if counts["country"]:
        return "country"
    return "zone" if counts["area"] < 2 and counts["zone"] > counts["area"] else "area"


def _labels(grid: Grid, grouping: Grouping) -> list[str | None]:
    labels = [node.labels.get(grouping) for node in grid.nodes]
    if not any(labels):
        known = sorted({name for node in grid.nodes for name in node.labels})
        advice = f"--zones {' or '.join(known)}, or " if known else ""
        raise InvalidInput(f"the grid gives its nodes no {grouping}; use {advice}a mapping file of nodes")
    return labels


def _zoned(grid: Grid, labels: Sequence[str | None]) -> Grid:
    zones = list(labels)
    active = {unit.node for unit in (*grid.generators, *grid.loads) if unit.power}
    homeless = {n for n, node in enumerate(grid.nodes) if zones[n] is None and not node.boundary}
    if lost := [grid.nodes[n].id for n in sorted(homeless & active)]:
        raise InvalidInput(
            f"the nodes {listed(lost)} have generation or load but no zone; use a mapping file"
        )
    # A junction outside any substation goes with a neighbour.
    ends = [(a, b) for x in grid.branches if x.in_service for a, b in ((x.start, x.end), (x.end, x.start))]
    while adopted := {a: zones[b] for a, b in ends if a in homeless and zones[b] is not None}:
        homeless -= adopted.keys()
        for number, zone in adopted.items():
            zones[number] = zone
    nodes = [node.model_copy(update={"zone": zone}) for node, zone in zip(grid.nodes, zones, strict=True)]
    return grid.model_copy(update={"nodes": nodes, "shift_keys": [], "hubs": [], "tsos": {}})
