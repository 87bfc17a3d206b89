"""The public views of continuous trading, which the coordinator has and each exchange passes on."""

from typing import Annotated, Protocol

from fastapi import APIRouter, Depends, Query, Request, Response

from fmc_lib.service._routing import AuctionId, ZoneId, documented, reply
from fmc_lib.service._statements import statement_routes
from fmc_schemas.continuous import BookView, ContractPrices, PublicTrades, SessionStatus

DAY = "/v1/auctions/{auction}/intraday"
INTRADAY = "intraday trading of"  # The kind of its subject in a ledger.
After = Annotated[int | None, Query(ge=0, le=10**15, description="The last number that the caller has")]


class MarketViews(Protocol):
    def status(self, auction_id: str) -> SessionStatus: ...

    def book(self, auction_id: str, zone: str, period: int, periods: int, depth: int) -> BookView: ...

    def prices(self, auction_id: str, zone: str) -> ContractPrices: ...

    def trades(self, auction_id: str, zone: str, after: int | None, limit: int) -> PublicTrades: ...


async def _views(request: Request) -> MarketViews:
    views: MarketViews = request.app.state.party.market_views
    return views


Views = Annotated[MarketViews, Depends(_views)]
router = APIRouter(routes=statement_routes(DAY, INTRADAY).routes)


@router.get(DAY, **documented(None, SessionStatus))
def session(views: Views, auction_id: AuctionId) -> Response:
    """404 until continuous trading is opened for the day."""
    return reply(views.status(auction_id).model_dump_json())


@router.get(DAY + "/zones/{zone}/book", **documented(None, BookView))
def book(
    views: Views,
    auction_id: AuctionId,
    zone: ZoneId,
    period: Annotated[int, Query(ge=1, le=1000)],
    periods: Annotated[int, Query(ge=1, le=1000)] = 1,
    depth: Annotated[int, Query(ge=1, le=100)] = 10,
) -> Response:
    """The orders that can reach this zone."""
    return reply(views.book(auction_id, zone, period, periods, depth))


@router.get(DAY + "/zones/{zone}/prices", **documented(None, ContractPrices))
def prices(views: Views, auction_id: AuctionId, zone: ZoneId) -> Response:
    return reply(views.prices(auction_id, zone))


@router.get(DAY + "/zones/{zone}/trades", **documented(None, PublicTrades))
def trades(
    views: Views,
    auction_id: AuctionId,
    zone: ZoneId,
    after: After = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> Response:
    """Those with a side in this zone, oldest first. Without `after`, the latest."""
    return reply(views.trades(auction_id, zone, after, limit))
