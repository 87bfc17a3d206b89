"""The TSO's routes, in the order of its OpenAPI document."""

from fastapi import APIRouter

from fmc_lib.service import gate_routes
from fmc_tso.activation import routes as activation
from fmc_tso.balancing import routes as balancing
from fmc_tso.capacity import routes as capacity
from fmc_tso.imbalance import routes as imbalance
from fmc_tso.intraday import routes as intraday
from fmc_tso.redispatch import routes as redispatch
from fmc_tso.rights import routes as rights
from fmc_tso.schedules import routes as schedules
from fmc_tso.settlement import routes as settlement

_PARTS = (
    gate_routes.router,
    capacity.domains,
    schedules.router,
    capacity.router,
    rights.router,
    intraday.router,
    redispatch.router,
    balancing.router,
    activation.router,
    imbalance.router,
    settlement.router,
)
router = APIRouter(routes=[route for part in _PARTS for route in part.routes])
