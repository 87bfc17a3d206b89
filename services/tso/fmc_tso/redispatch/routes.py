"""Redispatch at a TSO. The auction is the day-ahead one."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from fmc_lib.files import Source
from fmc_lib.service import (
    OPERATOR,
    PEER,
    AuctionId,
    OptionalAttempt,
    Trader,
    Wanted,
    Whose,
    body_or_file,
    documented,
    in_other_forms,
    or_a_file,
    path_id,
    peer_body,
    reply,
    statement_routes,
)
from fmc_schemas.balancing import Taken
from fmc_schemas.dispatch import (
    Activations,
    GridPicture,
    RedispatchOffers,
    RedispatchPlan,
    RedispatchPlans,
    RedispatchPool,
    RedispatchRequest,
)
from fmc_tso.activation.decisions import PLANS
from fmc_tso.activation.routes import Numbered, Service, promise_routes, take, told
from fmc_tso.redispatch.service import MARKET

router = APIRouter(prefix="/v1/auctions/{auction}/redispatch")


@router.post("/offers", **or_a_file(documented(RedispatchOffers, Taken)))
def offer_redispatch(
    tso: Service,
    caller: Trader,
    day: AuctionId,
    sent: Annotated[RedispatchOffers | Source, body_or_file(RedispatchOffers)],
) -> Response:
    """All or none. What is sent again changes nothing."""
    return take(tso, day, sent, RedispatchOffers, lambda rows: tso.redispatch.submit(day, caller, rows))


@router.get("/offers", **documented(None, RedispatchOffers))
def redispatch_offers(tso: Service, whose: Whose, day: AuctionId) -> Response:
    return reply(RedispatchOffers(offers=tso.redispatch.offers(day, whose)))


@router.delete("/offers/{offer}", status_code=204)
def withdraw_offer(
    tso: Service, whose: Whose, day: AuctionId, name: Annotated[str, *path_id("offer")]
) -> None:
    """Unless a plan activates it."""
    tso.redispatch.withdraw(day, whose, name)


@router.post("/plans", dependencies=[OPERATOR], **documented(None, RedispatchPlan))
def plan_alone(
    tso: Service, day: AuctionId, first_period: Annotated[int, Query(ge=1, le=1000)] = 1
) -> Response:
    """With its own offers alone. If there is nothing new to do, the answer is the last plan."""
    return reply(tso.redispatch.plan_alone(day, first_period).model_dump_json())


@router.get("/plans", dependencies=[OPERATOR], **documented(None, RedispatchPlans))
def firm_plans(tso: Service, day: AuctionId) -> Response:
    return reply(RedispatchPlans(plans=tso.firm.plans(day)))


@router.get("/picture", dependencies=[OPERATOR], **documented(None, GridPicture))
def grid_picture(tso: Service, day: AuctionId) -> Response:
    """The loadings that the day's schedules bring, without the plans and with them."""
    return reply(tso.redispatch.picture(day).model_dump_json())


@router.get("/activations", **in_other_forms(documented(None, Activations)))
def redispatch_activations(tso: Service, whose: Whose, day: AuctionId, wanted: Wanted) -> Response:
    return told(tso, day, tso.redispatch.activations(day, whose), wanted)


@router.get("/pool", dependencies=[PEER], **documented(None, RedispatchPool))
def redispatch_pool(tso: Service, day: AuctionId) -> Response:
    return reply(tso.redispatch.pool(day))


@router.post("/planning", dependencies=[PEER], **documented(RedispatchRequest, RedispatchPlan))
def plan_for_all(
    tso: Service, day: AuctionId, request: Annotated[RedispatchRequest, peer_body(RedispatchRequest)]
) -> Response:
    """With every TSO's offers. It stores nothing."""
    return reply(tso.redispatch.work_out(day, request))


@router.put("/promises/{number}", dependencies=[PEER], **documented(RedispatchPlan, Taken))
def promise_plan(
    tso: Service,
    day: AuctionId,
    number: Numbered,
    plan: Annotated[RedispatchPlan, peer_body(RedispatchPlan)],
    attempt: OptionalAttempt = None,
) -> Response:
    """422 if, in this TSO's grid, it leaves an overload that it does not name."""
    tso.redispatch.prepare(day, number, attempt, plan)
    return reply(Taken(count=1))


router.routes += promise_routes(MARKET, PLANS, lambda tso: tso.redispatch).routes
router.routes += statement_routes(router.prefix, MARKET).routes
