"""A day-ahead auction at the coordinator: its bids, its run and its result."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response

from fmc_coordinator.auction._publication import in_forms
from fmc_coordinator.service import Coordinator
from fmc_lib.files import Source
from fmc_lib.service import (
    OPERATOR,
    AuctionId,
    ClosesAt,
    Trader,
    Wanted,
    body,
    body_or_file,
    documented,
    in_other_forms,
    keyed,
    or_a_file,
    party,
    path_id,
    reply,
)
from fmc_schemas import Auction, PublicResult, Welfare
from fmc_schemas.operations import (
    AuctionStatus,
    Bids,
    BidSchedule,
    Cancelled,
    Postponed,
    Postponement,
    Publication,
    Receipt,
    RunLimits,
)

router = APIRouter(prefix="/v1")
Service = Annotated[Coordinator, Depends(party)]
AUCTION = "/auctions/{auction}"
Batch = Annotated[Bids | Source, body_or_file(Bids)]


@router.put(AUCTION, dependencies=[OPERATOR], **documented(Auction, AuctionStatus))
def open_auction(
    coordinator: Service,
    auction_id: AuctionId,
    terms: Annotated[Auction, body(Auction)],
    closes_at: ClosesAt = None,
) -> Response:
    coordinator.day_ahead.require_exchanges(terms)
    coordinator.auctions.open(auction_id, terms, closes_at)
    return reply(coordinator.day_ahead.status(auction_id))


@router.get(AUCTION, **documented(None, AuctionStatus))
def status(coordinator: Service, auction_id: AuctionId) -> Response:
    return reply(coordinator.day_ahead.status(auction_id))


@router.post(AUCTION + "/bids", **keyed(or_a_file(documented(Bids, Receipt, 201))))
def submit_bids(coordinator: Service, caller: Trader, auction_id: AuctionId, batch: Batch) -> Response:
    """U6. All or nothing, and harmless to repeat; 409 after gate closure."""
    return reply(coordinator.day_ahead.bids.submit(auction_id, batch, caller, replace=False), 201)


@router.put(AUCTION + "/bids", **keyed(or_a_file(documented(Bids, Receipt))))
def replace_bids(coordinator: Service, caller: Trader, auction_id: AuctionId, batch: Batch) -> Response:
    """Each bid takes the place of the participant's stored one with its id. Others stay."""
    return reply(coordinator.day_ahead.bids.submit(auction_id, batch, caller, replace=True))


@router.delete(AUCTION + "/bids/{bid}", **keyed(documented(None, Cancelled)))
def cancel_bid(
    coordinator: Service,
    caller: Trader,
    auction_id: AuctionId,
    name: Annotated[str, *path_id("bid")],
) -> Response:
    return reply(coordinator.day_ahead.bids.cancel(auction_id, name, caller))


@router.get(AUCTION + "/bids", **documented(None, Bids))
def bids(coordinator: Service, caller: Trader, auction_id: AuctionId) -> Response:
    """The caller's bids; all of them for the operator."""
    return reply(Bids(price_difference_bids=coordinator.day_ahead.bids.read(auction_id, caller)))


@router.post(AUCTION + "/run", dependencies=[OPERATOR], **documented(RunLimits, AuctionStatus, 202))
def run(
    coordinator: Service,
    auction_id: AuctionId,
    limits: Annotated[RunLimits, body(RunLimits)],
    early: Annotated[bool, Query(description="It is meant, although the gate's time has not come")] = False,
) -> Response:
    """Closes the gates and starts. Harmless to repeat."""
    coordinator.day_ahead.run(auction_id, limits, early)
    return reply(coordinator.day_ahead.status(auction_id), 202)


@router.post(AUCTION + "/postponement", dependencies=[OPERATOR], **documented(Postponement, Postponed))
def postpone(
    coordinator: Service, auction_id: AuctionId, postponement: Annotated[Postponement, body(Postponement)]
) -> Response:
    """Moves the gate to a later time at every party, until the run begins. Harmless to repeat."""
    return reply(coordinator.day_ahead.peer_gates.postpone(auction_id, postponement))


@router.post(AUCTION + "/retry", dependencies=[OPERATOR], **documented(RunLimits, AuctionStatus, 202))
def retry(
    coordinator: Service, auction_id: AuctionId, limits: Annotated[RunLimits, body(RunLimits)]
) -> Response:
    """Runs a failed auction again, with the same orders and domain."""
    coordinator.day_ahead.retry(auction_id, limits)
    return reply(coordinator.day_ahead.status(auction_id), 202)


@router.get(AUCTION + "/result", **in_other_forms(documented(None, PublicResult)))
def result(coordinator: Service, auction_id: AuctionId, wanted: Wanted) -> Response:
    """Unrounded, but for XML; 404 until it is published."""
    auction = coordinator.auctions.definition(auction_id)
    stored = coordinator.day_ahead.result_json(auction_id)
    return in_forms(wanted, auction, stored, coordinator.settings.sender, exact=True)


@router.get(AUCTION + "/publication", **in_other_forms(documented(None, Publication)))
def rounded_result(coordinator: Service, auction_id: AuctionId, wanted: Wanted) -> Response:
    """M3.9"""
    auction = coordinator.auctions.definition(auction_id)
    stored = coordinator.day_ahead.result_json(auction_id)
    return in_forms(wanted, auction, stored, coordinator.settings.sender, exact=False)


@router.get(AUCTION + "/welfare", **documented(None, Welfare))
def welfare(coordinator: Service, auction_id: AuctionId) -> Response:
    """Who gains from the published result. The exchanges are asked on first use; 503 if one is silent."""
    auction, result = coordinator.auctions.definition(auction_id), coordinator.day_ahead.result(auction_id)
    return reply(coordinator.day_ahead.background.welfare(auction_id, auction, result))


@router.get(AUCTION + "/bid-schedule", **documented(None, BidSchedule))
def bid_schedule(coordinator: Service, caller: Trader, auction_id: AuctionId) -> Response:
    """M3.8. What became of the caller's bids."""
    return reply(coordinator.day_ahead.bid_schedule(auction_id, caller))
