"""A grid in one state: its regions, its reference flows, and how each hub's position moves them."""

from collections.abc import Collection, Sequence

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.files import listed
from fmc_lib.grid import DcLink, Grid, LoadFlow, Note, Outage, Security, named_branches, outages_of
from fmc_schemas.capacity import CapacityRules
from fmc_schemas.faults import InvalidInput, refuse, shown
from fmc_tso.capacity._shift_keys import ShiftKeys, at_nodes


class Situation:
    """A hub is a coupled zone, an end of a DC link between two of them, or an area on their X-nodes."""

    def __init__(
        self, grid: Grid, rules: CapacityRules, out: Collection[str], keys: Sequence[int], note: Note
    ) -> None:
        self.grid, self._rules, self._note = grid, rules, note
        self._named = grid.branch_numbers()
        self.links_out = {link.id for link in grid.dc_links if link.id in out}
        self.load_flow = LoadFlow(grid, self.branches(set(out) - self.links_out, "planned outage"))
        everywhere = grid.zones
        refuse(f"region: the grid has no zone {shown(z)}" for z in rules.region or () if z not in everywhere)
        self.zones = [zone for zone in everywhere if rules.region is None or zone in rules.region]
        number = {zone: n for n, zone in enumerate(everywhere)}
        home = np.array([number.get(node.zone or "", -1) for node in grid.nodes])
        self.injections = at_nodes(grid, grid.generators, lambda unit: unit.power)
        self.injections -= at_nodes(grid, grid.loads, lambda unit: unit.power)

        islands = self.load_flow.islands
        self._island_of = {zone: int(np.bincount(islands[home == n]).argmax()) for zone, n in number.items()}
        self.modelled = np.isin(islands, [self._island_of[zone] for zone in self.zones])
        self._members = {z: (home == n) & (islands == self._island_of[z]) for z, n in number.items()}
        self._note_cut_off(home >= 0)
        # The coupled zone of each node, by its place in `zones`; -1 outside them.
        self.node_zone = np.full(len(grid.nodes), -1)
        for n, zone in enumerate(self.zones):
            self.node_zone[self._members[zone]] = n

        self.links = [link for link in grid.dc_links if self._is_traded(link)]
        ends = {self.hub(link, end): end for link in self.links for end in (link.start, link.end)}
        self._inner = grid.inner_nodes()
        self.x_hubs = self._x_hubs()
        self.hubs = [*self.zones, *ends, *self.x_hubs]
        # The node of a coupled zone at which each virtual hub lies.
        self.sites = ends | {hub: self._inner[nodes[0]] for hub, nodes in self.x_hubs.items()}
        self._island_of |= {hub: int(islands[node]) for hub, node in self.sites.items()}
        shift_keys = ShiftKeys(grid, rules.shift_key, keys, note)
        self._keys = {
            zone: shift_keys.of(zone, members)
            for zone, members in self._members.items()
            if self.modelled[members].any()
        }
        self.keys = np.zeros((len(grid.nodes), len(self.hubs)))
        self.keys[:, : len(self.zones)] = np.transpose([self._keys[zone] for zone in self.zones])
        self.keys[list(ends.values()), len(self.zones) + np.arange(len(ends))] = 1.0
        for hub, nodes in self.x_hubs.items():
            # A hub whose line is out shifts at the line's inner end.
            places = np.arange(len(islands))
            places[nodes] = [n if islands[n] == self._island_of[hub] else self._inner[n] for n in nodes]
            weights = shift_keys.of(hub, np.ones(len(islands), dtype=bool))
            self.keys[:, self.hubs.index(hub)] = np.bincount(places, weights, len(islands))
        self._solve_reference()

    @property
    def regions(self) -> list[list[int]]:
        """The hubs of each AC island."""
        grouped: dict[int, list[int]] = {}
        for n, hub in enumerate(self.hubs):
            grouped.setdefault(self._island_of[hub], []).append(n)
        return list(grouped.values())

    def hub(self, link: DcLink, node: int) -> str:
        return f"{link.id} @{self.grid.nodes[node].zone}"

    def branches(self, names: Collection[str], purpose: str) -> list[int]:
        return named_branches(self._named, names, purpose)

    def monitored(self) -> list[int]:
        """The branches with a limit that touch a coupled zone."""
        flow, wanted = self.load_flow, self._rules.elements
        near = flow.live & (np.maximum(self.node_zone[flow.start], self.node_zone[flow.end]) >= 0)
        numbers = np.flatnonzero(near).tolist() if wanted is None else self.branches(wanted, "elements")
        branches = self.grid.branches
        if aside := [branches[n].id for n in numbers if not near[n]]:
            self._note(f"not monitored, as they are out of service or outside the region: {listed(aside)}")
        if unlimited := [branches[n].id for n in numbers if near[n] and branches[n].limit is None]:
            self._note(f"not monitored, as the grid gives them no limit: {listed(unlimited)}")
        return [n for n in numbers if near[n] and branches[n].limit is not None]

    def outages(self) -> list[Outage]:
        live = self.load_flow.live & self.modelled[self.load_flow.start]
        return outages_of(self.grid, self.load_flow, live, self._rules.contingencies, self._note)

    def security(self) -> Security:
        return Security(self.grid, self.load_flow, self.monitored(), self.outages())

    def _note_cut_off(self, zoned: np.ndarray) -> None:
        stray = zoned & ~np.any(list(self._members.values()), axis=0)
        for n in np.flatnonzero(stray & self.modelled)[:1]:
            node = self.grid.nodes[n]
            raise InvalidInput(
                f"zone {shown(node.zone)} lies in two AC grids: node {shown(node.id)} is cut off from most "
                "of it; give each part a zone of its own with a mapping file"
            )
        if stray.any():
            names = listed([self.grid.nodes[n].id for n in np.flatnonzero(stray)])
            power = self.injections[stray].sum()
            self._note(f"left out, as they are cut off from the grid: the nodes {names} ({power:+,.1f} MW)")

    def _x_hubs(self) -> dict[str, list[int]]:
        """The X-nodes of each. One that lies beside no coupled zone is an exchange outside the region."""
        hubs, islands = {}, self.load_flow.islands
        for hub in self.grid.hubs:
            nodes = sorted({n for key in self.grid.shift_keys if key.zone == hub for n in key.shares})
            inner = [self._inner[n] for n in nodes]
            if self.node_zone[inner].min() >= 0 and len(set(islands[inner])) == 1:
                hubs[hub] = nodes
            else:
                self._note(f"hub {shown(hub)} is not within one region, so its X-nodes keep their exchange")
        if len(taken := [n for nodes in hubs.values() for n in nodes]) > len(set(taken)):
            raise InvalidInput(
                f"two hubs share the X-node {shown(self.grid.nodes[max(taken, key=taken.count)].id)}"
            )
        return hubs

    def _is_traded(self, link: DcLink) -> bool:
        one, other = self.node_zone[[link.start, link.end]]
        if min(one, other) >= 0 and one != other:
            return True
        self._note(f"DC link {shown(link.id)} does not join two coupled zones, so it keeps its set point")
        return False

    def _solve_reference(self) -> None:
        flow, real = self.load_flow, len(self.zones)
        traded, foreign = np.zeros((2, len(self.injections)))
        self.positions = np.zeros(len(self.hubs))
        for link in (link for link in self.grid.dc_links if link.id not in self.links_out):
            sent = np.array([max(link.flow, 0), max(-link.flow, 0)])
            gained, ends = (1 - link.loss) * sent[::-1] - sent, [link.start, link.end]
            if link in self.links:
                np.add.at(traded, ends, gained)
                self.positions[[self.hubs.index(self.hub(link, end)) for end in ends]] = gained
            else:
                zones = {self.grid.nodes[end].zone for end in ends}
                np.add.at(foreign if len(zones) > 1 else self.injections, ends, gained)
        for hub, nodes in self.x_hubs.items():
            traded[nodes], self.injections[nodes] = self.injections[nodes] * self.modelled[nodes], 0.0
            self.positions[self.hubs.index(hub)] = traded[nodes].sum()
            np.subtract.at(self.positions, self.node_zone[[self._inner[n] for n in nodes]], traded[nodes])
        own = self.injections + self._losses_spread(self.injections + traded + foreign)
        self.injections = (own + traded + foreign) * self.modelled
        self.flows = flow.flows(self.injections)

        # A zone's position in its region is what it sends to the other coupled zones.
        one, other = self.node_zone[flow.start], self.node_zone[flow.end]
        within = (one >= 0) & (other >= 0) & (one != other)
        np.add.at(self.positions, one[within], self.flows[within])
        np.subtract.at(self.positions, other[within], self.flows[within])
        self.positions[:real] -= [traded[self._members[zone]].sum() for zone in self.zones]
        # What is left of each zone's export, and all that X-nodes inject, is traded outside the region.
        inside = dict(zip(self.zones, self.positions, strict=False))
        outside = foreign + own * ~np.any(list(self._members.values()), axis=0)
        for zone, key in self._keys.items():
            outside += key * (own[self._members[zone]].sum() - inside.get(zone, 0.0))
        self.outside_flows = flow.shifted(outside * self.modelled)

    def _losses_spread(self, injections: Floats) -> Floats:
        """A DC load flow has no losses, so generators make up any imbalance in proportion to their output."""
        islands, spread = self.load_flow.islands, np.zeros(len(injections))
        output = at_nodes(self.grid, self.grid.generators, lambda unit: abs(unit.power))
        for island in np.unique(islands[self.modelled]):
            surplus, weights = injections[islands == island].sum(), output * (islands == island)
            if not weights.any():
                weights = np.sum(list(self._keys.values()), axis=0) * (islands == island)
            spread -= surplus * weights / weights.sum()
            if abs(surplus) > 0.05:
                self._note(
                    f"generation less load is {surplus:+,.1f} MW; generators make that up by their output"
                )
        return spread
