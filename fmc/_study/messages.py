"""What a study is asked, and what it finds."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, field_validator

from fmc_lib.files.emps import Reading
from fmc_schemas.auction import FIRST_YEAR, LAST_YEAR
from fmc_schemas.base import ABSENT, UNUSED, Id, Message, Number
from fmc_schemas.capacity import CapacityRules
from fmc_schemas.result import StopReason

BASE = "base"
NetworkKind = Literal["flow-based", "ntc", "isolated", "unconstrained"]
Penalty = Annotated[Number, Field(gt=0, le=10**6)]


class Emps(Reading):
    """A flow-based region from EMPS's `ptdf_constraints.h5`. A case's delivery day tells its week."""

    file: Id
    first_day: date = Field(description="The Monday on which the file's first week begins")
    scenarios: list[Annotated[int, Field(ge=1)]] = Field(default_factory=list, description="By default all")
    dc_links: list[Id] = Field(default_factory=list, description="The links within the region that stay")
    write_results: bool = Field(default=False, description="As FBMC.h5 and FBMCStats.dat")

    @field_validator("first_day")
    @classmethod
    def _monday(cls, day: date) -> date:
        if day.weekday() or not FIRST_YEAR <= day.year <= LAST_YEAR:
            raise ValueError(f"must be a Monday in the years {FIRST_YEAR} to {LAST_YEAR}")
        return day


class OnGrid(Message):
    """Orders stand at the grid's nodes, the domain is calculated from it, and overloads are redispatched."""

    file: Id
    zones: Id | None = Field(default=None, description="The case's zones in the grid, as for `--zones`")
    sites: Id | None = Field(default=None, description="A table of participant and node, and perhaps share")
    split: Id | None = Field(default=None, description="Other zones to clear in: a mapping file, or 'nodes'")
    rules: CapacityRules = Field(default_factory=lambda: CapacityRules.model_validate({}))
    markup: Number = Field(default=0.0, ge=0, le=10**6, description="EUR/MWh on each redispatched MWh")


class Scenario(Message):
    """A change to every case. Patterns name constraints and limits, with * and ? as wildcards."""

    name: Id
    domain: Id | None = Field(default=None, description="A case file whose network replaces the case's")
    emps: Emps | None = Field(default=None, exclude_if=ABSENT)
    grid: OnGrid | None = Field(default=None, exclude_if=ABSENT)
    merge: dict[Id, Id] = Field(default_factory=dict, description="Zone to the zone that it becomes part of")
    off: list[Id] = Field(default_factory=list, description="Patterns of the constraints to leave out")
    on: list[Id] = Field(default_factory=list, description="Patterns of those that stay in spite of `off`")
    scale: dict[Id, Annotated[Number, Field(ge=0, le=1000)]] = Field(
        default_factory=dict, description="Pattern to a factor for margins, links' capacities and limits"
    )
    network: NetworkKind = "flow-based"
    ntc_after: date | None = Field(default=None, description="The last flow-based delivery day")
    ntc_domain: Id | None = Field(
        default=None, description="A case file with the NTCs; else they are derived"
    )
    overload_penalty: Penalty | None = Field(default=None, description="EUR/MWh; by default the study's")

    def network_on(self, day: date) -> NetworkKind:
        switched = self.network == "flow-based" and self.ntc_after is not None and day > self.ntc_after
        return "ntc" if switched else self.network


class Scenarios(Message):
    scenarios: list[Scenario]


class Run(Message):
    """One case under one scenario."""

    status: Literal["converged", "time_limit", "iteration_limit", "failed"]
    stop_reason: StopReason | None = Field(default=None, exclude_if=ABSENT)
    welfare: float | None = None
    welfare_bound: float | None = None
    congestion_income: float | None = None
    penalty: float | None = Field(default=None, description="EUR for overloads, which `welfare` leaves out")
    tariffs: float = Field(default=0.0, exclude_if=UNUSED, description="EUR; a cost, paid out of the income")
    redispatch_cost: float | None = Field(default=None, exclude_if=ABSENT, description="EUR, on a grid")
    unrelieved: int | None = Field(default=None, exclude_if=ABSENT, description="Overloads that it leaves")
    failure: str | None = None


class Surplus(Message):
    consumer_surplus: float
    producer_surplus: float


class Bottleneck(Message):
    kind: Literal["constraint", "link", "limit"]
    region: str | None
    id: str
    periods_binding: int = Field(description="Those with a shadow price")
    shadow_price_sum: float = Field(description="EUR/MWh")
    eur_per_mw: float = Field(description="That sum, with each period weighted by its length")


class Overload(Message):
    case: str
    region: str
    id: str
    period: int
    megawatts: float


class Record(Message):
    """What is kept of a run, so that a study can resume."""

    format: Literal["fmc-study-run/1"] = "fmc-study-run/1"
    fingerprint: str
    run: Run
    zones: dict[str, Surplus] = Field(default_factory=dict)
    bottlenecks: list[Bottleneck] = Field(default_factory=list)
    overloads: list[Overload] = Field(default_factory=list)
    matched: list[str] = Field(
        default_factory=list, description="The scenario's patterns that named anything"
    )
    notes: list[str] = Field(default_factory=list, exclude_if=UNUSED)


class ScenarioSummary(Message):
    """Sums are in EUR, over the cases that cleared."""

    cases: dict[str, Run]
    welfare: float
    gain: float = Field(description="Over the base, in the cases that cleared under both")
    congestion_income: float
    tariffs: float = Field(default=0.0, exclude_if=UNUSED)
    redispatch_cost: float | None = Field(default=None, exclude_if=ABSENT)
    net_welfare: float | None = Field(default=None, exclude_if=ABSENT, description="Less the redispatch")
    unrelieved: int | None = Field(default=None, exclude_if=ABSENT)
    zones: dict[str, Surplus]
    bottlenecks: list[Bottleneck] = Field(description="The greatest `eur_per_mw` first")
    overloads: list[Overload]


class StudySummary(Message):
    format: Literal["fmc-study/1"] = "fmc-study/1"
    cases: dict[str, Run] = Field(description="By file stem, under the scenario 'base'")
    scenarios: dict[str, ScenarioSummary]
    notes: list[str]
