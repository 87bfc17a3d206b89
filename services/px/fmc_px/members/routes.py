"""The operator's routes for members."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from fmc_lib.service import (
    OPERATOR,
    body,
    documented,
    party,
    reply,
)
from fmc_px.service import Exchange
from fmc_schemas.operations import (
    Members,
    Receipt,
)

router = APIRouter(prefix="/v1")
Service = Annotated[Exchange, Depends(party)]


@router.post("/members", dependencies=[OPERATOR], **documented(Members, Receipt))
def add_members(px: Service, members: Annotated[Members, body(Members)]) -> Response:
    return reply(Receipt(stored=px.members.add(set(members.participants))))


@router.get("/members", dependencies=[OPERATOR], **documented(None, Members))
def members(px: Service) -> Response:
    return reply(Members(participants=px.members.names()))
