"""Settlement at the coordinator."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from fmc_coordinator.service import Coordinator
from fmc_lib.service import (
    OPERATOR,
    AuctionId,
    documented,
    party,
    settled,
)
from fmc_schemas import Statement

router = APIRouter(prefix="/v1")
Service = Annotated[Coordinator, Depends(party)]


@router.post("/auctions/{auction}/settlement", dependencies=[OPERATOR], **documented(None, Statement))
def settle(coordinator: Service, auction_id: AuctionId) -> Response:
    """M5. Harmless to repeat."""
    coordinator.accounts.settle(auction_id)
    return settled(coordinator, auction_id)
