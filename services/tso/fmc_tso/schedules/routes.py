"""An auction at the TSO: its gate closure and its schedules."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from fmc_lib.files.publications import cim, schedule_tables
from fmc_lib.service import (
    OPERATOR,
    PEER,
    Attempt,
    AuctionId,
    Wanted,
    documented,
    in_other_forms,
    party,
    peer_body,
    reply,
)
from fmc_schemas import Auction
from fmc_schemas.capacity import NodalFlows
from fmc_schemas.money import FirmResult
from fmc_schemas.operations import GateStatus, Schedules
from fmc_tso.service import Tso

router = APIRouter(prefix="/v1/auctions/{auction}")
Service = Annotated[Tso, Depends(party)]


@router.post("/gate-closure", dependencies=[PEER], **documented(Auction, GateStatus))
def close_gate(
    tso: Service, auction_id: AuctionId, terms: Annotated[Auction, peer_body(Auction)]
) -> Response:
    tso.schedules.close_gate(auction_id, terms)
    return reply(tso.auctions.gate(auction_id))


@router.put("/schedules", dependencies=[PEER], **documented(Schedules, GateStatus))
def check_schedules(
    tso: Service,
    auction_id: AuctionId,
    attempt: Attempt,
    proposed: Annotated[Schedules, peer_body(Schedules)],
) -> Response:
    """S8. Schedules that do not fit the domain are refused with 422."""
    tso.schedules.prepare(auction_id, attempt, proposed)
    return reply(tso.auctions.gate(auction_id))


@router.put("/result", dependencies=[PEER], **documented(FirmResult, GateStatus))
def hold_result(
    tso: Service, auction_id: AuctionId, attempt: Attempt, given: Annotated[FirmResult, peer_body(FirmResult)]
) -> Response:
    """The prices of the schedules that were checked. They become firm together."""
    tso.schedules.results.hold(auction_id, attempt, given)
    return reply(tso.auctions.gate(auction_id))


@router.get("/result", **documented(None, FirmResult))
def held_result(tso: Service, auction_id: AuctionId) -> Response:
    """404 until it is firm."""
    return reply(tso.schedules.results.firm(auction_id))


@router.post("/confirmation", dependencies=[PEER], **documented(None, GateStatus))
def confirm(tso: Service, auction_id: AuctionId, attempt: Attempt) -> Response:
    """Every TSO has accepted the schedules."""
    tso.schedules.commit(auction_id, attempt)
    return reply(tso.auctions.gate(auction_id))


@router.get("/schedules", **in_other_forms(documented(None, Schedules)))
def schedules(tso: Service, auction_id: AuctionId, wanted: Wanted) -> Response:
    """404 until they are firm."""
    auction, firm = tso.auctions.definition(auction_id), tso.schedules.firm(auction_id)
    documents = {
        "schedule": lambda: cim.schedule_document(
            auction, tso.domains.network(auction_id), firm, tso.settings.sender
        )
    }
    return wanted.answer(firm.model_dump_json, lambda: schedule_tables(auction, firm), documents)


@router.get("/flows", dependencies=[OPERATOR], **documented(None, NodalFlows))
def flows(tso: Service, auction_id: AuctionId) -> Response:
    """S8: the firm schedules on the grid that the domain came from."""
    return reply(tso.schedules.flows(auction_id))
