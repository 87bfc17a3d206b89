"""Continuous trading, as an exchange's participants and its operator reach it."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from fmc_lib.service import (
    AuctionId,
    Trader,
    Whose,
    body,
    documented,
    party,
    path_id,
    reply,
    settlement_route,
)
from fmc_lib.service.market_views import DAY, INTRADAY, After
from fmc_px.service import Exchange
from fmc_schemas.continuous import ContinuousOrder, ContinuousPositions, Fills, OrderState, OrderStates

router = APIRouter(prefix=DAY)
Service = Annotated[Exchange, Depends(party)]


@router.post("/orders", **documented(ContinuousOrder, OrderState, 201))
async def submit_order(
    px: Service,
    caller: Trader,
    auction_id: AuctionId,
    order: Annotated[ContinuousOrder, body(ContinuousOrder)],
) -> Response:
    """U7. Harmless to repeat. 503 if the coordinator is away; 202 if it fell silent with the order under
    way."""
    state = await px.intraday.submit(auction_id, caller, order)
    return reply(state, 202 if state.status == "pending" else 201)


@router.delete("/orders/{order}", **documented(None, OrderState))
async def cancel_resting(
    px: Service, whose: Whose, auction_id: AuctionId, order_id: Annotated[str, *path_id("order")]
) -> Response:
    """What no longer rests stays as it is."""
    return reply(await px.intraday.cancel(auction_id, whose, order_id))


@router.get("/orders", **documented(None, OrderStates))
def order_states(px: Service, whose: Whose, auction_id: AuctionId, resting: bool = False) -> Response:
    return reply(px.intraday.orders(auction_id, whose, resting))


@router.get("/fills", **documented(None, Fills))
def own_fills(px: Service, whose: Whose, auction_id: AuctionId, after: After = None) -> Response:
    """Oldest first, and at most 10,000."""
    return reply(px.intraday.fills(auction_id, whose, after))


@router.get("/positions", **documented(None, ContinuousPositions))
def continuous_positions(px: Service, caller: Trader, auction_id: AuctionId) -> Response:
    """The caller's; for the operator, the whole exchange's."""
    return reply(px.intraday.positions(auction_id, caller.participant))


router.routes += settlement_route(DAY, INTRADAY, lambda px, day: px.intraday.settle(day)).routes
