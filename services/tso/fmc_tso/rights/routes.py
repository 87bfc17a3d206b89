"""Auctions of rights, holdings and nominations."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from fmc_lib.service import (
    OPERATOR,
    AuctionId,
    Trader,
    body,
    documented,
    party,
    path_id,
    reply,
    statement_routes,
)
from fmc_schemas.operations import Cancelled, Receipt
from fmc_schemas.rights import (
    Holdings,
    LongTermUse,
    Nominations,
    RightsAuction,
    RightsBids,
    RightsTerms,
    Transfer,
)
from fmc_tso.rights._sales import KIND
from fmc_tso.service import Tso

SALE, AUCTION = "/v1/rights-auctions/{auction}", "/v1/auctions/{auction}"
router = APIRouter(routes=statement_routes(SALE, KIND).routes)
Service = Annotated[Tso, Depends(party)]


@router.put(SALE, dependencies=[OPERATOR], **documented(RightsTerms, RightsAuction))
def open_rights_auction(
    tso: Service, name: AuctionId, terms: Annotated[RightsTerms, body(RightsTerms)]
) -> Response:
    tso.rights.sales.open(name, terms)
    return reply(tso.rights.sales.published(name))


@router.get(SALE, **documented(None, RightsAuction))
def rights_auction(tso: Service, name: AuctionId) -> Response:
    """S4"""
    return reply(tso.rights.sales.published(name))


@router.post(SALE + "/bids", **documented(RightsBids, Receipt, 201))
def bid_for_rights(
    tso: Service, caller: Trader, name: AuctionId, batch: Annotated[RightsBids, body(RightsBids)]
) -> Response:
    """U2. All or nothing, and harmless to repeat."""
    return reply(Receipt(stored=tso.rights.sales.submit(name, batch.bids, caller)), 201)


@router.get(SALE + "/bids", **documented(None, RightsBids))
def bids_for_rights(tso: Service, caller: Trader, name: AuctionId) -> Response:
    return reply(tso.rights.sales.bids(name, caller))


@router.delete(SALE + "/bids/{bid}", **documented(None, Cancelled))
def cancel_bid_for_rights(
    tso: Service, caller: Trader, name: AuctionId, bid_id: Annotated[str, *path_id("bid")]
) -> Response:
    return reply(Cancelled(cancelled=tso.rights.sales.cancel(name, bid_id, caller)))


@router.post(SALE + "/run", dependencies=[OPERATOR], **documented(None, RightsAuction))
def run_rights_auction(tso: Service, name: AuctionId) -> Response:
    """S3. It clears, publishes and settles."""
    tso.rights.sales.run(name)
    return reply(tso.rights.sales.published(name))


@router.get("/v1/rights", **documented(None, Holdings))
def holdings(tso: Service, caller: Trader) -> Response:
    return reply(tso.rights.office.holdings(caller))


@router.post("/v1/rights/transfers", **documented(Transfer, Holdings))
def transfer_rights(tso: Service, caller: Trader, transfer: Annotated[Transfer, body(Transfer)]) -> Response:
    tso.rights.office.transfer(transfer, caller)
    return reply(tso.rights.office.holdings(caller))


@router.put(AUCTION + "/nominations", **documented(Nominations, Holdings))
def nominate(
    tso: Service, caller: Trader, auction_id: AuctionId, batch: Annotated[Nominations, body(Nominations)]
) -> Response:
    """U4. All or nothing."""
    tso.rights.office.nominate(auction_id, batch.nominations, caller)
    return reply(tso.rights.office.holdings(caller))


@router.post(AUCTION + "/nomination-closure", dependencies=[OPERATOR], **documented(None, LongTermUse))
def close_nominations(tso: Service, auction_id: AuctionId) -> Response:
    """Brings the deadline forward to now, and the domain up to date."""
    tso.close_nominations(auction_id)
    return reply(tso.rights.office.use(auction_id))


@router.get(AUCTION + "/long-term-use", **documented(None, LongTermUse))
def long_term_use(tso: Service, auction_id: AuctionId) -> Response:
    return reply(tso.rights.office.use(auction_id))
