"""Settlement, congestion income and compensation at the TSO."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from fmc_lib.service import (
    OPERATOR,
    AuctionId,
    body,
    documented,
    party,
    reply,
    settled,
    subject,
)
from fmc_schemas.money import (
    Compensation,
    CompensationRequest,
    CongestionIncome,
    SettlementRequest,
    SharedSettlement,
    Statement,
)
from fmc_tso.service import Tso

AUCTION = "/v1/auctions/{auction}"
router = APIRouter()
Service = Annotated[Tso, Depends(party)]


@router.post(AUCTION + "/settlement", dependencies=[OPERATOR], **documented(SettlementRequest, Statement))
def settle(
    tso: Service, auction_id: AuctionId, request: Annotated[SettlementRequest, body(SettlementRequest)]
) -> Response:
    """S11, at the firm prices. It needs no body, and is harmless to repeat."""
    tso.accounts.settle(auction_id, request)
    return settled(tso, auction_id)


@router.get(AUCTION + "/congestion-income", **documented(None, CongestionIncome))
def congestion_income(tso: Service, auction_id: AuctionId) -> Response:
    return reply(tso.ledger.details(subject(auction_id)) or "{}")


@router.get(AUCTION + "/shared-settlement", **documented(None, SharedSettlement))
def shared_settlement(tso: Service, auction_id: AuctionId) -> Response:
    """What the other TSOs book. It names no holder."""
    return reply(tso.accounts.shared(auction_id))


@router.post("/v1/compensation", dependencies=[OPERATOR], **documented(CompensationRequest, Compensation))
def compensate(tso: Service, request: Annotated[CompensationRequest, body(CompensationRequest)]) -> Response:
    """Over the firm schedules of these auctions. It stores nothing."""
    return reply(tso.accounts.compensation(request))
