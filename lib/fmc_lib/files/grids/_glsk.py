"""Applies a GLSK document to a grid: each zone's share of a shift at each node."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from fmc_lib.files import ZONE_OF_EIC, Source, listed
from fmc_lib.files.grids._glsk_documents import KeyBlock, read_key_blocks
from fmc_lib.grid import Grid, ShiftKey, Unit
from fmc_schemas.faults import refuse, shown


def with_shift_keys(grid: Grid, source: Source) -> Grid:
    """The document's keys replace those that its zones had."""
    resolver, blocks = _Resolver(grid, source), read_key_blocks(source)
    keys = list(resolver.keys(blocks))
    refuse(dict.fromkeys(resolver.faults))
    if not keys:
        raise source.fault(f"none of its areas is in the grid: {listed(sorted({b.area for b in blocks}))}")
    covered = {key.zone for key in keys}
    keys += [key for key in grid.shift_keys if key.zone not in covered]
    return grid.model_copy(update={"shift_keys": keys, "notes": [*grid.notes, *source.notes]})


class _Resolver:
    def __init__(self, grid: Grid, source: Source) -> None:
        self._grid, self._source, self.faults = grid, source, list[str]()
        self._nodes = grid.node_numbers()
        self._units: dict[tuple[bool, str], list[Unit]] = {}
        for of_load, units in ((False, grid.generators), (True, grid.loads)):
            for unit in units:
                self._nodes.setdefault(unit.id.strip(), unit.node)
                for name in {unit.id, unit.home, grid.nodes[unit.node].id} - {None}:
                    self._units.setdefault((of_load, str(name).strip()), []).append(unit)

    def keys(self, blocks: list[KeyBlock]) -> Iterator[ShiftKey]:
        by_zone: dict[str, dict[str, list[KeyBlock]]] = {}
        for area in dict.fromkeys(block.area for block in blocks):
            own = [block for block in blocks if block.area == area]
            if zone := self._zone(area, own):
                by_zone.setdefault(zone, {})[area] = own
        for zone, areas in by_zone.items():
            if len(areas) > 1:
                self._source.note(f"the areas {listed(list(areas))} share zone {shown(zone)} by generation")
            moments = sorted({t for own in areas.values() for block in own for t in (block.start, block.end)})
            for start, end in pairwise(moments):
                parts = [[b for b in own if b.start <= start < b.end] for own in areas.values()]
                if shares := self._merged(zone, [self._shares(zone, part) for part in parts if part]):
                    yield ShiftKey(zone=zone, start=start, end=end, shares=shares)

    def _complain(self, area: str, fault: str) -> None:
        self.faults.append(f"{self._source.name}: area {shown(area)}: {fault}")

    def _area_nodes(self, area: str) -> list[int]:
        names = {area, ZONE_OF_EIC.get(area, area)}
        nodes = list(enumerate(self._grid.nodes))
        named = [n for n, node in nodes if node.zone in names]
        return named or [n for n, node in nodes if node.labels.get("country") in names]

    def _zone(self, area: str, blocks: list[KeyBlock]) -> str | None:
        members = list(dict.fromkeys(name for block in blocks for name in block.members))
        known = [self._nodes[name] for name in members if name in self._nodes]
        zones = {self._grid.nodes[n].zone for n in self._area_nodes(area) or known}
        if not zones and area in ZONE_OF_EIC:
            self._source.note(f"area {shown(area)} is not in the grid, so its keys are not used")
            return None
        for name in (name for name in members if name not in self._nodes):
            self._complain(area, f"the grid has no node or unit {shown(name)} in service")
        if len(zones) != 1 or None in zones:
            self._complain(
                area, f"it must lie in one zone, not in {listed(sorted(map(str, zones))) or 'none'}"
            )
            return None
        zone = zones.pop()
        for name in members:
            if name in self._nodes and self._grid.nodes[self._nodes[name]].zone != zone:
                self._complain(area, f"node {shown(name)} is not in zone {shown(zone)}")
        return zone

    def _weights(self, zone: str, block: KeyBlock) -> dict[int, float]:
        if block.factors is not None:
            pairs = [(self._nodes[name], f) for name, f in block.factors.items() if name in self._nodes]
        elif block.members:
            units = {u.id: u for name in block.members for u in self._units.get((block.of_load, name), [])}
            pairs = [(unit.node, abs(unit.power)) for unit in units.values()]
        else:
            area, kind = set(self._area_nodes(block.area)), "loads" if block.of_load else "generators"
            pairs = [(unit.node, abs(unit.power)) for unit in getattr(self._grid, kind) if unit.node in area]
        weights: dict[int, float] = {}
        for node, weight in pairs:
            weights[node] = weights.get(node, 0.0) + weight
        if pairs and block.factors is None and not any(weights.values()):
            self._source.note(f"the listed units of zone {shown(zone)} are all at 0 MW, and shift equally")
            return {node: float(count) for node, count in Counter(node for node, _ in pairs).items()}
        return weights

    def _shares(self, zone: str, blocks: list[KeyBlock]) -> dict[int, float]:
        shares: dict[int, float] = {}
        whole = sum(block.share for block in blocks)
        if not any(abs(whole - one) < 1e-3 * one for one in (1, 100)):
            self._complain(
                blocks[0].area, f"its shares at {blocks[0].start:%Y-%m-%dT%H:%MZ} add up to {whole:g}"
            )
            return shares
        for block in (block for block in blocks if block.share):
            weights = self._weights(zone, block)
            if not (total := sum(weights.values())):
                what = "load" if block.of_load else "generation"
                self._complain(block.area, f"its key has no {what} to shift in zone {shown(zone)}")
                continue
            for node, weight in weights.items():
                shares[node] = shares.get(node, 0.0) + block.share / whole * weight / total
        return shares

    def _merged(self, zone: str, areas: list[dict[int, float]]) -> dict[int, float]:
        if len(areas) < 2:
            return areas[0] if areas else {}
        sizes = [sum(abs(u.power) for u in self._grid.generators if u.node in area) for area in areas]
        if not any(sizes):
            self.faults.append(f"{self._source.name}: the areas of zone {shown(zone)} have no generation")
            return {}
        merged: dict[int, float] = {}
        for area, size in zip(areas, sizes, strict=True):
            for node, share in area.items():
                merged[node] = merged.get(node, 0.0) + share * size / sum(sizes)
        return merged
