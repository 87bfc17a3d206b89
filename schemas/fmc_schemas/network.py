"""Bidding zones and the network that joins them."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, StrictBool, Tag

from fmc_schemas.base import ABSENT, MOST_CAPACITY, MOST_PTDF, Id, Message, Number, Period, Price, Text
from fmc_schemas.faults import ONE_NUMBER, ONE_PER_PERIOD

PRICE_MIN, PRICE_MAX = -600.0, 4000.0

_Flow = Annotated[Number, Field(ge=-MOST_CAPACITY, le=MOST_CAPACITY)]
_Limit = Annotated[Number, Field(ge=0, le=MOST_CAPACITY)]
Capacity = Annotated[
    Annotated[_Limit, Tag(ONE_NUMBER)] | Annotated[list[_Limit], Tag(ONE_PER_PERIOD)],
    Discriminator(lambda value: ONE_PER_PERIOD if isinstance(value, list | tuple) else ONE_NUMBER),
]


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


class Constraint(Message):
    """A network element under a contingency: PTDF times positions is at most RAM."""

    id: Id = Field(description="Unique in its region and period")
    period: Period | None = Field(default=None, exclude_if=ABSENT, description="Absent: every period")
    ram: _Flow = Field(description="Remaining available margin in MW; may be negative")
    ptdf: dict[Id, Annotated[Number, Field(ge=-MOST_PTDF, le=MOST_PTDF)]] = Field(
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


class Region(Message):
    """Zones that trade through one flow-based domain."""

    id: Id
    zones: list[Id] = Field(min_length=1, description="A zone is in at most one region")
    constraints: list[Constraint]
    lta: list[LongTermAllocation] = Field(default_factory=list)


class Link(Message):
    """An NTC border or a DC link."""

    id: Id
    from_zone: Id = Field(alias="from")
    to_zone: Id = Field(alias="to")
    capacity_forward: Capacity = Field(description="MW sent; one number, or one for each period")
    capacity_backward: Capacity = Field(description="MW sent; one number, or one for each period")
    loss: Number = Field(default=0.0, ge=0, lt=1, description="The share that does not arrive")


class Network(Message):
    """The capacity that the market may use."""

    regions: list[Region] = Field(default_factory=list)
    links: list[Link] = Field(default_factory=list)
