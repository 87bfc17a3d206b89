"""A region's rows: each monitored element, in each direction, intact and after each outage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.domain import Sieve, presolve
from fmc_lib.grid import Note, Outage, plain_name
from fmc_schemas import Constraint
from fmc_schemas.capacity import CapacityRules, ValidationCut, ZoneLimit
from fmc_schemas.faults import InvalidInput, shown
from fmc_tso.capacity._margins import minimum_adjustment, remaining_margin
from fmc_tso.capacity._situation import Situation

MOST_PAIRS = 20_000_000
MOST_ROWS = 1_000_000
_ROWS_BETWEEN_PRESOLVES = 20_000
_INTACT, _NO_BRANCH = -1, -1


@dataclass(frozen=True)
class _Rows:
    branch: Ints
    outage: Ints  # for a zone's limit, its number among the limits
    sign: Floats
    ptdf: Floats
    terms: Floats  # fmax, frm, fref, f0, fuaf, amr, cut
    ram: Floats

    def __len__(self) -> int:
        return len(self.ram)

    def only(self, wanted: Flags | Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[wanted] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


class RegionRows:
    def __init__(
        self,
        situation: Situation,
        hubs: list[int],
        rules: CapacityRules,
        cuts: Sequence[ValidationCut],
        owner: str | None,
        note: Note,
    ) -> None:
        """With an `owner`, the rows of other TSOs are left to them."""
        self._situation, self._hubs, self._rules, self._owner, self._note = (
            situation,
            hubs,
            rules,
            owner,
            note,
        )
        self._names = [situation.hubs[hub] for hub in hubs]
        self._real = sum(hub < len(situation.zones) for hub in hubs)
        self._cuts = [(cut, situation.branches([cut.element], "validation cut")) for cut in cuts]
        self._cuts_used: set[int] = set()
        self._outages: list[Outage] = []
        self._limits: list[tuple[str, str]] = []

    def constraints(self, limits: Sequence[ZoneLimit]) -> list[Constraint]:
        situation, flow = self._situation, self._situation.load_flow
        island = flow.islands[situation.keys[:, self._hubs[0]].argmax()]
        here = flow.islands[flow.start] == island
        monitored = [n for n in situation.monitored() if here[n] and self._owns(self._zone_of(n))]
        self._outages = [outage for outage in situation.outages() if here[list(outage.branches)].any()]
        if len(self._hubs) < 2:
            self._note(f"zone {shown(self._names[0])} has no AC border with another coupled zone")
            monitored = []
        if len(monitored) * len(self._outages) > MOST_PAIRS:
            raise InvalidInput(
                f"{len(monitored):,} elements under {len(self._outages):,} outages are past the limit of "
                f"{MOST_PAIRS:,} pairs; choose some with --contingencies or --elements"
            )
        rows = self._gathered(self._zone_limits(limits), np.array(monitored, dtype=np.intp))
        for n, (cut, branches) in enumerate(self._cuts):
            if n not in self._cuts_used and here[branches].any():
                self._note(f"the validation cut on {shown(cut.element)} meets no row")
        return [self._constraint(rows, n) for n in np.lexsort((-rows.sign, rows.outage, rows.branch))]

    def _owns(self, zone: str | None) -> bool:
        return self._owner is None or self._situation.grid.tsos.get(zone or "", self._owner) == self._owner

    def _zone_of(self, branch: int) -> str:
        """A tie line belongs to the zone of its start."""
        situation, flow = self._situation, self._situation.load_flow
        one, other = situation.node_zone[[flow.start[branch], flow.end[branch]]]
        return situation.zones[one if one >= 0 else other]

    def _gathered(self, limits: _Rows, monitored: Ints) -> _Rows:
        """Presolves as it goes, so that a large grid's rows are never all in memory."""
        parts, sieve, fresh = [limits], None, 0
        for rows in self._batches(monitored) if len(monitored) else ():
            parts.append(rows.only(sieve.may_bind(rows.ptdf, rows.ram)) if sieve else rows)
            fresh += len(parts[-1])
            if self._rules.presolve and fresh > _ROWS_BETWEEN_PRESOLVES:
                parts, fresh = [_presolved(parts)], 0
                sieve = Sieve(parts[0].ptdf, parts[0].ram)
            if sum(map(len, parts)) > MOST_ROWS:
                raise InvalidInput(
                    f"the domain has more than the limit of {MOST_ROWS:,} rows, as it is empty or not "
                    "presolved; choose some with --contingencies or --elements"
                )
        return _presolved(parts) if self._rules.presolve else _Rows.joined(parts)

    def _batches(self, monitored: Ints) -> Iterator[_Rows]:
        situation, flow = self._situation, self._situation.load_flow
        ptdf = flow.shifted(situation.keys[:, self._hubs])
        columns = np.column_stack([ptdf, situation.flows, situation.outside_flows])
        nodes, branches = situation.grid.nodes, [situation.grid.branches[n] for n in monitored]
        ends = [{nodes[branch.start].zone, nodes[branch.end].zone} - {None} for branch in branches]
        elements = monitored, np.array([b.limit for b in branches]), np.array([len(e) > 1 for e in ends])
        yield self._rows(columns[monitored][None], _INTACT, *elements)
        for first, after in flow.after([outage.branches for outage in self._outages], columns, monitored):
            yield self._rows(after, first, *elements)

    def _rows(self, flows: Floats, first: int, monitored: Ints, limits: Floats, crossing: Flags) -> _Rows:
        """`flows` is outage by element by column: the hubs' PTDFs, the reference flow, the outside flow."""
        counts = crossing | (self._sensitivity(flows[..., :-2]) >= self._rules.threshold - 1e-12)
        for n, outage in enumerate(self._outages[first : first + len(flows)] if first != _INTACT else ()):
            counts[n] &= (monitored[:, None] != np.array(outage.branches)).all(axis=1)
        outages, elements = (np.repeat(index, 2) for index in np.nonzero(counts))
        sign = np.tile([1.0, -1.0], len(elements) // 2)
        signed = flows[outages, elements] * sign[:, None]
        ptdf, fref, fuaf = signed[:, :-2].round(12) + 0.0, signed[:, -2], signed[:, -1]
        fmax, branch, outage_numbers = limits[elements], monitored[elements], first + outages
        frm, f0 = self._rules.frm * fmax, fref - ptdf @ self._situation.positions[self._hubs]
        amr = minimum_adjustment(fmax, frm, f0, fuaf, self._rules.min_ram)
        cut = np.zeros(len(sign))
        for n, applies in enumerate(self._cuts_on(branch, outage_numbers, sign)):
            cut += applies * self._cuts[n][0].megawatts
            self._cuts_used |= {n} if applies.any() else set()
        terms = np.column_stack([fmax, frm, fref, f0, fuaf, amr, cut])
        return _Rows(branch, outage_numbers, sign, ptdf, terms, remaining_margin(fmax, frm, f0, amr, cut))

    def _sensitivity(self, ptdf: Floats) -> Floats:
        """The greatest PTDF of an exchange between two zones or hubs on X-nodes, or over a DC link."""
        on_x_nodes = [n for n, hub in enumerate(self._names) if hub in self._situation.x_hubs]
        greatest: Floats = np.ptp(ptdf[..., [*range(self._real), *on_x_nodes]], axis=-1)
        for link in self._situation.links:
            hubs = [self._situation.hub(link, end) for end in (link.start, link.end)]
            if ends := [self._names.index(hub) for hub in hubs if hub in self._names]:
                among = ends if len(ends) == 2 else [*ends, *range(self._real)]
                greatest = np.maximum(greatest, np.ptp(ptdf[..., among], axis=-1))
        return greatest

    def _cuts_on(self, branch: Ints, outage: Ints, sign: Floats) -> Iterator[Flags]:
        for cut, branches in self._cuts:
            applies = np.isin(branch, branches)
            if cut.direction:
                applies &= sign == (1 if cut.direction == "direct" else -1)
            if name := cut.contingency:
                named = [n for n, o in enumerate(self._outages) if plain_name(o.name) == plain_name(name)]
                applies &= np.isin(outage, named)
            yield applies

    def _zone_limits(self, limits: Sequence[ZoneLimit]) -> _Rows:
        tightest: dict[tuple[str, str], float] = {}
        for limit in limits:
            for way, megawatts in (("export", limit.max_export), ("import", limit.max_import)):
                if megawatts is not None and limit.zone in self._names and self._owns(limit.zone):
                    tightest[limit.zone, way] = min(megawatts, tightest.get((limit.zone, way), np.inf))
        self._limits, count = list(tightest), len(tightest)
        sign = np.array([1.0 if way == "export" else -1.0 for _, way in tightest])
        ptdf = (
            np.eye(len(self._hubs))[[self._names.index(zone) for zone, _ in tightest]] * sign[:, None] + 0.0
        )
        ram = np.array(list(tightest.values()))
        return _Rows(np.full(count, _NO_BRANCH), np.arange(count), sign, ptdf, np.zeros((count, 7)), ram)

    def _constraint(self, rows: _Rows, n: int) -> Constraint:
        grid, branch, outage = self._situation.grid, int(rows.branch[n]), int(rows.outage[n])
        row: dict[str, Any] = {"ram": round(float(rows.ram[n]), 9) + 0.0}
        row["ptdf"] = dict(zip(self._names, rows.ptdf[n].tolist(), strict=True))
        if branch == _NO_BRANCH:
            zone, way = self._limits[outage]
            return Constraint(id=f"{zone} {way} limit", tso=grid.tsos.get(zone, self._owner), **row)
        element, direction = grid.branches[branch].id, "direct" if rows.sign[n] > 0 else "opposite"
        contingency = None if outage == _INTACT else self._outages[outage].name
        *terms, cut = (rows.terms[n].round(9) + 0.0).tolist()
        row |= dict(zip(("fmax", "frm", "fref", "f0", "fuaf", "amr"), terms, strict=True))
        if cut:
            applying = self._cuts_on(rows.branch[[n]], rows.outage[[n]], rows.sign[[n]])
            reasons = [own.reason for (own, _), yes in zip(self._cuts, applying, strict=True) if yes[0]]
            row |= {"cut": cut, "cut_reason": "; ".join(reasons)[:1000]}
        row |= {"element": element, "contingency": contingency, "direction": direction}
        name = f"{element} {direction}" + (f" without {contingency}" if contingency else "")
        return Constraint(id=name, tso=grid.tsos.get(self._zone_of(branch), self._owner), **row)


def _presolved(parts: Sequence[_Rows]) -> _Rows:
    rows = _Rows.joined(parts)
    return rows.only(presolve(rows.ptdf, rows.ram))
