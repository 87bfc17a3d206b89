"""One plan for all TSOs. The first that has a grid works it out from everyone's offers, and each checks
it."""

import logging
from collections.abc import Iterable

from fmc_coordinator.activation.joint import Joint
from fmc_coordinator.peers import ask_each
from fmc_coordinator.settings import CoordinatorSettings
from fmc_lib.connection import ServiceError
from fmc_lib.errors import Conflict, NotYet, Refusal
from fmc_lib.jobs import ONCE, Job, Jobs
from fmc_lib.service import Auctions, DayPeriod, periods_due
from fmc_schemas.dispatch import RedispatchPlan, RedispatchPool, RedispatchRequest, is_repeat

_log = logging.getLogger(__name__)


class _NoGrid(Conflict):
    """A published day's domain never changes, so no later try will do better."""


class JointRedispatch:
    def __init__(
        self, settings: CoordinatorSettings, known: Auctions, joint: Joint[RedispatchPlan], jobs: Jobs
    ) -> None:
        self._joint, self._time_limit = joint, settings.time_limit
        if (minutes := settings.redispatch_minutes) is not None:

            def due() -> list[DayPeriod]:
                return [own for own in periods_due(known, "published", minutes) if own.period == 1]

            jobs.add(Job("plan redispatch", due, self._plan_if_on_a_grid, every=ONCE, calls_peers=True))

    def plans(self, day: str) -> list[RedispatchPlan]:
        return list(self._joint.decided(day).values())

    def plan(self, day: str, first_period: int) -> RedispatchPlan:
        joint = self._joint
        with joint.deciding(day):
            if faults := joint.deliver_owed(day):
                raise NotYet("; ".join(faults))
            pools, failures = ask_each(
                joint.tsos, lambda tso: tso.call("GET", joint.path(day, "pool"), RedispatchPool)
            )
            if failures:
                raise _refusal("not every TSO has sent its offers", failures.values())
            if len({(pool.basis, pool.plans, pool.last and pool.last.cost) for pool in pools.values()}) > 1:
                raise Conflict("the TSOs differ in their schedules or earlier plans, so each must plan alone")
            if (planner := next((tso for tso, pool in pools.items() if pool.has_grid), None)) is None:
                raise _NoGrid(f"no TSO has calculated the domain of {day!r} from a grid")
            offers = [
                offer.model_copy(update={"id": joint.prefix(tso) + offer.id})
                for tso, pool in pools.items()
                for offer in pool.offers
            ]
            request = RedispatchRequest(offers=offers, first_period=first_period)
            try:
                plan = planner.call(
                    "POST", joint.path(day, "planning"), RedispatchPlan, request, timeout=self._time_limit
                )
            except ServiceError as error:
                raise _refusal("there is no plan", [error]) from None
            if (last := pools[planner].last) and is_repeat(plan, last):
                return last.model_copy(update={"activated": {}})
            if failures := joint.agree(day, plan.number, plan, joint.tsos):
                raise _refusal("not every TSO accepts the plan", failures.values())
            return plan.model_copy(update={"activated": {}})

    def _plan_if_on_a_grid(self, first: DayPeriod) -> None:
        try:
            self.plan(*first)
        except _NoGrid as error:
            _log.warning("there is no redispatch: %s", error, extra={"auction": first.day})


def _refusal(what: str, errors: Iterable[ServiceError]) -> Refusal:
    errors = list(errors)
    kind = Conflict if all(error.status and error.status < 500 for error in errors) else NotYet
    return kind(f"{what}: {'; '.join(map(str, errors))}")
