"""The coordinator's calls to an exchange. Each is safe to repeat, and refused if it is stale."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Response

from fmc_lib.clearing.book import ZoneMarket
from fmc_lib.service import PEER, Attempt, AuctionId, documented, peer_body, reply
from fmc_px.auction.routes import Service
from fmc_schemas import (
    Auction,
    ByZone,
    Margin,
    MarginInquiry,
    Objection,
    PriceProposal,
    Proposal,
    Reselection,
    ZoneCurves,
    ZoneOutcome,
    ZoneTotals,
)
from fmc_schemas.operations import GateStatus, MemberAnswer, MemberInquiry
from fmc_schemas.welfare import ZoneWelfare

router = APIRouter(prefix="/v1/auctions/{auction}", dependencies=[PEER])
_Version = Annotated[int, Header(alias="Fmc-Coupling", description="Of the messages that the caller knows")]
_Answering = Callable[[Callable[[ZoneMarket, Any], Any], Mapping[str, Any]], dict[str, Any]]


async def _round(px: Service, auction_id: AuctionId, attempt: Attempt) -> _Answering:
    return partial(px.day_ahead.runs.answer, auction_id, attempt)


Round = Annotated[_Answering, Depends(_round)]


@router.post("/gate-closure", **documented(Auction, GateStatus))
def close_gate(px: Service, auction_id: AuctionId, terms: Annotated[Auction, peer_body(Auction)]) -> Response:
    px.day_ahead.runs.close_gate(auction_id, terms)
    return reply(px.auctions.gate(auction_id))


@router.post("/member-inquiry", **documented(MemberInquiry, MemberAnswer))
def inquire_members(
    px: Service, auction_id: AuctionId, inquiry: Annotated[MemberInquiry, peer_body(MemberInquiry)]
) -> Response:
    """M3.3"""
    return reply(MemberAnswer(accepted=px.day_ahead.runs.accepts(auction_id, inquiry.fingerprints)))


@router.post("/curves", **documented(None, ByZone[ZoneCurves]))
def curves(px: Service, auction_id: AuctionId, attempt: Attempt, version: _Version = 1) -> Response:
    """M3.2. Begins an attempt."""
    return reply(ByZone[ZoneCurves](zones=px.day_ahead.runs.begin(auction_id, attempt, finely=version > 1)))


@router.post("/reselection", **documented(ByZone[Reselection], ByZone[Proposal]))
def reselect(
    answer: Round, asked: Annotated[ByZone[Reselection], peer_body(ByZone[Reselection])]
) -> Response:
    """M3.6"""
    return reply(ByZone[Proposal](zones=answer(ZoneMarket.reselect, asked.zones)))


@router.post("/margin", **documented(ByZone[MarginInquiry], ByZone[Margin]))
def margin(
    answer: Round, asked: Annotated[ByZone[MarginInquiry], peer_body(ByZone[MarginInquiry])]
) -> Response:
    return reply(ByZone[Margin](zones=answer(ZoneMarket.margin, asked.zones)))


@router.post("/review", **documented(ByZone[PriceProposal], ByZone[Objection]))
def review(
    answer: Round, asked: Annotated[ByZone[PriceProposal], peer_body(ByZone[PriceProposal])]
) -> Response:
    return reply(ByZone[Objection](zones=answer(ZoneMarket.review, asked.zones)))


@router.post("/outcome", **documented(ByZone[ZoneOutcome], ByZone[ZoneTotals]))
def share_out(
    px: Service,
    auction_id: AuctionId,
    attempt: Attempt,
    asked: Annotated[ByZone[ZoneOutcome], peer_body(ByZone[ZoneOutcome])],
) -> Response:
    """M3.7. The schedules are stored as provisional."""
    return reply(ByZone[ZoneTotals](zones=px.day_ahead.runs.prepare(auction_id, attempt, asked.zones)))


@router.post("/confirmation", **documented(None, GateStatus))
def make_firm(px: Service, auction_id: AuctionId, attempt: Attempt) -> Response:
    """Every TSO has confirmed."""
    px.day_ahead.runs.commit(auction_id, attempt)
    return reply(px.auctions.gate(auction_id))


@router.get("/welfare", **documented(None, ByZone[ZoneWelfare]))
def welfare(px: Service, auction_id: AuctionId) -> Response:
    """Each zone's totals, for the public pages. 404 until it is firm."""
    return reply(ByZone[ZoneWelfare](zones=px.day_ahead.welfare(auction_id)))


@router.post("/release", **documented(None, GateStatus))
def release(px: Service, auction_id: AuctionId, attempt: Attempt) -> Response:
    """The run has failed, and nothing is firm."""
    px.day_ahead.runs.abort(auction_id, attempt)
    return reply(px.auctions.gate(auction_id))


@router.post("/decoupling", **documented(None, GateStatus))
def decouple(px: Service, auction_id: AuctionId, attempt: Attempt) -> Response:
    """The others have cleared without this exchange, which now clears alone."""
    px.day_ahead.runs.abort(auction_id, attempt)
    px.day_ahead.runs.clear_alone(auction_id)
    return reply(px.auctions.gate(auction_id))
