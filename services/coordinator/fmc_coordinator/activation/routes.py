"""Joint redispatch and coupled balancing. The auction is the day-ahead one."""

from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Response

from fmc_coordinator.service import Coordinator
from fmc_lib.service import OPERATOR, AuctionId, documented, party, reply
from fmc_schemas.balancing import BalancedPeriod, BalancedPeriods
from fmc_schemas.dispatch import RedispatchPlan, RedispatchPlans

router = APIRouter(prefix="/v1/auctions/{auction}")
Service = Annotated[Coordinator, Depends(party)]


@router.post("/redispatch/plans", dependencies=[OPERATOR], **documented(None, RedispatchPlan))
def plan_jointly(
    coordinator: Service, day: AuctionId, first_period: Annotated[int, Query(ge=1, le=1000)] = 1
) -> Response:
    """Firm at every TSO or at none. If there is nothing new to do, the answer is the last plan."""
    return reply(coordinator.redispatch.plan(day, first_period))


@router.get("/redispatch/plans", dependencies=[OPERATOR], **documented(None, RedispatchPlans))
def joint_plans(coordinator: Service, day: AuctionId) -> Response:
    return reply(RedispatchPlans(plans=coordinator.redispatch.plans(day)))


@router.post("/balancing/periods/{period}", dependencies=[OPERATOR], **documented(None, BalancedPeriod))
def couple_period(
    coordinator: Service, day: AuctionId, period: Annotated[int, Path(ge=1, le=1000)]
) -> Response:
    """S9. A period that is firm stays as it is."""
    return reply(coordinator.balancing.balance(day, period))


@router.get("/balancing/periods", **documented(None, BalancedPeriods))
def coupled_periods(coordinator: Service, day: AuctionId) -> Response:
    return reply(BalancedPeriods(periods=coordinator.balancing.periods(day)))
