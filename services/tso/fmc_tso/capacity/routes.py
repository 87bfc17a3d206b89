"""What the TSO holds apart from any auction: grids, forecasts and the default domain."""

from typing import Annotated

from fastapi import APIRouter, Response

from fmc_lib.files.grids import with_mapped_zones, with_shift_keys
from fmc_lib.grid import Grouping
from fmc_lib.service import FILE, OPERATOR, Upload, body, documented, path_id, reply
from fmc_schemas import Case, Network
from fmc_schemas.capacity import Calculation, GridSummary, Horizon, Version, Versions
from fmc_tso.capacity.service import DEFAULT
from fmc_tso.schedules.routes import Service, VersionNumber

router = APIRouter(prefix="/v1")
GridName = Annotated[str, *path_id("grid")]
Delivery = Annotated[str, *path_id("delivery")]
FORECAST = "/forecasts/{horizon}/{delivery}"


@router.put("/grids/{grid}", dependencies=[OPERATOR], **documented(FILE, GridSummary))
def upload_grid(tso: Service, name: GridName, file: Upload, zones: Grouping | None = None) -> Response:
    """MATPOWER, UCTE-DEF, XIIDM, or CGMES as one zip that holds its boundary set."""
    return reply(tso.grids.upload(name, file, zones))


@router.put("/grids/{grid}/zones", dependencies=[OPERATOR], **documented(FILE, GridSummary))
def map_zones(tso: Service, name: GridName, file: Upload) -> Response:
    """A mapping file. Upload shift keys after it."""
    return reply(tso.grids.amend(name, with_mapped_zones, file))


@router.post("/grids/{grid}/shift-keys", dependencies=[OPERATOR], **documented(FILE, GridSummary))
def add_shift_keys(tso: Service, name: GridName, file: Upload) -> Response:
    """A GLSK document."""
    return reply(tso.grids.amend(name, with_shift_keys, file))


@router.get("/grids/{grid}", dependencies=[OPERATOR], **documented(None, GridSummary))
def grid(tso: Service, name: GridName) -> Response:
    return reply(tso.grids.summary(name))


@router.put("/default-domain", dependencies=[OPERATOR], **documented(Network, Version))
def state_default_domain(tso: Service, network: Annotated[Network, body(Network)]) -> Response:
    """For missing periods that their neighbours cannot span."""
    return reply(tso.domains.state_default(network))


@router.get("/default-domain", **documented(None, Network))
def default_domain(tso: Service, version: VersionNumber = None) -> Response:
    return reply(tso.domains.defaults.content(DEFAULT, version))


@router.put(FORECAST, dependencies=[OPERATOR], **documented(Case, Version))
def publish_forecast(
    tso: Service, horizon: Horizon, delivery: Delivery, case: Annotated[Case, body(Case)]
) -> Response:
    """S2: a case without orders."""
    return reply(tso.forecasts.publish(horizon, delivery, case))


@router.post(FORECAST + "/calculation", dependencies=[OPERATOR], **documented(Calculation, Version))
def calculate_forecast(
    tso: Service, horizon: Horizon, delivery: Delivery, calculation: Annotated[Calculation, body(Calculation)]
) -> Response:
    """S1 and S2."""
    return reply(tso.forecasts.calculate(horizon, delivery, calculation))


@router.get(FORECAST, **documented(None, Case))
def forecast(tso: Service, horizon: Horizon, delivery: Delivery, version: VersionNumber = None) -> Response:
    return reply(tso.forecasts.published.content(f"{horizon}/{delivery}", version))


@router.get(FORECAST + "/versions", **documented(None, Versions))
def forecast_versions(tso: Service, horizon: Horizon, delivery: Delivery) -> Response:
    return reply(Versions(versions=tso.forecasts.published.versions(f"{horizon}/{delivery}")))
