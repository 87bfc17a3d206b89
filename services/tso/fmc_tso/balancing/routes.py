"""Balancing at a TSO. The auction is the day-ahead one."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from fmc_lib.files import Source
from fmc_lib.files.activation import read_balancing_bids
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
from fmc_schemas.balancing import BalancedPeriod, BalancedPeriods, BalancingBids, BalancingPool, Needs, Taken
from fmc_schemas.dispatch import Activations
from fmc_tso.activation.decisions import PERIODS
from fmc_tso.activation.routes import Numbered, Service, promise_routes, take, told
from fmc_tso.balancing.service import MARKET

router = APIRouter(prefix="/v1/auctions/{auction}/balancing")
OnePeriod = Annotated[int | None, Query(ge=1, le=1000)]


@router.post("/bids", **or_a_file(documented(BalancingBids, Taken)))
def bid_for_balancing(
    tso: Service,
    caller: Trader,
    day: AuctionId,
    sent: Annotated[BalancingBids | Source, body_or_file(BalancingBids)],
) -> Response:
    """JSON, a table or a reserve bid document. All or none, and what is sent again changes nothing."""
    if isinstance(sent, Source):
        bids, notes = read_balancing_bids(sent, tso.auctions.day_ahead(day), caller.participant), sent.notes
    else:
        bids, notes = sent.bids, []
    tso.balancing.submit(day, caller, bids)
    return reply(Taken(count=len(bids), notes=notes))


@router.get("/bids", **documented(None, BalancingBids))
def balancing_bids(tso: Service, whose: Whose, day: AuctionId, period: OnePeriod = None) -> Response:
    return reply(BalancingBids(bids=tso.balancing.bids(day, whose, period)))


@router.delete("/bids/{bid}", status_code=204)
def withdraw_balancing_bid(
    tso: Service, whose: Whose, day: AuctionId, name: Annotated[str, *path_id("bid")]
) -> None:
    tso.balancing.withdraw(day, whose, name)


@router.post("/needs", dependencies=[OPERATOR], **or_a_file(documented(Needs, Taken)))
def state_needs(
    tso: Service, day: AuctionId, sent: Annotated[Needs | Source, body_or_file(Needs)]
) -> Response:
    """A later need replaces an earlier one, until its period's gate closes. One that is not stated is 0."""
    return take(tso, day, sent, Needs, lambda rows: tso.balancing.state_needs(day, rows))


@router.get("/needs", dependencies=[OPERATOR], **documented(None, Needs))
def stated_needs(tso: Service, day: AuctionId) -> Response:
    return reply(Needs(needs=tso.balancing.needs(day)))


@router.post("/periods/{period}", dependencies=[OPERATOR], **documented(None, BalancedPeriod))
def balance_alone(tso: Service, day: AuctionId, period: Numbered) -> Response:
    """For a TSO that is cut off. A period that is firm stays as it is."""
    return reply(tso.balancing.alone(day, period).model_dump_json())


@router.get("/periods", **documented(None, BalancedPeriods))
def balanced_periods(tso: Service, day: AuctionId) -> Response:
    return reply(BalancedPeriods(periods=tso.firm.balanced_periods(day)).model_dump_json())


@router.get("/activations", **in_other_forms(documented(None, Activations)))
def balancing_activations(
    tso: Service, whose: Whose, day: AuctionId, wanted: Wanted, period: OnePeriod = None
) -> Response:
    return told(tso, day, tso.balancing.activations(day, whose, period), wanted)


@router.post("/periods/{period}/closure", dependencies=[PEER], **documented(None, BalancingPool))
def close_period(tso: Service, day: AuctionId, period: Numbered) -> Response:
    """409 if the TSO has balanced it alone."""
    return reply(tso.balancing.pool(day, period))


@router.put("/promises/{number}", dependencies=[PEER], **documented(BalancedPeriod, Taken))
def promise_period(
    tso: Service,
    day: AuctionId,
    number: Numbered,
    balanced: Annotated[BalancedPeriod, peer_body(BalancedPeriod)],
    attempt: OptionalAttempt = None,
) -> Response:
    """422 if the exchanges do not fit what is left."""
    tso.balancing.prepare(day, number, attempt, balanced)
    return reply(Taken(count=1))


router.routes += promise_routes(MARKET, PERIODS, lambda tso: tso.balancing).routes
router.routes += statement_routes(router.prefix, MARKET).routes
