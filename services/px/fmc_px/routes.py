"""The exchange's routes."""

from fastapi import APIRouter

from fmc_px.auction import pages
from fmc_px.auction import peer_routes as coupling
from fmc_px.auction import routes as trading

router = APIRouter(routes=[*trading.router.routes, *coupling.router.routes, *pages.router.routes])
