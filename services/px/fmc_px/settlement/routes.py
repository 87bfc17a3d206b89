"""Settlement at an exchange."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from fmc_lib.service import (
    OPERATOR,
    AuctionId,
    documented,
    party,
    settled,
)
from fmc_px.service import Exchange
from fmc_schemas import Statement

router = APIRouter(prefix="/v1")
Service = Annotated[Exchange, Depends(party)]


@router.post("/auctions/{auction}/settlement", dependencies=[OPERATOR], **documented(None, Statement))
def settle(px: Service, auction_id: AuctionId) -> Response:
    """M5. Harmless to repeat."""
    px.accounts.settle(auction_id)
    return settled(px, auction_id)
