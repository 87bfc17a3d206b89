"""A study's runs, added up in a fixed order, so that no figure depends on which worker came first."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

from pydantic import BaseModel

from fmc._study.messages import Bottleneck, Overload, Record, Run, Scenario, ScenarioSummary, Surplus

M = TypeVar("M", bound=BaseModel)


class Totals:
    def __init__(self, scenario: Scenario, records: Iterable[tuple[str, Record]]) -> None:
        self.runs: dict[str, Run] = {}
        self._scenario, self._matched = scenario, set[str]()
        self._notes: set[str] = set()
        self._zones: dict[str, Surplus] = {}
        self._bottlenecks: dict[tuple[str, str, str], Bottleneck] = {}
        self._overloads: list[Overload] = []
        for stem, record in records:
            self.runs[stem] = record.run
            self._matched.update(record.matched)
            self._notes.update(record.notes)
            self._overloads += record.overloads
            for zone, surplus in record.zones.items():
                self._zones[zone] = _added(self._zones.get(zone), surplus)
            for row in record.bottlenecks:
                key = row.id, row.kind, row.region or ""
                self._bottlenecks[key] = _added(self._bottlenecks.get(key), row)

    def summary(self, base: Mapping[str, Run]) -> ScenarioSummary:
        pairs = [(run.welfare, base[stem].welfare) for stem, run in self.runs.items()]
        welfare, on_grid = sum(run.welfare or 0.0 for run in self.runs.values()), self._scenario.grid
        cost = sum(run.redispatch_cost or 0.0 for run in self.runs.values())
        return ScenarioSummary(
            cases=self.runs,
            welfare=welfare,
            redispatch_cost=cost if on_grid else None,
            net_welfare=welfare - cost if on_grid else None,
            unrelieved=sum(run.unrelieved or 0 for run in self.runs.values()) if on_grid else None,
            gain=sum(ours - theirs for ours, theirs in pairs if ours is not None and theirs is not None),
            congestion_income=sum(run.congestion_income or 0.0 for run in self.runs.values()),
            tariffs=sum(run.tariffs for run in self.runs.values()),
            zones=dict(sorted(self._zones.items())),
            bottlenecks=sorted(self._bottlenecks.values(), key=lambda row: (-row.eur_per_mw, row.id)),
            overloads=self._overloads,
        )

    def notes(self) -> Iterator[str]:
        scenario = self._scenario
        yield from (f"scenario {scenario.name!r}: {note}" for note in sorted(self._notes))
        if any(run.status != "failed" for run in self.runs.values()):
            for pattern in sorted({*scenario.off, *scenario.on, *scenario.scale} - self._matched):
                yield f"scenario {scenario.name!r}: {pattern!r} names no constraint in any case"


def _added(total: M | None, part: M) -> M:
    if total is None:
        return part
    return total.model_copy(
        update={name: getattr(total, name) + value for name, value in part if isinstance(value, int | float)}
    )
