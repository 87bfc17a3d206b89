"""The TSO's routes."""

from fastapi import APIRouter

from fmc_tso.capacity import routes as grids
from fmc_tso.rights import routes as money
from fmc_tso.schedules import routes as auctions

router = APIRouter(routes=[*auctions.router.routes, *grids.router.routes, *money.router.routes])
