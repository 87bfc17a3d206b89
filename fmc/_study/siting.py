"""A case on a grid: its orders at nodes, and in the zones that a scenario clears in."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pydantic import Field

from fmc._grids import capacity_case
from fmc._study.messages import OnGrid
from fmc_lib.files import listed, read_source
from fmc_lib.files.grids import load_unzoned, zoned
from fmc_lib.files.records import Records
from fmc_lib.grid import Grid, Note
from fmc_schemas import Book, Case, CurveOrder, InvalidInput
from fmc_schemas.base import Id, Message, Number
from fmc_schemas.faults import shown
from fmc_schemas.orders import Order
from fmc_schemas.parsing import validated

NODES = "nodes"
_NODAL = {"frm": 0.0, "min_ram": 0.0, "threshold": 0.0, "shift_key": "flat"}

Shares = dict[int, float]  # by node; they add up to 1


class _Site(Message):
    participant: Id
    node: Id
    share: Number = Field(1.0, gt=0)


class Sited(Message):
    """A scenario's files, read. It travels with the job."""

    grid: Grid  # in the zones of the scenario
    homes: list[str | None]  # each node's zone in the case
    sites: dict[str, Shares]


def read_sited(terms: OnGrid) -> Sited:
    bare, _ = load_unzoned(Path(terms.file), None, (), None, whole=False)
    grid = homes = zoned(bare, terms.zones, (), None)
    if terms.split == NODES:
        grid = bare.model_copy(
            update={"nodes": [node.model_copy(update={"zone": node.id}) for node in bare.nodes]}
        )
    elif terms.split:
        grid = zoned(bare, terms.split, (), None)
    sites: dict[str, Shares] = {}
    if terms.sites:
        records, numbers = Records(source := read_source(terms.sites), _Site, ["share"]), grid.node_numbers()
        for row, site in records.read(_Site, None, timed=False):
            if site.node not in numbers or numbers[site.node] in sites.setdefault(site.participant, {}):
                records.table.complain(
                    row, records.columns["node"], f"{shown(site.node)} is unknown, or named twice"
                )
            else:
                sites[site.participant][numbers[site.node]] = site.share
        grid = grid.model_copy(update={"notes": [*grid.notes, *source.notes]})
    return Sited(grid=grid, homes=[node.zone for node in homes.nodes], sites=sites)


class Siting:
    """A participant without a site sells where its zone's generators are, and buys where the loads are."""

    def __init__(self, sited: Sited, terms: OnGrid, case: Case, note: Note) -> None:
        self.grid, self._sited, real = sited.grid, sited, {z.id: z for z in case.zones if not z.virtual}
        if odd := real.keys() ^ {home for home in sited.homes if home}:
            raise InvalidInput(
                f"the case and the grid differ in the zones {listed(sorted(odd))}; see `zones`"
            )
        self.rules = terms.rules.model_copy(update=_NODAL) if terms.split == NODES else terms.rules
        domain, notes = capacity_case(
            self.grid, self.rules, case.delivery_day, case.mtu_minutes, case.periods
        )
        notes += ["the price-difference bids are left out, as they have no node"] * bool(
            case.price_difference_bids
        )
        if idle := sited.sites.keys() - {
            o.participant for book in case.books.values() for o in book.orders()
        }:
            notes.append(f"the sites name participants without orders: {listed(sorted(idle))}")
        for text in notes:
            if terms.split != NODES or "no generation" not in text:
                note(text)
        self._known: dict[tuple[str, str, str], dict[str, tuple[float, Shares]]] = {}
        self.shares: dict[tuple[str, str], Shares] = {}  # by zone and order
        books = {zone.id: Book() for zone in domain.zones if not zone.virtual}
        for home, book in case.books.items():
            for kind, orders in book:
                for zone, order in (own for whole in orders for own in self._parts(home, whole)):
                    if zone not in books:
                        raise InvalidInput(f"{shown(order.participant)} has a node outside the coupled zones")
                    getattr(books[zone], kind).append(order)
        limits = {
            "price_min": min(z.price_min for z in real.values()),
            "price_max": max(z.price_max for z in real.values()),
        }
        zones = [zone if zone.virtual else zone.model_copy(update=limits) for zone in domain.zones]
        self.case = validated(
            Case, dict(domain) | {"zones": zones, "books": books, "time_zone": case.time_zone}
        )

    def _parts(self, home: str, order: Order) -> Iterator[tuple[str, Order]]:
        """Names get their zone in front, as two zones may become one."""
        if (who := (home, order.participant, order.side)) not in self._known:
            self._known[who] = self._by_zone(*who)
        name = f"{home}: {order.id}"
        for zone, (share, nodes) in self._known[who].items():
            self.shares[zone, name] = nodes
            if isinstance(order, CurveOrder):
                yield zone, replace(order, id=name, quantity=order.quantity * share, exchange=None)
            elif len(self._known[who]) > 1:
                fault = f"order {shown(order.id)} cannot be divided between zones"
                raise InvalidInput(f"{fault}; give {shown(order.participant)} a node in `sites`")
            else:
                ties = {
                    f: f"{home}: {own}"
                    for f in ("parent", "exclusive_group", "loop")
                    if (own := getattr(order, f, None))
                }
                yield zone, order.model_copy(update={"id": name, "exchange": None, **ties})

    def _by_zone(self, home: str, participant: str, side: str) -> dict[str, tuple[float, Shares]]:
        homes, grid = self._sited.homes, self.grid
        weights = {
            n: share for n, share in self._sited.sites.get(participant, {}).items() if homes[n] == home
        }
        if participant in self._sited.sites and not weights:
            raise InvalidInput(f"{shown(participant)} has orders in zone {shown(home)}, and no site there")
        units = (
            [(u.node, u.capacity) for u in grid.generators]
            if side == "sell"
            else [(u.node, u.power) for u in grid.loads]
        )
        for node, size in (
            own
            for own in units
            if participant not in self._sited.sites and homes[own[0]] == home and own[1] > 0
        ):
            weights[node] = weights.get(node, 0.0) + size
        weights = weights or {n: 1.0 for n, own in enumerate(homes) if own == home}
        zones: dict[str, Shares] = {}
        for node, weight in weights.items():
            zones.setdefault(grid.nodes[node].zone or "", {})[node] = weight
        return {
            zone: (
                sum(own.values()) / sum(weights.values()),
                {n: w / sum(own.values()) for n, w in own.items()},
            )
            for zone, own in zones.items()
        }
