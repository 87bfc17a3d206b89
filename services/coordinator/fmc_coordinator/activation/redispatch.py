"""One plan for all TSOs. The first that has a grid works it out from everyone's offers, and each checks
it."""

from collections.abc import Iterable, Sequence

from fmc_coordinator.activation._joint import Joint, ask_each
from fmc_coordinator.settings import CoordinatorSettings
from fmc_lib.connection import Connection, ServiceError
from fmc_lib.errors import Conflict, NotYet, Refusal
from fmc_lib.service import Party
from fmc_lib.service.periods import PeriodChores
from fmc_schemas.dispatch import RedispatchPlan, RedispatchPool, RedispatchRequest, is_repeat


class JointRedispatch:
    def __init__(self, party: Party, settings: CoordinatorSettings, tsos: Sequence[Connection]) -> None:
        self._joint = Joint(party, tsos, "redispatch", RedispatchPlan, settings.patience)
        self._time_limit = settings.time_limit
        if (minutes := settings.redispatch_minutes) is not None:
            party.duties.append(
                PeriodChores(
                    "plan redispatch before", party, "published", minutes, self.plan, first_only=True
                )
            )

    def plans(self, day: str) -> list[RedispatchPlan]:
        return list(self._joint.decided(day).values())

    def plan(self, day: str, first_period: int) -> RedispatchPlan:
        joint = self._joint
        with joint.deciding(day):
            joint.tell(day)
            pools, failures = ask_each(
                joint.tsos, lambda tso: tso.call("GET", joint.path(day, "pool"), RedispatchPool)
            )
            if failures:
                raise _refusal("not every TSO has sent its offers", failures.values())
            if len({(pool.basis, pool.plans, pool.last and pool.last.cost) for pool in pools.values()}) > 1:
                raise Conflict("the TSOs differ in their schedules or earlier plans, so each must plan alone")
            if (planner := next((tso for tso, pool in pools.items() if pool.has_grid), None)) is None:
                raise Conflict(f"no TSO has calculated the domain of {day!r} from a grid")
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
            if failures := joint.promise(day, plan.number, plan, joint.tsos):
                joint.release(day, plan.number)
                raise _refusal("not every TSO accepts the plan", failures.values())
            return joint.decide(day, plan.number, plan, joint.tsos)


def _refusal(what: str, errors: Iterable[ServiceError]) -> Refusal:
    errors = list(errors)
    kind = Conflict if all(error.status and error.status < 500 for error in errors) else NotYet
    return kind(f"{what}: {'; '.join(map(str, errors))}")
