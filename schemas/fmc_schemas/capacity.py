"""What a TSO decides about its capacity calculation, and what it publishes beside the domain."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool

from fmc_schemas.base import MOST_CAPACITY, MOST_PRICE, UNUSED, Id, Message, Number, OneOrEach, Period
from fmc_schemas.network import Capacity, Limit, Link, LongTermAllocation

Horizon = Literal["year", "month", "d-2"]
_Megawatts = Annotated[Number, Field(ge=0, le=MOST_CAPACITY)]
_Tariff = Annotated[Number, Field(ge=0, le=MOST_PRICE)]
_Periods = Annotated[list[Period] | None, Field(description="Absent: every period")]


class Contingency(Message):
    """Branches that fail together."""

    id: Id
    elements: list[Id] = Field(min_length=1, max_length=100)


class PlannedOutage(Message):
    element: Id = Field(description="A branch or a DC link")
    periods: _Periods = None


class ZoneLimit(Message):
    """A row of the domain, on a zone's position in its region. A `Limit` also counts its links."""

    zone: Id
    max_import: _Megawatts | None = None
    max_export: _Megawatts | None = None
    periods: _Periods = None


class ValidationCut(Message):
    """Margin that the TSO withholds after the calculation."""

    element: Id
    contingency: Id | None = Field(None, description="Absent: the base case and every contingency")
    direction: Literal["direct", "opposite"] | None = Field(None, description="Absent: both")
    periods: _Periods = None
    megawatts: _Megawatts
    reason: Annotated[Id, Field(pattern=r"^[^\x00]*[^\s\x00][^\x00]*$")]


class BorderExchange(Message):
    from_zone: Id = Field(alias="from")
    to_zone: Id = Field(alias="to")
    megawatts: Capacity = Field(description="One number, or one for each period")


class CapacityRules(Message):
    """How a grid becomes a domain."""

    frm: Number = Field(0.1, ge=0, lt=1, description="The reliability margin, as a share of Fmax")
    min_ram: Number = Field(0.7, ge=0, le=1, description="The share of Fmax kept for trade; 0 turns it off")
    threshold: Number = Field(
        0.05, ge=0, le=2, description="The zone-to-zone PTDF that makes an element count"
    )
    shift_key: Literal["generation", "capacity", "flat"] = Field(
        "generation", description="For the zones that no GLSK file covers"
    )
    contingencies: Literal["all", "none"] | list[Contingency] = "all"
    elements: list[Id] | None = Field(None, description="The branches to monitor; absent: all with a limit")
    region: list[Id] | None = Field(None, min_length=1, description="The zones to couple; absent: all")
    planned_outages: list[PlannedOutage] = Field(default_factory=list)
    zone_limits: list[ZoneLimit] = Field(default_factory=list)
    cuts: list[ValidationCut] = Field(default_factory=list)
    nominations: list[BorderExchange] = Field(default_factory=list, description="Of long-term rights")
    limits: list[Limit] = Field(default_factory=list, exclude_if=UNUSED, description="Bounds and ramps")
    tariffs: dict[Id, OneOrEach[_Tariff]] = Field(
        default_factory=dict, exclude_if=UNUSED, description="A DC link of the grid to EUR/MWh"
    )
    presolve: StrictBool = True


class Calculation(Message):
    """Asks a TSO to work a domain out from grids that it holds."""

    grid: Id | None = Field(None, description="For every period that `grids` does not name")
    grids: dict[Id, list[Period]] = Field(default_factory=dict, description="Grid to its periods")
    rules: CapacityRules = Field(default_factory=lambda: CapacityRules())
    links: list[Link] = Field(default_factory=list, description="Borders beyond the grid, for an auction")
    lta: list[LongTermAllocation] = Field(default_factory=list, description="To include, for an auction")


class StandingForecast(Message):
    horizon: Horizon
    days_before: int = Field(ge=1, le=366, strict=True, description="Before its delivery begins")
    calculation: Calculation


class StandingInstructions(Message):
    """What a TSO calculates and publishes by itself, on its timetable."""

    domain: Calculation | None = Field(None, description="For each day that has no domain when it is due")
    minutes_before_gate: Number = Field(240, gt=0, le=31 * 24 * 60, description="When a domain is due")
    forecasts: list[StandingForecast] = Field(default_factory=list, max_length=3)


class GridSummary(Message):
    grid: str
    nodes: int
    branches: int
    zones: list[str]
    notes: list[str] = Field(description="What was not modelled, or was modelled in another way")


class Version(Message):
    """One publication of a domain or a forecast. Earlier ones stay readable."""

    version: int
    published_at: str = Field(description="UTC")
    fallback_periods: dict[int, Literal["spanning", "default"]] = Field(default_factory=dict)
    notes: list[str] = Field(default_factory=list)


class Versions(Message):
    versions: list[Version]


class ReferencePositions(Message):
    """S5: the net positions that the day is expected to bring."""

    net_positions: dict[Id, list[Annotated[Number, Field(ge=-MOST_CAPACITY, le=MOST_CAPACITY)]]]
    source: Literal["forecast", "like_days", "none"] = "forecast"
    like_days: list[str] = Field(default_factory=list)


class Loading(Message):
    """An element's greatest flow in one period."""

    element: str
    period: int
    contingency: str | None = Field(None, description="The worst one; absent if the base case is as bad")
    base_flow: float = Field(description="MW in the intact grid")
    flow: float = Field(description="MW after the contingency")
    fmax: float
    loading: float = Field(description="The size of `flow` as a share of Fmax")


class NodalFlows(Message):
    """S8: the firm schedule, put back on the grid."""

    border_flows: dict[str, list[float | None]] = Field(
        description="'A>B' to MW over AC branches; null for a period without a grid"
    )
    loadings: list[Loading] = Field(description="The most loaded elements of each period")
    overloads: list[Loading] = Field(description="Every element that is loaded beyond Fmax")
