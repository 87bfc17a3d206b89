"""Offers by node, and the plans that make a day's schedules secure. Each plan adds to those before it."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import sqlalchemy as sa

from fmc_lib.errors import Conflict, Infeasible, NotFound, NotYet
from fmc_lib.grid import OVERLOAD_MW
from fmc_lib.ledger import exact
from fmc_lib.ledger.store import book_more, subject
from fmc_lib.service import Auctions, Caller
from fmc_lib.solver import SolverFailed
from fmc_lib.storage import Database
from fmc_schemas import Schedules
from fmc_schemas.base import each_period
from fmc_schemas.dispatch import (
    Activated,
    GridPicture,
    RedispatchOffer,
    RedispatchPlan,
    RedispatchPool,
    RedispatchRequest,
    is_repeat,
)
from fmc_schemas.faults import refuse, shown
from fmc_tso.activation.decisions import PLANS, changing, note_change, zones_of
from fmc_tso.activation.money import accounts, activation_lines
from fmc_tso.activation.offers import Offers, by_participant, require_plain_names
from fmc_tso.capacity.service import Domains
from fmc_tso.day.schedules import FirmSchedules
from fmc_tso.redispatch import GridDay, cost_lines, shared_cost
from fmc_tso.schedules import scheduled_flows
from fmc_tso.schedules.service import Scheduling
from fmc_tso.settings import TsoSettings

MARKET = "redispatch"


class Redispatch:
    def __init__(
        self,
        settings: TsoSettings,
        database: Database,
        known: Auctions,
        domains: Domains,
        auctioned: Scheduling,
        firm: FirmSchedules,
        on_activation: Callable[[str], None],
    ) -> None:
        self._settings, self._database, self._auctions, self._domains = settings, database, known, domains
        self._auctioned, self._firm, self._on_activation = auctioned, firm, on_activation
        self._offers = Offers(MARKET, RedispatchOffer, settings)

    def submit(self, day: str, caller: Caller, batch: Sequence[RedispatchOffer]) -> None:
        auction, settings = self._auctions.day_ahead(day), self._settings
        grouped, zones = by_participant(batch, caller, settings.max_quantity), self._node_zones(day)
        own = zones_of(auction, settings.tso)
        refuse(
            fault for offers in grouped.values() for fault in GridDay.faults(zones, offers, auction.periods)
        )
        refuse(
            f"offer {shown(offer.id)}: node {shown(offer.node)} is in none of this TSO's zones"
            for offer in batch
            if zones[offer.node.strip()] not in own
        )
        with changing(self._database, day) as connection:
            require_plain_names(connection, day, grouped, caller)
            for name, offers in grouped.items():
                self._offers.add(connection, day, self._offers.new(connection, day, name, offers))

    def offers(self, day: str, participant: str | None) -> list[RedispatchOffer]:
        self._auctions.day_ahead(day)
        with self._database.reading() as connection:
            return list(self._offers.read(connection, day, participant).values())

    def withdraw(self, day: str, participant: str | None, name: str) -> None:
        with changing(self._database, day) as connection:
            reference, _ = self._offers.find(connection, day, participant, name)
            plans = (plan for firm in (True, False) for plan in PLANS.read(connection, day, firm).values())
            if any(reference in plan.activated for plan in plans):
                raise Conflict(f"a plan activates the offer {name!r}")
            self._offers.withdraw(connection, day, reference)

    def activations(self, day: str, participant: str | None = None) -> list[Activated]:
        if not (plans := self._firm.plans(day)):
            return []
        with self._database.reading() as connection:
            offers = self._offers.read(connection, day, participant)
        periods, zones = self._auctions.day_ahead(day).periods, self._zones_if(day, offers)
        return [own for plan in plans for own in _activations(plan.activated, offers, zones, periods)]

    def picture(self, day: str) -> GridPicture:
        return self._grid_day(day).picture(self._firm.plans(day))

    def plan_alone(self, day: str, first_period: int) -> RedispatchPlan:
        pool = self.pool(day)
        plan = self.work_out(day, RedispatchRequest(offers=pool.offers, first_period=first_period))
        if pool.last and is_repeat(plan, pool.last):
            return pool.last
        plan = _in_force(plan)
        zones = self._node_zones(day)
        with changing(self._database, day) as connection:
            self._require_offers(connection, day, plan)
            PLANS.decide(connection, day, plan.number, plan)
            self._book(connection, day, plan, zones)
        self._on_activation(day)
        return plan

    def pool(self, day: str) -> RedispatchPool:
        periods, plans = self._auctions.day_ahead(day).periods, self._firm.plans(day)
        with self._database.reading() as connection:
            offers = self._offers.read(connection, day)
        return RedispatchPool(
            has_grid=self._domains.on_the_grid(day) is not None,
            basis=_digest(self._firm.with_balancing(day)),
            plans=len(plans),
            last=plans[-1] if plans else None,
            offers=[part for own in offers.items() for part in _left(*own, plans, periods)],
        )

    def work_out(self, day: str, request: RedispatchRequest) -> RedispatchPlan:
        """It stores nothing."""
        auction = self._auctions.day_ahead(day)
        earlier = self._firm.plans(day)
        schedules = self._firm.with_balancing(day)
        refuse(
            [f"first_period: the day's last is {auction.periods}"] * (request.first_period > auction.periods)
        )
        flows, zones, tsos = self._grid_day(day, schedules), self._node_zones(day), accounts(auction)
        try:
            relief = flows.relief(request.offers, [plan.changes for plan in earlier], request.first_period)
        except SolverFailed as error:
            raise NotYet(f"there is no plan: {error}") from None
        refuse(
            f"node {shown(o.node)} is in no zone" for o in request.offers if zones[o.node.strip()] not in tsos
        )
        offers = {offer.id: offer for offer in request.offers}
        payments = [
            (tsos[own.zone], own.period, exact(own.delivered, own.price, auction.hours))
            for own in _activations(relief.activated, offers, zones, auction.periods)
        ]
        paid, shares = shared_cost(
            relief, payments, lambda element: [tsos[zone] for zone in flows.zones_of(element) if zone in tsos]
        )
        terms = {
            "number": len(earlier) + 1,
            "basis": _digest(schedules),
            "first_period": request.first_period,
        }
        return RedispatchPlan(**dict(relief) | terms, paid=paid, shares=shares)

    def prepare(self, day: str, number: int, attempt: int | None, plan: RedispatchPlan) -> None:
        """A TSO that has a grid sees for itself that the plan leaves no more overload than it says."""
        earlier, schedules = self._firm.plans(day), self._firm.with_balancing(day)
        if (number, plan.number, plan.basis) != (len(earlier) + 1, number, _digest(schedules)):
            raise Conflict("the plan rests on other schedules or earlier plans than this TSO has now")
        periods = self._auctions.day_ahead(day).periods
        series = [
            plan.costs,
            *plan.changes.values(),
            *(own for own in plan.activated.values() if isinstance(own, list)),
        ]
        refuse([f"each list must have {periods} periods"] * any(len(own) != periods for own in series))
        if self._domains.on_the_grid(day):
            if strangers := sorted(plan.changes.keys() - self._node_zones(day).keys()):
                raise Infeasible([f"this TSO's grid has no node {shown(node)}" for node in strangers])
            named = {(own.period, own.element): abs(own.flow) for own in plan.overloads}
            if unnamed := [
                f"in its grid, {shown(own.element)} stays at {own.loading:.0%} in period {own.period}"
                for own in self._grid_day(day, schedules).overloads(*(p.changes for p in (*earlier, plan)))
                if abs(own.flow) > named.get((own.period, own.element), own.fmax) + OVERLOAD_MW
            ]:
                raise Infeasible(unnamed)
        plan = _in_force(plan)
        with changing(self._database, day) as connection:
            self._require_offers(connection, day, plan)
            PLANS.prepare(connection, day, number, attempt, plan)

    def commit(self, day: str, number: int, attempt: int | None) -> None:
        zones = self._zones_if(day, self._domains.on_the_grid(day))
        with changing(self._database, day) as connection:
            if plan := PLANS.commit(connection, day, number, attempt):
                self._book(connection, day, plan, zones)
        self._on_activation(day)

    def _require_offers(self, connection: sa.Connection, day: str, plan: RedispatchPlan) -> None:
        if plan.activated.keys() - self._offers.read(connection, day).keys():
            raise Conflict("an offer that the plan activates has just been withdrawn; plan again")

    def _book(
        self, connection: sa.Connection, day: str, plan: RedispatchPlan, zones: Mapping[str, str]
    ) -> None:
        auction, name = self._auctions.day_ahead(day), f"redispatch {plan.number}"
        activations = _activations(plan.activated, self._offers.read(connection, day), zones, auction.periods)
        lines = activation_lines(auction, name, "redispatch", activations, "redispatch")
        book_more(
            connection, subject(day, MARKET), lines + cost_lines(f"{name}, shared", plan.paid, plan.shares)
        )
        note_change(connection, day)

    def _grid_day(self, day: str, schedules: Schedules | None = None) -> GridDay:
        auction, firm = self._auctions.day_ahead(day), self._auctioned.on_the_grid(day)
        flows = scheduled_flows(replace(firm, schedules=schedules or self._firm.with_balancing(day)))
        return GridDay(flows, auction.periods, auction.hours)

    def _zones_if(self, day: str, needed: object) -> dict[str, str]:
        return self._node_zones(day) if needed else {}

    def _node_zones(self, day: str) -> dict[str, str]:
        if (basis := self._domains.on_the_grid(day)) is None:
            raise NotFound(
                f"the domain of auction {day!r} was not calculated from a grid, so it has no nodes"
            )
        grids = {id(grid): grid for grid in basis[0] if grid}.values()
        return {name: grid.nodes[n].zone or "" for grid in grids for name, n in grid.node_numbers().items()}


def _digest(schedules: Schedules) -> str:
    rounded = sorted(
        (zone, (np.round(own, 4) + 0.0).tolist()) for zone, own in schedules.net_positions.items()
    )
    return hashlib.sha256(repr(rounded).encode()).hexdigest()[:16]


def _left(
    reference: str, offer: RedispatchOffer, plans: Sequence[RedispatchPlan], periods: int
) -> Iterator[RedispatchOffer]:
    """Without its owner. One that has been activated comes for each period, as `reference@period`."""
    anonymous = offer.model_copy(update={"id": reference, "participant": None})
    if not (used := [each_period(own, periods) for plan in plans if (own := plan.activated.get(reference))]):
        yield anonymous
    for period in offer.covered(periods) if used else ():
        if (left := round(offer.quantity - sum(own[period - 1] for own in used), 9)) > 0:
            terms = {"id": f"{reference}@{period}", "period": period, "periods": 1, "quantity": left}
            yield anonymous.model_copy(update=terms)


def _in_force(plan: RedispatchPlan) -> RedispatchPlan:
    """With only the offers that are activated, each whole again."""
    activated: dict[str, float | list[float]] = {}
    parts: dict[str, list[float]] = {}
    for name, taken in plan.activated.items():
        reference, _, period = name.partition("@")
        if period.isdecimal() and 1 <= int(period) <= len(plan.costs) and isinstance(taken, float) and taken:
            parts.setdefault(reference, [0.0] * len(plan.costs))[int(period) - 1] = taken
        elif np.any(taken):
            activated[name] = taken
    return plan.model_copy(update={"activated": activated | parts})


def _activations(
    activated: Mapping[str, float | list[float]],
    offers: Mapping[str, RedispatchOffer],
    zones: Mapping[str, str],
    periods: int,
) -> Iterator[Activated]:
    for reference, taken in activated.items():
        if (offer := offers.get(reference)) is None:
            continue
        terms = offer.model_dump(include={"id", "node", "direction", "price"})
        terms |= {"participant": offer.participant or "", "zone": zones[offer.node.strip()]}
        megawatts = each_period(taken, periods)
        for period in (period for period in offer.covered(periods) if megawatts[period - 1]):
            yield Activated(**terms, period=period, megawatts=megawatts[period - 1])
