"""A day's flows on the grid, and the offers that relieve them, period by period."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.dispatch import Moves, branch_loadings, cheapest_relief, drawn
from fmc_lib.files import listed
from fmc_lib.grid import Security
from fmc_schemas.capacity import Loading
from fmc_schemas.dispatch import GridPicture, RedispatchOffer, Relief
from fmc_schemas.faults import refuse, shown
from fmc_tso.capacity import Situation

Changes = Mapping[str, Sequence[float]]  # Node to MW more in each period.


class _State(NamedTuple):
    situation: Situation
    security: Security
    periods: list[int]
    flows: Floats  # by branch, and period among these


class GridDay:
    def __init__(
        self, states: Iterable[tuple[Situation, list[int], Floats]], periods: int, hours: float
    ) -> None:
        self._states = [_State(own, own.security(), numbers, flows) for own, numbers, flows in states]
        self._periods, self._hours = periods, hours

    def overloads(self, *changes: Changes) -> list[Loading]:
        found = (state.security.loadings(_changed(state, changes), state.periods) for state in self._states)
        return sorted((own for part in found for own in part), key=lambda own: own.period)

    def zones_of(self, element: str) -> list[str | None]:
        """At its two ends."""
        grids = (state.situation.grid for state in self._states)
        grid, branch = next((grid, b) for grid in grids for b in grid.branches if b.id == element)
        return [grid.nodes[end].zone for end in (branch.start, branch.end)]

    def relief(
        self, offers: Sequence[RedispatchOffer], earlier: Sequence[Changes] = (), first_period: int = 1
    ) -> Relief:
        """On top of the `earlier` changes. Before `first_period` nothing is activated."""
        known = {name for state in self._states for name in state.situation.grid.node_numbers()}
        refuse(self.faults(known, offers, self._periods))
        spans = [offer.covered(self._periods) for offer in offers]
        first, last = np.array([(span[0], span[-1]) for span in spans]).reshape(-1, 2).T
        terms = [(1.0 if offer.direction == "up" else -1.0, offer.quantity, offer.price) for offer in offers]
        signs, sizes, prices = np.array(terms).reshape(-1, 3).T
        taken, notes = np.zeros((len(offers), self._periods)), list[str]()
        nodal: dict[str, list[float | None]] = {}
        for state in self._states:
            grid, flows = state.situation.grid, _changed(state, earlier)
            numbers = grid.node_numbers()
            nodes = np.array([numbers.get(offer.node.strip(), -1) for offer in offers], dtype=np.intp)
            usable = (nodes >= 0) & state.situation.modelled[nodes]
            if cut_off := [offer.id for offer, fits in zip(offers, usable, strict=True) if not fits]:
                notes.append(
                    f"not used while their nodes are cut off from the grid: the offers {listed(cut_off)}"
                )
            for column, period in ((n, own) for n, own in enumerate(state.periods) if own >= first_period):
                live = np.flatnonzero(usable & (first <= period) & (period <= last))
                moves = Moves(nodes[live], signs[live], sizes[live], prices[live])
                taken[live, period - 1], found = cheapest_relief(state.security, flows[:, column], moves)
                for node, price in (
                    zip(grid.nodes, found.tolist(), strict=True)
                    if found is not None and taken[:, period - 1].any()
                    else ()
                ):
                    if price == price:
                        nodal.setdefault(node.id, [None] * self._periods)[period - 1] = round(price, 4)
        changes: dict[str, Floats] = {}
        for n in np.flatnonzero(taken.any(axis=1)).tolist():
            changes[offers[n].node.strip()] = changes.get(offers[n].node.strip(), 0.0) + signs[n] * taken[n]
        listed_changes = {node: (own + 0.0).tolist() for node, own in changes.items()}
        costs, before = (signs * prices) @ taken * self._hours, self.overloads(*earlier)
        if gainful := sorted({*np.flatnonzero(taken.any(axis=0)) + 1} - {own.period for own in before}):
            notes.append(
                f"crossing offers are activated without an overload in period {', '.join(map(str, gainful))}"
            )
        if unseen := sorted(
            {*range(1, self._periods + 1)} - {n for state in self._states for n in state.periods}
        ):
            notes.append(
                f"not looked at, as there is no grid for them: the periods {', '.join(map(str, unseen))}"
            )
        return Relief(
            cost=costs.sum(),
            costs=costs.tolist(),
            activated={
                offer.id: own[span[0] - 1] if len(span) == 1 else own
                for offer, span, own in zip(offers, spans, taken.tolist(), strict=True)
            },
            changes=listed_changes,
            prices=nodal,
            overloads_before=before,
            overloads=self.overloads(*earlier, listed_changes),
            notes=list(dict.fromkeys(notes)),
        )

    @staticmethod
    def faults(nodes: Container[str], offers: Sequence[RedispatchOffer], periods: int) -> Iterator[str]:
        counts = Counter(offer.id for offer in offers)
        yield from (f"two offers have the id {shown(name)}" for name, count in counts.items() if count > 1)
        for offer in offers:
            if offer.node.strip() not in nodes:
                yield f"offer {shown(offer.id)}: the grid has no node {shown(offer.node)}"
            elif offer.period is None and offer.periods > 1:
                yield f"offer {shown(offer.id)}: `periods` needs a `period`"
            elif offer.period and offer.period + offer.periods - 1 > periods:
                yield f"offer {shown(offer.id)}: it goes past period {periods}, which is the last"

    def picture(self, reliefs: Sequence[Relief]) -> GridPicture:
        """Of the first period's grid, and every period in which it has the same nodes and branches."""
        grid, changes, rows = self._states[0].situation.grid, [own.changes for own in reliefs], {}
        frame = drawn(grid)
        for state in (own for own in self._states if drawn(own.situation.grid) == frame):
            before, after = (
                branch_loadings(state.security, own) for own in (state.flows, _changed(state, changes))
            )
            moved = _injections(state, changes).T.tolist()
            for period, *own in zip(state.periods, before, after, moved, strict=True):
                priced = [
                    r.prices for r in reliefs if any(p[period - 1] is not None for p in r.prices.values())
                ]
                prices = [
                    priced[-1][n.id][period - 1] if priced and n.id in priced[-1] else None
                    for n in grid.nodes
                ]
                rows[period] = (*own, prices)
        columns = zip(*(rows[period] for period in sorted(rows)), strict=True)
        parts = dict(zip(("before", "after", "changes", "prices"), map(list, columns), strict=True))
        return GridPicture(**frame | parts, periods=sorted(rows), cost=sum(own.cost for own in reliefs))


def _injections(state: _State, changes: Iterable[Changes]) -> Floats:
    numbers, columns = state.situation.grid.node_numbers(), np.array(state.periods) - 1
    added = np.zeros((len(state.situation.grid.nodes), len(columns)))
    for node, megawatts in (own for part in changes for own in part.items() if own[0] in numbers):
        added[numbers[node]] += np.asarray(megawatts)[columns]
    return added


def _changed(state: _State, changes: Iterable[Changes]) -> Floats:
    return state.flows + state.situation.load_flow.shifted(_injections(state, changes))
