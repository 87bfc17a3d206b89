"""A grid's cheapest dispatch with its nodal prices, and redispatch."""

from typing import Annotated, Literal

from pydantic import Field

from fmc_schemas.base import ABSENT, MOST_QUANTITY, UNUSED, Id, Message, Number, Period, Price
from fmc_schemas.capacity import Loading
from fmc_schemas.money import Money

Direction = Literal["up", "down"]
Offered = Annotated[Number, Field(ge=0, le=MOST_QUANTITY, description="MW")]


class BindingLimit(Message):
    """A limit that the dispatch stands at, and what it adds to each price."""

    element: str
    contingency: str | None = Field(None, description="Absent in the intact grid")
    kind: Literal["flow", "angle"] = "flow"
    limit: float = Field(description="MW; with AC, MVA or degrees")
    shadow_price: float = Field(description="EUR an hour saved by one more unit of the limit")
    parts: dict[str, float] = Field(description="Node to EUR/MWh")


class Dispatch(Message):
    """A price is its `energy`, `congestion`, `losses` and `voltage` together. All are EUR/MWh, by node."""

    model: Literal["dc", "ac"]
    optimum: Literal["global", "local"]
    cost: float = Field(description="EUR an hour")
    prices: dict[str, float]
    hubs: list[str] = Field(description="One for each AC island")
    energy: dict[str, float] = Field(description="The price at the hub")
    congestion: dict[str, float] = Field(description="The sum of the constraints' parts")
    losses: dict[str, float] | None = None
    voltage: dict[str, float] | None = Field(None, description="From limits on voltage and reactive power")
    tariffs: dict[str, float] = Field(description="What input pays beside the hub's price, and output gets")
    constraints: list[BindingLimit]
    generation: dict[str, float] = Field(description="Generator to MW")
    link_flows: dict[str, float] = Field(description="DC link to MW sent")
    flows: dict[str, float] = Field(description="Branch to MW at its start")
    lost_megawatts: float | None = None
    reactive_power: dict[str, float] | None = Field(None, description="Generator to Mvar")
    voltages: dict[str, float] | None = Field(None, description="Node to per unit")
    angles: dict[str, float] | None = Field(None, description="Node to degrees")
    notes: list[str] = Field(default_factory=list)


class RedispatchOffer(Message):
    """`up` is paid its price, and `down` pays its price back. Any part may be activated."""

    id: Id
    participant: Id | None = Field(None, exclude_if=ABSENT, description="By default the caller")
    node: Id
    direction: Direction
    quantity: Offered
    price: Price = Field(description="EUR/MWh")
    period: Period | None = Field(None, exclude_if=ABSENT, description="Absent: each period of the day")
    periods: Period = Field(1, description="It holds in each of so many, from `period`")

    def covered(self, periods_in_day: int) -> range:
        return range(self.period, self.period + self.periods) if self.period else range(1, periods_in_day + 1)


class RedispatchOffers(Message):
    offers: list[RedispatchOffer]


class Relief(Message):
    """The cheapest balanced change that leaves the least overload."""

    cost: float = Field(description="EUR")
    costs: list[float] = Field(description="In each period")
    activated: dict[str, float | list[float]] = Field(
        description="Offer to MW; for one that holds in several periods, in each of the day's"
    )
    changes: dict[str, list[float]] = Field(description="Node to MW more in each period")
    prices: dict[str, list[float | None]] = Field(
        description="Node to the cost of one more MWh there; null where nothing is activated, or too little"
    )
    overloads_before: list[Loading]
    overloads: list[Loading] = Field(description="Those that no offer can remove")
    notes: list[str] = Field(default_factory=list, exclude_if=UNUSED)


class RedispatchPlan(Relief):
    """It adds to the day's earlier plans. Offers go by references that name nobody."""

    number: int = Field(description="From 1")
    basis: str = Field(description="A digest of the schedules that it was made for")
    first_period: int
    paid: dict[str, Money] = Field(description="TSO to what it pays for the offers in its zones")
    shares: dict[str, Money] = Field(description="TSO to the cost that it bears in the end")


def is_repeat(plan: RedispatchPlan, last: RedispatchPlan) -> bool:
    """It would change nothing, and says nothing that the last has not."""
    return not plan.changes and plan.basis == last.basis


class RedispatchPlans(Message):
    plans: list[RedispatchPlan]


class RedispatchPool(Message):
    """What a TSO brings to a joint plan: what is left of its offers, without their owners."""

    has_grid: bool
    basis: str
    plans: int = Field(description="How many are firm")
    last: RedispatchPlan | None = None
    offers: list[RedispatchOffer]


class RedispatchRequest(RedispatchOffers):
    first_period: Period


class Activated(Message):
    """What a provider must deliver, or hold back."""

    id: str = Field(description="Of its offer or bid")
    participant: str
    zone: str
    node: str | None = Field(None, exclude_if=ABSENT)
    period: int
    direction: Direction
    megawatts: float
    price: float = Field(description="EUR/MWh that it is paid if `up`, and pays if `down`")

    @property
    def delivered(self) -> float:
        return self.megawatts if self.direction == "up" else -self.megawatts


class Activations(Message):
    activations: list[Activated]


class DrawnBranch(Message):
    id: str
    start: int
    end: int
    limit: float | None


class GridPicture(Message):
    """Loadings are shares of the limit under the worst outage, by period and branch."""

    nodes: list[str]
    zones: list[str | None] = Field(description="Of each node")
    branches: list[DrawnBranch]
    periods: list[int]
    before: list[list[float | None]] | None
    after: list[list[float | None]]
    prices: list[list[float | None]] = Field(description="By period and node")
    changes: list[list[float]] | None = Field(description="MW by period and node")
    cost: float
