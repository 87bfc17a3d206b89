"""Bidding zones and the network that joins them."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool

from fmc_schemas.base import (
    ABSENT,
    MOST_CAPACITY,
    MOST_PRICE,
    MOST_PTDF,
    UNUSED,
    Id,
    Message,
    Number,
    OneOrEach,
    Period,
    Price,
    Text,
)

PRICE_MIN, PRICE_MAX = -600.0, 4000.0
_SENT = "MW sent; one number, or one for each period. Below 0, it forces at least that much the other way"
_RAMP = "From the period before"

_Flow = Annotated[Number, Field(ge=-MOST_CAPACITY, le=MOST_CAPACITY)]
_Limit = Annotated[Number, Field(ge=0, le=MOST_CAPACITY)]
_Factor = Annotated[Number, Field(ge=-MOST_PTDF, le=MOST_PTDF)]
_Tariff = Annotated[Number, Field(ge=0, le=MOST_PRICE)]
Capacity = OneOrEach[_Limit]


class Zone(Message):
    """A bidding zone, or one end of a DC link."""

    id: Id
    price_min: Price = Field(default=PRICE_MIN, description="EUR/MWh")
    price_max: Price = Field(default=PRICE_MAX, description="EUR/MWh")
    exchange: Id | None = Field(
        default=None, exclude_if=ABSENT, description="Zones that name the same exchange share its service"
    )
    tso: Text | None = Field(default=None, exclude_if=ABSENT)
    eic: Text | None = Field(default=None, exclude_if=ABSENT, description="Energy Identification Code")
    virtual: StrictBool = Field(default=False, description="An end of a DC link: no book, no price limits")

    @property
    def own_exchange(self) -> str:
        """Where its orders are, unless they name another."""
        return self.exchange or self.id


class Constraint(Message):
    """A network element under a contingency: PTDF times positions is at most RAM."""

    id: Id = Field(description="Unique in its region and period")
    period: Period | None = Field(default=None, exclude_if=ABSENT, description="Absent: every period")
    ram: _Flow = Field(description="Remaining available margin in MW; may be negative")
    ptdf: dict[Id, _Factor] = Field(
        description="Zone to MW of flow per MW of export; 0 for a zone that is left out"
    )
    tso: Text | None = Field(default=None, exclude_if=ABSENT)
    element: Text | None = Field(default=None, exclude_if=ABSENT, description="The monitored branch")
    contingency: Text | None = Field(default=None, exclude_if=ABSENT, description="Absent in the base case")
    direction: Literal["direct", "opposite"] | None = Field(default=None, exclude_if=ABSENT)
    fmax: _Flow | None = Field(default=None, exclude_if=ABSENT, description="Greatest flow in MW")
    frm: _Flow | None = Field(default=None, exclude_if=ABSENT, description="Reliability margin in MW")
    fref: _Flow | None = Field(default=None, exclude_if=ABSENT, description="Reference flow in MW")
    f0: _Flow | None = Field(default=None, exclude_if=ABSENT, description="MW of flow without exchanges")
    amr: _Flow | None = Field(default=None, exclude_if=ABSENT, description="MW added for the minimum RAM")
    fuaf: _Flow | None = Field(
        default=None, exclude_if=ABSENT, description="MW of exchanges outside the region"
    )
    fltn: _Flow | None = Field(
        default=None, exclude_if=ABSENT, description="MW of nominated long-term rights"
    )
    cut: _Flow | None = Field(default=None, exclude_if=ABSENT, description="MW that the TSO withholds")
    cut_reason: Text | None = Field(default=None, exclude_if=ABSENT)
    fallback: Literal["spanning", "default"] | None = Field(
        default=None, exclude_if=ABSENT, description="Where the period had no domain of its own"
    )


class LongTermAllocation(Message):
    """Capacity already sold on one border, in one direction, which the domain must include."""

    from_zone: Id = Field(alias="from")
    to_zone: Id = Field(alias="to")
    capacity: Capacity = Field(description="MW; one number, or one for each period")
    via: list[Id] | None = Field(
        default=None,
        exclude_if=ABSENT,
        description="The two virtual zones where the exchange leaves and re-enters the AC grid",
    )


class Border(Message):
    """Two neighbours in a region, between which an exchange is scheduled."""

    from_zone: Id = Field(alias="from")
    to_zone: Id = Field(alias="to")
    weight: Number = Field(
        default=1.0, ge=1e-6, le=1e6, description="Exchanges have the least sum of weight times MW squared"
    )

    @property
    def name(self) -> str:
        return f"{self.from_zone}>{self.to_zone}"


class Region(Message):
    """Zones that trade through one flow-based domain."""

    id: Id
    zones: list[Id] = Field(min_length=1, description="A zone is in at most one region")
    constraints: list[Constraint]
    lta: list[LongTermAllocation] = Field(default_factory=list)
    borders: list[Border] = Field(
        default_factory=list, exclude_if=UNUSED, description="If there are any, they connect all its zones"
    )


class Link(Message):
    """An NTC border or a DC link."""

    id: Id
    from_zone: Id = Field(alias="from")
    to_zone: Id = Field(alias="to")
    capacity_forward: OneOrEach[_Flow] = Field(description=_SENT)
    capacity_backward: OneOrEach[_Flow] = Field(description=_SENT)
    loss: Number = Field(default=0.0, ge=0, lt=1, description="The share that does not arrive")
    tariff: OneOrEach[_Tariff] = Field(default=0.0, exclude_if=UNUSED, description="EUR/MWh sent either way")


class Limit(Message):
    """Bounds and ramps on a sum of link flows and net positions. Each is MW: one number, or one a period."""

    id: Id
    links: dict[Id, _Factor] = Field(default_factory=dict, exclude_if=UNUSED, description="Link to factor")
    zones: dict[Id, _Factor] = Field(default_factory=dict, exclude_if=UNUSED, description="Zone to factor")
    min: OneOrEach[_Flow] | None = Field(default=None, exclude_if=ABSENT)
    max: OneOrEach[_Flow] | None = Field(default=None, exclude_if=ABSENT)
    ramp_up: OneOrEach[_Flow] | None = Field(default=None, exclude_if=ABSENT, description=_RAMP)
    ramp_down: OneOrEach[_Flow] | None = Field(default=None, exclude_if=ABSENT, description=_RAMP)
    initial: _Flow | None = Field(
        default=None, exclude_if=ABSENT, description="The sum before period 1, whose ramp is free without it"
    )


class Network(Message):
    """The capacity that the market may use."""

    regions: list[Region] = Field(default_factory=list)
    links: list[Link] = Field(default_factory=list)
    limits: list[Limit] = Field(default_factory=list, exclude_if=UNUSED)
    default_periods: list[Period] = Field(
        default_factory=list,
        exclude_if=UNUSED,
        description="Those of a default domain that has no rows to say so",
    )
