"""Continuous trading at the coordinator: the operator's routes, and the exchanges'."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from fmc_coordinator.service import Coordinator
from fmc_lib.service import (
    OPERATOR,
    PEER,
    AuctionId,
    Caller,
    body,
    documented,
    party,
    peer_body,
    reply,
    settlement_route,
)
from fmc_lib.service.market_views import DAY, INTRADAY, After, session
from fmc_schemas.continuous import ContinuousPositions, Halts, SessionStatus, SessionTerms
from fmc_schemas.shared_book import Batch, Reports

router = APIRouter(prefix=DAY)
Service = Annotated[Coordinator, Depends(party)]
Exchange = Annotated[Caller, PEER]


@router.put("", dependencies=[OPERATOR], **documented(SessionTerms, SessionStatus))
def open_session(
    coordinator: Service, auction_id: AuctionId, terms: Annotated[SessionTerms, body(SessionTerms)]
) -> Response:
    """M4. Once the day-ahead result is published. Harmless to repeat."""
    coordinator.intraday.open(auction_id, terms)
    return session(coordinator.intraday, auction_id)


@router.post("/closure", dependencies=[OPERATOR], **documented(None, SessionStatus))
def close_session(coordinator: Service, auction_id: AuctionId) -> Response:
    """Closes every contract, for good."""
    coordinator.intraday.close(auction_id)
    return session(coordinator.intraday, auction_id)


@router.put("/halts", dependencies=[OPERATOR], **documented(Halts, SessionStatus))
def halt(coordinator: Service, auction_id: AuctionId, halts: Annotated[Halts, body(Halts)]) -> Response:
    """All that is halted from now on. What it leaves out trades again."""
    coordinator.intraday.halt(auction_id, halts)
    return session(coordinator.intraday, auction_id)


@router.get("/positions", **documented(None, ContinuousPositions))
def continuous_positions(coordinator: Service, auction_id: AuctionId) -> Response:
    return reply(coordinator.intraday.positions(auction_id))


@router.post("/batches", dependencies=[PEER], **documented(Batch, Reports))
def take_batch(
    coordinator: Service, exchange: Exchange, auction_id: AuctionId, batch: Annotated[Batch, peer_body(Batch)]
) -> Response:
    return reply(coordinator.intraday.take(auction_id, exchange, batch))


@router.get("/reports", dependencies=[PEER], **documented(None, Reports))
def reports(coordinator: Service, exchange: Exchange, auction_id: AuctionId, after: After = None) -> Response:
    """What has become of the calling exchange's orders."""
    return reply(coordinator.intraday.reports(auction_id, exchange, after or 0))


router.routes += settlement_route(
    DAY, INTRADAY, lambda coordinator, day: coordinator.intraday.settle(day)
).routes
