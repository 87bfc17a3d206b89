"""The operator's routes for members."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from fmc_lib.service import (
    OPERATOR,
    body,
    documented,
    party,
    path_id,
    reply,
)
from fmc_px.service import Exchange
from fmc_schemas.members import Grounds, Suspensions
from fmc_schemas.operations import (
    Members,
    Receipt,
)

router = APIRouter(prefix="/v1")
Service = Annotated[Exchange, Depends(party)]
Member = Annotated[str, *path_id("participant")]


@router.post("/members", dependencies=[OPERATOR], **documented(Members, Receipt))
def add_members(px: Service, members: Annotated[Members, body(Members)], as_case: bool = False) -> Response:
    """`as_case` takes the names of a case file, however alike they are."""
    return reply(Receipt(stored=px.members.add(set(members.participants), as_case)))


@router.get("/members", dependencies=[OPERATOR], **documented(None, Members))
def members(px: Service) -> Response:
    return reply(Members(participants=px.members.names()))


@router.put("/suspensions/{participant}", dependencies=[OPERATOR], **documented(Grounds, Suspensions))
def suspend(px: Service, name: Member, grounds: Annotated[Grounds, body(Grounds)]) -> Response:
    """No new orders, and its bids are not admitted. Its standing orders stay, and it can cancel them."""
    px.members.suspend(name, grounds.reason)
    return suspensions(px)


@router.delete("/suspensions/{participant}", dependencies=[OPERATOR], **documented(None, Suspensions))
def reinstate(px: Service, name: Member) -> Response:
    px.members.reinstate(name)
    return suspensions(px)


@router.get("/suspensions", dependencies=[OPERATOR], **documented(None, Suspensions))
def suspensions(px: Service) -> Response:
    return reply(Suspensions(suspensions=px.members.suspended()))
