"""Inter-TSO compensation by the With-and-Without-Transit method."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.files import Numbers, Source, Table, account_for, as_whole, find, key, listed, read_table
from fmc_lib.grid import Grid, LoadFlow, plain_name
from fmc_schemas.faults import InvalidInput, shown
from fmc_schemas.money import Compensation
from fmc_tso.capacity import Situation

_KM = ("km", "length", "lengthkm")
_IN_KM = {"km": 1.0, "m": 0.001, "mi": 1.609344, "mile": 1.609344, "miles": 1.609344}
_PLACE = re.compile("zone|area|country|region|node|bus|eic")
_FROM, _TO = ("frombus", "from", "fromnode", "fbus"), ("tobus", "to", "tonode", "tbus")


def compensation(
    snapshots: Iterable[tuple[Situation, Floats, float]],
    lengths: Mapping[str, float],
    costs: Mapping[str, float] | None,
    losses: tuple[Floats, float] | None = None,
) -> Compensation:
    """Each snapshot has its flows by branch and period, and the weight of one period.

    `losses` are each branch's MW lost per MW squared, and their price.
    """
    sums: dict[str, Floats] = {}
    for situation, flows, weight in snapshots:
        branches, live = situation.grid.branches, situation.load_flow.live
        if lacking := [branches[n].id for n in np.flatnonzero(live) if branches[n].id not in lengths]:
            raise InvalidInput(f"no length is given for the branches {listed(lacking)}; a transformer's is 0")
        kilometres = np.array([lengths.get(branch.id, 0.0) for branch in branches])
        resistances = losses[0] if losses else np.zeros(len(branches))
        for number, zone in enumerate(situation.zones):
            sums[zone] = sums.get(zone, 0) + weight * _usage(
                situation, number, flows, kilometres, resistances
            )
    if costs is not None and (odd := sorted(costs.keys() ^ sums.keys())):
        raise InvalidInput(f"the costs must name every zone and no other, and differ in {listed(odd)}")
    used, alone, trade, lost = ({zone: float(own[n]) for zone, own in sums.items()} for n in range(4))
    shares = {
        zone: round(1 - alone[zone] / used[zone], 12) * (costs[zone] if costs else 1) + 0.0
        if used[zone]
        else 0.0
        for zone in sums
    }
    if losses:
        shares = {zone: share + lost[zone] * losses[1] for zone, share in shares.items()}
    fund, traded = sum(shares.values()), sum(trade.values())
    # Where no zone trades, the transit is all loop flow, and they pay alike.
    paid = {zone: fund * (trade[zone] / traded if traded > 1e-6 else 1 / len(sums)) for zone in sums}
    net = {zone: shares[zone] - paid[zone] for zone in sums}
    return Compensation(
        shares=shares,
        contributions=paid,
        net=net,
        with_transit=used,
        without_transit=alone,
        losses=lost if losses else None,
    )


def _usage(situation: Situation, zone: int, flows: Floats, kilometres: Floats, resistances: Floats) -> Floats:
    """MW-km with transit and without it, the size of the net position, and the MW that transit loses."""
    whole = situation.load_flow
    starts, ends = situation.node_zone[whole.start] == zone, situation.node_zone[whole.end] == zone
    inside, ties = whole.live & starts & ends, np.flatnonzero(whole.live & (starts != ends))
    isolated = LoadFlow(situation.grid, np.flatnonzero(~inside).tolist())
    gates = np.where(starts[ties], whole.start[ties], whole.end[ties])
    exports = flows[ties] * np.where(starts[ties], 1, -1)[:, None]
    kept = exports.copy()
    # A zone in several pieces has the transit of each: nothing else would leave every piece in balance.
    for piece in np.unique(isolated.islands[gates]):
        own = isolated.islands[gates] == piece
        out, into = exports[own].clip(min=0).sum(axis=0), -exports[own].clip(max=0).sum(axis=0)
        same_way = np.where(exports[own] > 0, out, into)
        kept[own] *= 1 - np.minimum(out, into) / np.where(same_way > 0, same_way, 1.0)
    removed = np.zeros((len(isolated.islands), flows.shape[1]))
    np.add.at(removed, gates, exports - kept)
    without = flows + isolated.shifted(removed)
    within = [(kilometres[inside] @ np.abs(own[inside])).sum() for own in (flows, without)]
    across = [(kilometres[ties] @ np.abs(own)).sum() for own in (exports, kept)]
    # Half of a tie line's losses are each side's.
    lost = (
        resistances[inside] @ (flows[inside] ** 2 - without[inside] ** 2)
        + resistances[ties] @ (exports**2 - kept**2) / 2
    )
    return np.array([*np.add(within, across), np.abs(exports.sum(axis=0)).sum(), lost.sum()])


def read_lengths(source: Source, grid: Grid) -> dict[str, float]:
    """By branch. A row names one by its id, or all that lie between two buses."""
    table = read_table(
        source,
        lambda headings: find(headings, _KM) is not None and len(headings) > 1,
        "'from_bus', 'to_bus' and 'km'",
    )
    column, element = table.require(*_KM), table.column("element", "branch", "id")
    nodes, names, between = (
        grid.node_numbers(),
        grid.branch_numbers(),
        dict[frozenset[int | None], list[int]](),
    )
    for n, branch in enumerate(grid.branches):
        between.setdefault(frozenset((branch.start, branch.end)), []).append(n)
    naming = [table.require(*_FROM), table.require(*_TO)] if element is None else [element]
    places = [key(heading) for heading in table.headings if _PLACE.search(key(heading))]
    account_for(table, [column, table.column("unit"), *naming], places)
    if element is None:
        ends = zip(*map(table.cells, naming), strict=True)
        rows = [
            (f"{a}-{b}", between.get(frozenset(nodes.get(bus, nodes.get(as_whole(bus))) for bus in (a, b))))
            for a, b in ends
        ]
    else:
        rows = [(name, names.get(plain_name(name))) for name in table.cells(element)]
    lengths: dict[str, float] = {}
    for row, ((name, numbers), km) in enumerate(zip(rows, _kilometres(table, column), strict=True)):
        if km < 0 or (
            km == km and any(lengths.setdefault(grid.branches[n].id, km) != km for n in numbers or [])
        ):
            table.complain(
                row, column, f"the length of {shown(name)} is negative, or differs from an earlier row's"
            )
    table.check()
    if strangers := [name for name, numbers in rows if not numbers]:
        source.note(f"left out, as the grid has no such branch: {listed(strangers)}")
    return lengths


def _kilometres(table: Table, column: int) -> list[float]:
    """A column `unit` tells the unit, or else the heading's brackets."""
    bracketed = re.findall(r"[(\[](?:in )?([^()\[\]]*)[)\]]", table.headings[column].lower())
    usual = bracketed[-1].strip() if bracketed and table.headings[column] not in table.named else "km"
    usual = next((unit for unit in bracketed if unit in _IN_KM), usual)
    units = [cell.lower() or usual for cell in table.cells(table.column("unit"))]
    if unknown := sorted(set(units) - _IN_KM.keys()):
        raise table.source.fault(f"lengths must be in km, m or mi, not {listed(unknown)}")
    lengths = Numbers(table, [column]).required(column)
    return [length * _IN_KM[unit] for length, unit in zip(lengths, units, strict=True)]


def read_costs(source: Source) -> dict[str, float]:
    table = read_table(
        source,
        lambda headings: find(headings, ["cost"]) is not None and len(headings) > 1,
        "'zone' and 'cost'",
    )
    zone, cost = table.require("zone", "area"), table.require("cost")
    account_for(table, [zone, cost], zone=zone)
    costs: dict[str, float] = {}
    for row, (name, euros) in enumerate(
        zip(table.cells(zone), Numbers(table, [cost]).required(cost), strict=True)
    ):
        if euros < 0 or (name := str(as_whole(name))) in costs:
            table.complain(row, cost, "a zone has one cost, of at least 0")
        costs[name] = euros
    table.check()
    return costs
