"""An auction's reference and domain; and, apart from any auction, grids, forecasts and the default domain."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response

from fmc_lib.files import Source
from fmc_lib.files.grids import with_mapped_zones, with_shift_keys
from fmc_lib.files.publications import cim, network_tables
from fmc_lib.grid import Grouping
from fmc_lib.service import (
    FILE,
    OPERATOR,
    AuctionId,
    Upload,
    Wanted,
    body,
    body_or_file,
    documented,
    in_other_forms,
    or_a_file,
    party,
    path_id,
    reply,
)
from fmc_schemas import Case, Indicators, Network
from fmc_schemas.capacity import (
    Calculation,
    GridSummary,
    Horizon,
    ReferencePositions,
    StandingInstructions,
    Version,
    Versions,
)
from fmc_tso.capacity.service import DEFAULT
from fmc_tso.service import Tso

domains = APIRouter(prefix="/v1/auctions/{auction}")
router = APIRouter(prefix="/v1")
Service = Annotated[Tso, Depends(party)]
VersionNumber = Annotated[int | None, Query(ge=1, le=10**9, description="By default the latest")]
Voltages = Annotated[
    list[float] | None, Query(max_length=20, description="The kV at which amperes become MW")
]
GridName = Annotated[str, *path_id("grid")]
Delivery = Annotated[str, *path_id("delivery")]
FORECAST = "/forecasts/{horizon}/{delivery}"


@domains.put("/reference", dependencies=[OPERATOR], **documented(ReferencePositions, Version))
def forecast_reference(
    tso: Service, auction_id: AuctionId, given: Annotated[ReferencePositions, body(ReferencePositions)]
) -> Response:
    """S5, from a forecast."""
    return reply(tso.domains.forecast_reference(auction_id, given))


@domains.get("/reference", **documented(None, ReferencePositions))
def reference(tso: Service, auction_id: AuctionId) -> Response:
    """S5: the forecast if there is one, or else the mean of like days."""
    return reply(tso.domains.reference(auction_id))


# JSON that holds rows, and so is a file and not a network.
_JAO_S = rb'(?i)^\s*\[|"data"\s*:\s*\[|"ptdf_\w+"\s*:\s*[^"{\s]'


@domains.put("/domain", dependencies=[OPERATOR], **or_a_file(documented(Network, Version)))
def publish_domain(
    tso: Service,
    auction_id: AuctionId,
    network: Annotated[Network | Source, body_or_file(Network, _JAO_S)],
    complete: bool = False,
    dry_run: bool = False,
) -> Response:
    """S7, until gate closure; a day's first domain may be late.

    A period without rows counts as missing, unless the domain is `complete`. A `dry_run`
    publishes nothing, and answers with version 0.
    """
    return reply(tso.domains.publish(auction_id, network, complete, dry_run))


@domains.post("/domain/calculation", dependencies=[OPERATOR], **documented(Calculation, Version))
def calculate_domain(
    tso: Service, auction_id: AuctionId, calculation: Annotated[Calculation, body(Calculation)]
) -> Response:
    """S6 and S7."""
    return reply(tso.domains.calculate(auction_id, calculation))


@domains.get("/domain", **in_other_forms(documented(None, Network)))
def domain(tso: Service, auction_id: AuctionId, wanted: Wanted, version: VersionNumber = None) -> Response:
    auction, stored = tso.auctions.definition(auction_id), tso.domains.network_json(auction_id, version)
    network = partial(Network.model_validate_json, stored)
    documents = {"domain": lambda: cim.domain_document(auction, network(), tso.settings.sender)}
    return wanted.answer(lambda: stored, lambda: network_tables(auction, network()), documents)


@domains.get("/domain/versions", **documented(None, Versions))
def domain_versions(tso: Service, auction_id: AuctionId) -> Response:
    tso.auctions.definition(auction_id)
    return reply(Versions(versions=tso.domains.published.versions(auction_id)))


@domains.get("/domain/indicators", **documented(None, Indicators))
def domain_indicators(tso: Service, auction_id: AuctionId) -> Response:
    return reply(tso.domains.indicators(auction_id).model_dump_json())


@router.put("/grids/{grid}", dependencies=[OPERATOR], **documented(FILE, GridSummary))
def upload_grid(
    tso: Service, name: GridName, file: Upload, zones: Grouping | None = None, voltage: Voltages = None
) -> Response:
    """MATPOWER or any grid that pypowsybl reads, packed or not. CGMES is one zip with its boundary set."""
    return reply(tso.grids.upload(name, file, zones, voltage or ()))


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


@router.put("/standing-instructions", dependencies=[OPERATOR], **documented(StandingInstructions, Version))
def state_instructions(
    tso: Service, instructions: Annotated[StandingInstructions, body(StandingInstructions)]
) -> Response:
    """What to calculate and publish on the timetable. They replace the earlier ones, and `{}` ends them."""
    return reply(tso.standing.state(instructions))


@router.get("/standing-instructions", dependencies=[OPERATOR], **documented(None, StandingInstructions))
def standing_instructions(tso: Service) -> Response:
    return reply(tso.standing.instructions())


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
