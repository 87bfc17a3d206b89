"""Moves a gate to a later time, and the routes by which the coordinator keeps its peers' gates in step."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from fmc_lib import clock
from fmc_lib.errors import Conflict, Invalid
from fmc_lib.service._auctions import Auctions, advance
from fmc_lib.service._party import Party
from fmc_lib.service._routing import PEER, AuctionId, documented, party, peer_body, reply
from fmc_lib.storage import Database, auctions
from fmc_schemas import Auction
from fmc_schemas.operations import GateStatus, Postponement

router = APIRouter(prefix="/v1/auctions/{auction}", dependencies=[PEER])
_Service = Annotated[Party, Depends(party)]


def postpone(database: Database, known: Auctions, auction_id: str, postponement: Postponement) -> None:
    """Harmless to repeat. The old time may have passed: until a run closes the gate, nothing has left."""
    later = postponement.closes_at.timestamp()
    delivery = known.definition(auction_id).delivery_begins().timestamp()
    own = auctions.c.id == auction_id
    with database.writing() as connection:
        if not advance(connection, auction_id, "open", "open"):
            raise Conflict(f"the run of auction {auction_id!r} has begun, so its gate cannot be postponed")
        present = connection.execute(auctions.select().where(own)).one().closes_at
        if later == present:
            return
        if later < (earliest := max(present or 0, clock.now())):
            raise Invalid([f"closes_at: it must be after {clock.written(earliest)}"])
        if earliest < delivery <= later:
            raise Invalid([f"closes_at: it must be before delivery begins, at {clock.written(delivery)}"])
        connection.execute(auctions.update().where(own).values(closes_at=later))


@router.post("/postponement", **documented(Postponement, GateStatus))
def follow_postponement(
    service: _Service, auction_id: AuctionId, postponement: Annotated[Postponement, peer_body(Postponement)]
) -> Response:
    """The coordinator's operator has postponed the gate."""
    postpone(service.database, service.auctions, auction_id, postponement)
    return reply(service.auctions.gate(auction_id))


@router.get("/terms", **documented(None, Auction))
def terms(service: _Service, auction_id: AuctionId) -> Response:
    """For the coordinator to compare with its own, before the gate."""
    return reply(service.auctions.definition(auction_id))
