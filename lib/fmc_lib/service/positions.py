"""The route by which each party tells participants' positions in the markets that it holds."""

from typing import Annotated, Protocol

from fastapi import APIRouter, Depends, Response

from fmc_lib.service._auctions import Auctions
from fmc_lib.service._routing import AuctionId, ReadZones, Whose, documented, party, reply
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
def positions(service: Annotated[_Holder, Depends(party)], whose: Whose, auction_id: AuctionId) -> Response:
    """The caller's net sales over the auction's whole day. The operator gets all, or one `participant`'s."""
    return reply(service.positions.of_day(auction_id, whose))


@router.get("/v1/auctions/{auction}/zone-positions", **documented(None, Positions))
def zone_positions(
    service: Annotated[_Holder, Depends(party)], zones: ReadZones, auction_id: AuctionId
) -> Response:
    """For a TSO that `position_readers` names: everyone's net sales in its zones."""
    return reply(
        Positions(
            positions=[own for own in service.positions.of_day(auction_id).positions if own.zone in zones]
        )
    )
