"""An auction at the TSO, from its reference net positions to its firm schedules."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response

from fmc_lib.files import Source
from fmc_lib.files.publications import cim, network_tables, schedule_tables
from fmc_lib.service import (
    OPERATOR,
    PEER,
    Attempt,
    AuctionId,
    ClosesAt,
    Wanted,
    body,
    body_or_file,
    documented,
    in_other_forms,
    or_a_file,
    party,
    peer_body,
    reply,
)
from fmc_schemas import Auction, Indicators, Network
from fmc_schemas.capacity import Calculation, NodalFlows, ReferencePositions, Version, Versions
from fmc_schemas.operations import GateStatus, Schedules
from fmc_tso.service import Tso

router = APIRouter(prefix="/v1/auctions/{auction}")
Service = Annotated[Tso, Depends(party)]
VersionNumber = Annotated[int | None, Query(ge=1, le=10**9, description="By default the latest")]


@router.put("", dependencies=[OPERATOR], **documented(Auction, GateStatus))
def open_auction(
    tso: Service, auction_id: AuctionId, terms: Annotated[Auction, body(Auction)], closes_at: ClosesAt = None
) -> Response:
    tso.open_auction(auction_id, terms, closes_at)
    return reply(tso.auctions.gate(auction_id))


@router.get("", **documented(None, GateStatus))
def status(tso: Service, auction_id: AuctionId) -> Response:
    return reply(tso.auctions.gate(auction_id))


@router.put("/reference", dependencies=[OPERATOR], **documented(ReferencePositions, Version))
def forecast_reference(
    tso: Service, auction_id: AuctionId, given: Annotated[ReferencePositions, body(ReferencePositions)]
) -> Response:
    """S5, from a forecast."""
    return reply(tso.domains.forecast_reference(auction_id, given))


@router.get("/reference", **documented(None, ReferencePositions))
def reference(tso: Service, auction_id: AuctionId) -> Response:
    """S5: the forecast if there is one, or else the mean of like days."""
    return reply(tso.domains.reference(auction_id))


@router.put("/domain", dependencies=[OPERATOR], **or_a_file(documented(Network, Version)))
def publish_domain(
    tso: Service,
    auction_id: AuctionId,
    network: Annotated[Network | Source, body_or_file(Network, rb'(?i)"ptdf_\w+"\s*:\s*[^"{\s]')],
    complete: bool = False,
) -> Response:
    """S7, until gate closure. A period without rows counts as missing, unless the domain is `complete`."""
    return reply(tso.domains.publish(auction_id, network, complete))


@router.post("/domain/calculation", dependencies=[OPERATOR], **documented(Calculation, Version))
def calculate_domain(
    tso: Service, auction_id: AuctionId, calculation: Annotated[Calculation, body(Calculation)]
) -> Response:
    """S6 and S7."""
    return reply(tso.domains.calculate(auction_id, calculation))


@router.get("/domain", **in_other_forms(documented(None, Network)))
def domain(tso: Service, auction_id: AuctionId, wanted: Wanted, version: VersionNumber = None) -> Response:
    auction, stored = tso.auctions.definition(auction_id), tso.domain_json(auction_id, version)
    network = partial(Network.model_validate_json, stored)
    documents = {"domain": lambda: cim.domain_document(auction, network(), tso.settings.sender)}
    return wanted.answer(lambda: stored, lambda: network_tables(auction, network()), documents)


@router.get("/domain/versions", **documented(None, Versions))
def domain_versions(tso: Service, auction_id: AuctionId) -> Response:
    tso.auctions.definition(auction_id)
    return reply(Versions(versions=tso.domains.published.versions(auction_id)))


@router.get("/domain/indicators", **documented(None, Indicators))
def domain_indicators(tso: Service, auction_id: AuctionId) -> Response:
    return reply(tso.domains.indicators(auction_id).model_dump_json())


@router.post("/gate-closure", dependencies=[PEER], **documented(Auction, GateStatus))
def close_gate(
    tso: Service, auction_id: AuctionId, terms: Annotated[Auction, peer_body(Auction)]
) -> Response:
    tso.close_gate(auction_id, terms)
    return reply(tso.auctions.gate(auction_id))


@router.put("/schedules", dependencies=[PEER], **documented(Schedules, GateStatus))
def check_schedules(
    tso: Service,
    auction_id: AuctionId,
    attempt: Attempt,
    proposed: Annotated[Schedules, peer_body(Schedules)],
) -> Response:
    """S8. Schedules that do not fit the domain are refused with 422."""
    tso.check(auction_id, attempt, proposed)
    return reply(tso.auctions.gate(auction_id))


@router.post("/confirmation", dependencies=[PEER], **documented(None, GateStatus))
def confirm(tso: Service, auction_id: AuctionId, attempt: Attempt) -> Response:
    """Every TSO has accepted the schedules."""
    tso.confirm(auction_id, attempt)
    return reply(tso.auctions.gate(auction_id))


@router.get("/schedules", **in_other_forms(documented(None, Schedules)))
def schedules(tso: Service, auction_id: AuctionId, wanted: Wanted) -> Response:
    """404 until they are firm."""
    auction, firm = tso.auctions.definition(auction_id), tso.firm_schedules(auction_id)
    documents = {
        "schedule": lambda: cim.schedule_document(auction, tso.network(auction_id), firm, tso.settings.sender)
    }
    return wanted.answer(firm.model_dump_json, lambda: schedule_tables(auction, firm), documents)


@router.get("/flows", dependencies=[OPERATOR], **documented(None, NodalFlows))
def flows(tso: Service, auction_id: AuctionId) -> Response:
    """S8: the firm schedules on the grid that the domain came from."""
    return reply(tso.flows(auction_id))
