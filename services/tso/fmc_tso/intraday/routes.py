"""A day's remaining capacity, its stages and its whole schedules. The auction is the day-ahead one."""

from typing import Annotated

from fastapi import APIRouter, Depends, Path, Response

from fmc_lib.files.publications import cim, network_tables, schedule_tables
from fmc_lib.service import (
    OPERATOR,
    PEER,
    AuctionId,
    Wanted,
    body,
    documented,
    in_other_forms,
    party,
    path_id,
    peer_body,
    reply,
)
from fmc_schemas import Schedules
from fmc_schemas.continuous import ContinuousPositions
from fmc_schemas.remaining import (
    CapacityChange,
    CapacityChanges,
    ChangeStatus,
    Remaining,
    StageOpening,
    StageSchedules,
    StageStatus,
)
from fmc_tso.service import Tso

router = APIRouter(prefix="/v1/auctions/{auction}/intraday")
Service = Annotated[Tso, Depends(party)]
StageNumber = Annotated[int, Path(ge=0, le=10**9)]
ChangeId = Annotated[str, *path_id("change")]


@router.get("/remaining", **in_other_forms(documented(None, Remaining)))
def remaining_capacity(tso: Service, day: AuctionId, wanted: Wanted) -> Response:
    """Net of every firm auction and checked trade. 404 until the day-ahead schedules are firm."""
    auction, left = tso.auctions.definition(day), tso.stages.left(day)
    documents = {"domain": lambda: cim.domain_document(auction, left.network, tso.settings.sender)}
    return wanted.answer(left.model_dump_json, lambda: network_tables(auction, left.network), documents)


@router.put("/changes/{change}", dependencies=[OPERATOR], **documented(CapacityChange, ChangeStatus))
def change_capacity(
    tso: Service, day: AuctionId, name: ChangeId, change: Annotated[CapacityChange, body(CapacityChange)]
) -> Response:
    """Lowers or raises what is left. Sent again, it changes nothing, and tells whether it is in force."""
    return reply(tso.stages.change(day, name, change))


@router.get("/changes", **documented(None, CapacityChanges))
def capacity_changes(tso: Service, day: AuctionId) -> Response:
    return reply(CapacityChanges(changes=tso.stages.changes(day)))


@router.get("/stage", **documented(None, StageStatus))
def present_stage(tso: Service, day: AuctionId) -> Response:
    return reply(tso.stages.status(day))


@router.put("/stages/{stage}", dependencies=[PEER], **documented(StageOpening, Remaining))
def open_stage(
    tso: Service,
    day: AuctionId,
    stage: StageNumber,
    opening: Annotated[StageOpening, peer_body(StageOpening)],
) -> Response:
    """Ends the stage before it, and answers with the network that it begins with. Harmless to repeat."""
    return reply(tso.stages.open(day, stage, opening))


@router.put("/stages/{stage}/schedules", dependencies=[PEER], **documented(StageSchedules, StageStatus))
def check_stage(
    tso: Service,
    day: AuctionId,
    stage: StageNumber,
    given: Annotated[StageSchedules, peer_body(StageSchedules)],
) -> Response:
    """As at S8, for continuous trading. Schedules that do not fit the stage are refused with 422."""
    return reply(tso.stages.check(day, stage, given))


@router.get("/positions", **documented(None, ContinuousPositions))
def continuous_positions(tso: Service, day: AuctionId) -> Response:
    """Of the continuous trades that have been checked, over all stages."""
    return reply(ContinuousPositions(net_positions=tso.stages.continuous(day).net_positions))


@router.get("/schedules", **in_other_forms(documented(None, Schedules)))
def whole_schedules(tso: Service, day: AuctionId, wanted: Wanted) -> Response:
    """The day-ahead auction, the firm intraday auctions and the checked trades together."""
    auction, total = tso.auctions.definition(day), tso.firm.traded(day)
    documents = {
        "schedule": lambda: cim.schedule_document(
            auction, tso.domains.network(day), total, tso.settings.sender
        )
    }
    return wanted.answer(total.model_dump_json, lambda: schedule_tables(auction, total), documents)
