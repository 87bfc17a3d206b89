"""Applies a GLSK document to a grid: each zone's share of a shift at each node."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from fmc_lib.files import ZONE_OF_EIC, Source, listed, zone_key
from fmc_lib.files.grids._glsk_documents import KeyBlock, read_key_blocks
from fmc_lib.grid import Grid, LoadFlow, ShiftKey, Unit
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
    hubs = sorted({key.zone for key in keys} - set(grid.zones))
    return grid.model_copy(update={"shift_keys": keys, "hubs": hubs, "notes": [*grid.notes, *source.notes]})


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
        self._inner, self._zones = grid.inner_nodes(), set(grid.zones)
        # By the X-node's own name, and by that of an injection on it.
        self._x_nodes = {name: [n] for name, n in self._nodes.items() if n in self._inner} | grid.x_nodes
        self._off = self._switched_off()

    def _switched_off(self) -> set[str]:
        """What the file has out of service, and what is cut off from most of its zone."""
        grid, islands = self._grid, LoadFlow(self._grid).islands.tolist()
        sizes = Counter((node.zone, island) for node, island in zip(grid.nodes, islands, strict=True))
        main = dict(sorted(sizes, key=lambda own: (sizes[own], -own[1])))
        cut = {n for n, node in enumerate(grid.nodes) if node.zone and islands[n] != main[node.zone]}
        off = {name.strip() for name in grid.switched_off} - self._nodes.keys()
        off |= {name for name, n in self._nodes.items() if self._inner.get(n, n) in cut}
        return off | {
            name for name, ends in self._x_nodes.items() if cut >= {self._inner.get(n, n) for n in ends}
        }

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
        zones = [node.zone for node in self._grid.nodes]
        countries = [node.labels.get("country") for node in self._grid.nodes]
        if area in self._zones:
            return [n for n, zone in enumerate(zones) if zone == area]
        # A zone such as DE-LU may hold two countries, each with keys of its own.
        for labels in ([zone if zone == zone_key(area) else None for zone in zones], countries, zones):
            if fitting := {label for label in set(labels) if label and zone_key(label) == zone_key(area)}:
                return [n for n, label in enumerate(labels) if label in fitting]
        return []

    def _zone(self, area: str, blocks: list[KeyBlock]) -> str | None:
        """Or the name of its hub."""
        named = list(dict.fromkeys(name for block in blocks for name in block.members))
        if off := [name for name in named if name in self._off]:
            self._source.note(
                f"area {shown(area)}: left out of its key, as they are switched off: {listed(off)}"
            )
        members, own = [name for name in named if name not in self._off], self._area_nodes(area)
        if not own and named and all(name in self._x_nodes for name in named):
            return self._hub(area, members)
        known = [self._nodes[name] for name in members if name in self._nodes and name not in self._x_nodes]
        zones = {self._grid.nodes[n].zone for n in own or known}
        if not zones and (area in ZONE_OF_EIC or (off and not members)):
            self._source.note(f"area {shown(area)} is not in the grid, so its keys are not used")
            return None
        for name in (name for name in members if name not in self._nodes and name not in self._x_nodes):
            self._complain(area, f"the grid has no node or unit {shown(name)} in service")
        if len(zones) != 1 or (zone := next(iter(zones))) is None:
            self._complain(
                area, f"it must lie in one zone, not in {listed(sorted(map(str, zones))) or 'none'}"
            )
            return None
        for name in (name for name in members if name in self._nodes or name in self._x_nodes):
            if self._node(name, zone) is None:
                self._complain(area, f"node {shown(name)} is not in zone {shown(zone)}")
        if moved := [name for name in members if name in self._x_nodes]:
            self._source.note(
                f"area {shown(area)}: the weight of each X-node goes to its node: {listed(moved)}"
            )
        return zone

    def _hub(self, area: str, members: list[str]) -> str | None:
        ends = {n for name in members for n in self._x_nodes[name]}
        if not ends or not ends <= self._inner.keys():
            cause = "are on tie lines" if ends else "are switched off"
            self._source.note(f"area {shown(area)} is no hub, and its keys are not used: its X-nodes {cause}")
            return None
        return ZONE_OF_EIC.get(area.upper(), area)

    def _node(self, name: str, zone: str) -> int | None:
        """Where a member of this zone's key, or this hub's, shifts."""
        if name in self._off:
            return None
        ends = self._x_nodes.get(name) or ([self._nodes[name]] if name in self._nodes else [])
        if zone not in self._zones:
            return ends[0]
        return next(
            (n for end in ends if self._grid.nodes[n := self._inner.get(end, end)].zone == zone), None
        )

    def _sizes(self, zone: str, name: str, of_load: bool) -> dict[str, float]:
        """The MW of each unit that a name stands for. An X-node's exchange is a load, or generation."""
        if name not in self._x_nodes:
            return {unit.id: abs(unit.power) for unit in self._units.get((of_load, name), [])}
        taken = sum(
            u.power for u in self._grid.loads if u.node in self._x_nodes[name] and u.node in self._inner
        )
        return {name: max(taken if of_load else -taken, 0.0) if zone in self._zones else abs(taken)}

    def _weights(self, zone: str, block: KeyBlock) -> dict[int, float]:
        places = {name: n for name in block.members if (n := self._node(name, zone)) is not None}
        if block.factors is not None:
            pairs = [(node, block.factors[name]) for name, node in places.items()]
        elif block.members:
            units = {
                unit: (node, size)
                for name, node in places.items()
                for unit, size in self._sizes(zone, name, block.of_load).items()
            }
            pairs = list(units.values())
        else:
            area, kind = set(self._area_nodes(block.area)), "loads" if block.of_load else "generators"
            live = [unit for unit in getattr(self._grid, kind) if unit.id.strip() not in self._off]
            pairs = [(unit.node, abs(unit.power)) for unit in live if unit.node in area]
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
        in_proportion = whole > 0 and all(block.any_sum for block in blocks)
        if not in_proportion and not any(abs(whole - one) < 1e-3 * one for one in (1, 100)):
            self._complain(
                blocks[0].area, f"its shares at {blocks[0].start:%Y-%m-%dT%H:%MZ} add up to {whole:g}"
            )
            return shares
        live = [b for b in blocks if b.share and not (b.members and self._off.issuperset(b.members))]
        if not (whole := sum(block.share for block in live)):
            self._complain(blocks[0].area, "all the nodes of its key are switched off")
        for block in live:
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
