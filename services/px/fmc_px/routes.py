"""The exchange's routes, in the order of its OpenAPI document."""

from fastapi import APIRouter

from fmc_lib.service import market_stream, market_views, postponing
from fmc_px.auction import pages, peer_routes
from fmc_px.auction import routes as auction
from fmc_px.futures import routes as futures
from fmc_px.intraday import routes as intraday
from fmc_px.intraday import stream
from fmc_px.members import routes as members
from fmc_px.settlement import routes as settlement

_PARTS = (
    members.router,
    auction.router,
    settlement.router,
    peer_routes.router,
    intraday.router,
    market_views.router,
    market_stream.router,
    stream.router,
    futures.router,
    postponing.router,
    pages.router,
)
router = APIRouter(routes=[route for part in _PARTS for route in part.routes])
