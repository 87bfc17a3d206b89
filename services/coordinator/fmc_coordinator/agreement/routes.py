"""The operator's check that all parties hold the same outcome."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from fmc_coordinator.service import Coordinator
from fmc_lib.service import OPERATOR, AuctionId, documented, party, reply
from fmc_schemas.agreement import Agreement

router = APIRouter(prefix="/v1/auctions/{auction}", dependencies=[OPERATOR])
Service = Annotated[Coordinator, Depends(party)]


@router.get("/agreement", **documented(None, Agreement))
def check(coordinator: Service, auction_id: AuctionId) -> Response:
    """Asks every exchange and TSO, and compares what it holds with the published result."""
    return reply(coordinator.agreements.check(auction_id))


@router.post("/agreement", **documented(None, Agreement))
def mend(coordinator: Service, auction_id: AuctionId) -> Response:
    """The same, after bringing up any party that is behind. Harmless to repeat."""
    return reply(coordinator.agreements.mend(auction_id))
