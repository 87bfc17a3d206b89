"""One case under one scenario. A job carries its files with it, as a worker may be on another machine."""

import hashlib
import zlib
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Self

from fmc._errors import AuctionFailed
from fmc._study import tables
from fmc._study.messages import Overload, Record, Run, Scenario, Surplus
from fmc._study.networks import Patterns, under
from fmc._study.overloads import Overloaded, clear_overloaded
from fmc._study.redispatch import redispatched
from fmc._study.siting import Sited, Siting
from fmc._verify import verify
from fmc_lib.clearing import clear_directly, zone_books
from fmc_lib.clearing.book import surpluses
from fmc_lib.clearing.trade import ClearingFailed, ImpossibleDomain
from fmc_lib.files import Source, parse_file, read_source
from fmc_lib.solver import SolverFailed
from fmc_schemas import Case, InvalidInput
from fmc_schemas.welfare import tariffs_paid


@dataclass(frozen=True)
class Packed:
    name: str
    digest: str
    content: bytes

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls.of(str(path), read_source(path).content)

    @classmethod
    def of(cls, name: str, content: bytes) -> Self:
        return cls(name, hashlib.sha256(content).hexdigest(), zlib.compress(content, 1))

    def case(self) -> Case:
        return parse_file(Case, Source(self.name, zlib.decompress(self.content)))

    def sited(self) -> Sited:
        return Sited.model_validate_json(zlib.decompress(self.content))


@dataclass(frozen=True)
class Job:
    stem: str
    scenario: Scenario
    time_limit: float
    case: Packed
    domain: Packed | None  # Or what `siting` has read, for a scenario on a grid.

    @property
    def fingerprint(self) -> str:
        """Of all that the outcome depends on."""
        terms = self.scenario.model_dump_json(
            exclude={
                "domain": True,
                "ntc_domain": True,
                "emps": {"file", "write_results"},
                "grid": {"file", "zones", "sites"},
            }
        )
        parts = (
            version("flowcouple"),
            terms,
            self.time_limit,
            self.case.digest,
            self.domain and self.domain.digest,
        )
        return hashlib.sha256(repr(parts).encode()).hexdigest()


@dataclass(frozen=True)
class Done:
    record: Record
    files: dict[str, bytes] = field(default_factory=dict)  # by table


def failure(reason: object) -> Done:
    return Done(Record(fingerprint="", run=Run(status="failed", failure=str(reason))))


def run(job: Job) -> Done:
    try:
        return _run(job)
    except (InvalidInput, ClearingFailed, AuctionFailed, SolverFailed) as error:
        return failure(error)


def _run(job: Job) -> Done:
    patterns, price = Patterns(job.scenario), job.scenario.overload_penalty
    siting, on_grid = None, job.scenario.grid
    if on_grid and job.domain:
        siting = Siting(job.domain.sited(), on_grid, job.case.case(), patterns.notes.append)
        case = under(job.scenario, siting.case, None, patterns)
    else:
        case = under(job.scenario, job.case.case(), job.domain.case() if job.domain else None, patterns)
    books = zone_books(case)
    try:
        result = clear_directly(case, case.network, case.price_difference_bids, books, job.time_limit)
        found = Overloaded(case, result, {}, 0.0)
    except ImpossibleDomain:
        if price is None:
            raise
        found = clear_overloaded(case, books, price, job.time_limit)
    result = found.result
    if faults := verify(found.case, result):
        raise AuctionFailed("\n".join(["the result breaks the rules:", *faults[:20]]))
    rows = {
        "constraints": list(tables.constraint_rows(found.case, result, found.megawatts)),
        "zones": list(tables.zone_rows(result)),
    }
    gains: dict[str, tuple[float, float]] = {}
    for (zone, _), book in books.items():
        before, own = gains.get(zone, (0.0, 0.0)), surpluses(book, result.accepted[zone], result.prices[zone])
        gains[zone] = before[0] + own[0], before[1] + own[1]
    totals = result.model_dump(include=set(Run.model_fields))
    if siting and on_grid:
        totals["redispatch_cost"], totals["unrelieved"] = redispatched(siting, result, on_grid.markup)
    record = Record(
        fingerprint=job.fingerprint,
        run=Run(**totals, penalty=found.penalty or None, tariffs=tariffs_paid(case, case.network, result)),
        zones={
            zone: Surplus(consumer_surplus=consumers * case.hours, producer_surplus=producers * case.hours)
            for zone, (consumers, producers) in gains.items()
        },
        bottlenecks=tables.bottlenecks(rows["constraints"], case.hours),
        overloads=[
            Overload(case=job.stem, region=region, id=name, period=period, megawatts=megawatts)
            for (region, name, period), megawatts in found.megawatts.items()
        ],
        matched=sorted(patterns.matched),
        notes=patterns.notes,
    )
    return Done(
        record,
        {name: tables.as_parquet(name, own, job.scenario.name, job.stem, case) for name, own in rows.items()},
    )
