"""How a TSO or an exchange opens an auction, and keeps its gate in step with the coordinator's."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from fmc_lib.service._party import Party
from fmc_lib.service._routing import (
    OPERATOR,
    PEER,
    AuctionId,
    ClosesAt,
    body,
    documented,
    party,
    peer_body,
    reply,
)
from fmc_lib.service.gates import postpone
from fmc_schemas import Auction
from fmc_schemas.operations import GateStatus, Postponement

router = APIRouter(prefix="/v1/auctions/{auction}")
Service = Annotated[Party, Depends(party)]


@router.put("", dependencies=[OPERATOR], **documented(Auction, GateStatus))
def open_auction(
    service: Service,
    auction_id: AuctionId,
    terms: Annotated[Auction, body(Auction)],
    closes_at: ClosesAt = None,
) -> Response:
    service.auctions.open(auction_id, terms, closes_at)
    return reply(service.auctions.gate(auction_id))


@router.get("", **documented(None, GateStatus))
def status(service: Service, auction_id: AuctionId) -> Response:
    return reply(service.gates.status(auction_id))


@router.post("/postponement", dependencies=[PEER], **documented(Postponement, GateStatus))
def follow_postponement(
    service: Service, auction_id: AuctionId, postponement: Annotated[Postponement, peer_body(Postponement)]
) -> Response:
    """The coordinator's operator has postponed the gate."""
    postpone(service.database, service.auctions, auction_id, postponement)
    return reply(service.auctions.gate(auction_id))


@router.get("/terms", dependencies=[PEER], **documented(None, Auction))
def terms(service: Service, auction_id: AuctionId) -> Response:
    """For the coordinator to compare with its own, before the gate."""
    return reply(service.auctions.definition(auction_id))
