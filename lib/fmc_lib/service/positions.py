"""The route by which each party tells participants' positions in the markets that it holds."""

from typing import Annotated, Protocol

from fastapi import APIRouter, Depends, Query, Response

from fmc_lib.service._auctions import Auctions
from fmc_lib.service._routing import AuctionId, Trader, documented, party, reply
from fmc_schemas.positions import Positions


class HeldPositions(Protocol):
    def of_day(self, auction_id: str, participant: str | None = None) -> Positions: ...


class _Holder(Protocol):
    positions: HeldPositions


def day_ahead_of(auctions: Auctions, auction_id: str) -> str:
    intraday = auctions.definition(auction_id).intraday
    return intraday.day_ahead if intraday else auction_id


def auctions_of_day(auctions: Auctions, day: str, *states: str) -> list[str]:
    """Those in one of the states, of a day-ahead auction and the intraday auctions that follow it."""
    found = (row.id for row in auctions.rows() if row.state in states)
    return sorted(auction_id for auction_id in found if day_ahead_of(auctions, auction_id) == day)


router = APIRouter()


@router.get("/v1/auctions/{auction}/positions", **documented(None, Positions))
def positions(
    service: Annotated[_Holder, Depends(party)],
    caller: Trader,
    auction_id: AuctionId,
    participant: Annotated[str | None, Query(pattern=r"^[^\x00]+$")] = None,
) -> Response:
    """The caller's net sales over the auction's whole day. The operator gets all, or one `participant`'s."""
    caller.require_acts_for({participant} if participant else set())
    return reply(service.positions.of_day(auction_id, caller.participant or participant))
