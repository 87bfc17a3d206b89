"""The coordinator's routes, in the order of its OpenAPI document."""

from fastapi import APIRouter

from fmc_coordinator.activation import routes as activation
from fmc_coordinator.agreement import routes as agreement
from fmc_coordinator.auction import pages
from fmc_coordinator.auction import routes as auction
from fmc_coordinator.intraday import routes as intraday
from fmc_lib.service import market_stream, market_views, settlement_route

_PARTS = (
    auction.router,
    settlement_route(
        "/v1/auctions/{auction}",
        "auction",
        lambda coordinator, auction_id: coordinator.accounts.settle(auction_id),
    ),
    agreement.router,
    intraday.router,
    market_views.router,
    market_stream.router,
    activation.router,
    pages.router,
)
router = APIRouter(routes=[route for part in _PARTS for route in part.routes])
