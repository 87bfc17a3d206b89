"""Lowers and raises what is left of a network. Nothing passes 0, so the trades so far always fit."""

from collections.abc import Iterable, Iterator, Sequence

from fmc_schemas import Constraint, Network
from fmc_schemas.base import MOST_CAPACITY, each_period
from fmc_schemas.faults import place, refuse, shown
from fmc_schemas.remaining import (
    Adjustment,
    CapacityChange,
    ConstraintAdjustment,
    LimitAdjustment,
    LinkAdjustment,
)


def with_changes(left: Network, changes: Iterable[CapacityChange], periods: int) -> Network:
    """`left` comes from `remaining`, so each row has a period. A change that does not fit is refused."""
    for change in changes:
        draft = _Draft(left, periods, change.reason)
        refuse(list(draft.apply(change)))
        left = draft.network()
    return left


def closed_before(left: Network, first_period: int, periods: int) -> Network:
    """Without this, an auction could send power round a loop of links in a period that is not traded."""
    if first_period == 1 or not left.links:
        return left
    links = [LinkAdjustment(id=link.id, periods=list(range(1, first_period)), to=0) for link in left.links]
    return with_changes(left, [CapacityChange(reason="not traded", links=links)], periods)


class _Draft:
    """Each method changes one thing, and yields what is wrong with the adjustment instead."""

    def __init__(self, left: Network, periods: int, reason: str) -> None:
        self._left, self._periods, self._reason = left, periods, reason
        self._links = {link.id: link for link in left.links}
        self._limits = {limit.id: limit for limit in left.limits}
        self._rows = {region.id: list(region.constraints) for region in left.regions}
        # By id, region and period, where a row is.
        self._places: dict[str, dict[str, dict[int, int]]] = {}
        for region, rows in self._rows.items():
            for n, row in enumerate(rows):
                self._places.setdefault(row.id, {}).setdefault(region, {})[row.period or 0] = n

    def apply(self, change: CapacityChange) -> Iterator[str]:
        for n, row in enumerate(change.constraints):
            yield from (f"{place(('constraints', n), row.id)}: {fault}" for fault in self._row(row))
        for n, link in enumerate(change.links):
            yield from (f"{place(('links', n), link.id)}: {fault}" for fault in self._link(link))
        for n, limit in enumerate(change.limits):
            yield from (f"{place(('limits', n), limit.id)}: {fault}" for fault in self._limit(limit))

    def network(self) -> Network:
        regions = [own.model_copy(update={"constraints": self._rows[own.id]}) for own in self._left.regions]
        links, limits = list(self._links.values()), list(self._limits.values())
        return self._left.model_copy(update={"regions": regions, "links": links, "limits": limits})

    def _row(self, asked: ConstraintAdjustment) -> Iterator[str]:
        homes = [region for region in self._places.get(asked.id, ()) if asked.region in (None, region)]
        if not homes:
            where = f" in region {shown(asked.region)}" if asked.region else ""
            yield f"this TSO has no such constraint{where}"
        elif len(homes) > 1:
            yield f"regions {shown(homes[0])} and {shown(homes[1])} both have it; give 'region'"
        else:
            rows, places = self._rows[homes[0]], self._places[asked.id][homes[0]]
            for period in sorted(set(asked.periods or places)):
                if period in places:
                    rows[places[period]] = self._cut(rows[places[period]], asked)
                else:
                    yield f"it has no row in period {period}"

    def _cut(self, row: Constraint, asked: Adjustment) -> Constraint:
        ram = _moved(row.ram, asked)
        cut = min(max((row.cut or 0.0) + row.ram - ram, -MOST_CAPACITY), MOST_CAPACITY)
        return row.model_copy(update={"ram": ram, "cut": float(cut), "cut_reason": self._reason})

    def _link(self, asked: LinkAdjustment) -> Iterator[str]:
        if (link := self._links.get(asked.id)) is None:
            yield "there is no such link"
            return
        yield from self._period_faults(asked)
        ways = [f"capacity_{way}" for way in ("forward", "backward") if asked.direction in (None, way)]
        moved = {way: self._series(getattr(link, way), asked) for way in ways}
        self._links[link.id] = link.model_copy(update=moved)

    def _limit(self, asked: LimitAdjustment) -> Iterator[str]:
        if (limit := self._limits.get(asked.id)) is None:
            yield "this TSO has no such limit"
        elif (bound := getattr(limit, asked.bound)) is None:
            yield f"it has no {asked.bound}"
        else:
            yield from self._period_faults(asked)
            moved = self._series(bound, asked, -1 if asked.bound == "min" else 1)
            self._limits[limit.id] = limit.model_copy(update={asked.bound: moved})

    def _period_faults(self, asked: Adjustment) -> Iterator[str]:
        if (last := max(asked.periods or [1])) > self._periods:
            yield f"period {last} is past the last period, {self._periods}"

    def _series(self, values: float | list[float], asked: Adjustment, sign: int = 1) -> Sequence[float]:
        chosen = set(asked.periods or range(1, self._periods + 1))
        return [
            sign * _moved(sign * value, asked) + 0.0 if period in chosen else value
            for period, value in enumerate(each_period(values, self._periods), 1)
        ]


def _moved(room: float, asked: Adjustment) -> float:
    wanted = room + (asked.by or 0.0) if asked.to is None else asked.to
    return float(min(max(0.0, wanted), MOST_CAPACITY))
