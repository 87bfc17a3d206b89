"""The exchange's routes, in the order of its OpenAPI document."""

from fastapi import APIRouter

from fmc_lib.service import gate_routes, market_stream, market_views, settlement_route
from fmc_px.auction import pages, peer_routes
from fmc_px.auction import routes as auction
from fmc_px.futures import routes as futures
from fmc_px.intraday import routes as intraday
from fmc_px.intraday import stream
from fmc_px.members import routes as members

_PARTS = (
    members.router,
    gate_routes.router,
    auction.router,
    settlement_route(
        "/v1/auctions/{auction}", "auction", lambda px, auction_id: px.accounts.settle(auction_id)
    ),
    peer_routes.router,
    intraday.router,
    market_views.router,
    market_stream.router,
    stream.router,
    futures.router,
    pages.router,
)
router = APIRouter(routes=[route for part in _PARTS for route in part.routes])
