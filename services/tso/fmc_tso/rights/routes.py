"""Auctions of rights, holdings and nominations."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Depends, Response
from fastapi.concurrency import run_in_threadpool

from fmc_lib.service import (
    OPERATOR,
    AuctionId,
    ClosesAt,
    Trader,
    body,
    documented,
    party,
    path_id,
    reply,
    statement_routes,
    subject,
)
from fmc_schemas.money import SharedSettlement
from fmc_schemas.operations import Cancelled, Receipt
from fmc_schemas.rights import (
    Holdings,
    LongTermUse,
    Nominations,
    RightsAuction,
    RightsAuctions,
    RightsBids,
    RightsTerms,
    Transfer,
)
from fmc_tso.rights._sales import KIND
from fmc_tso.service import Tso
from fmc_tso.settlement import without_holders

SALE, AUCTION = "/v1/rights-auctions/{auction}", "/v1/auctions/{auction}"
Service = Annotated[Tso, Depends(party)]


async def _arrival(tso: Service, _: Trader) -> AsyncIterator[float]:
    """By now the caller is known and its whole body is here, but nothing has waited for its turn."""
    with tso.rights.office.arrivals.serving(None) as came:
        await run_in_threadpool(tso.rights.calendar.catch_up, came.time)
        yield came.time


def _copied(tso: Service, _: Trader, name: AuctionId) -> None:
    tso.rights.copy_sale(name)


Arrived = Annotated[float, Depends(_arrival)]
router = APIRouter(routes=statement_routes(SALE, KIND, Depends(_copied)).routes)


@router.get("/v1/rights-auctions", **documented(None, RightsAuctions))
def rights_auctions(tso: Service) -> Response:
    return reply(tso.rights.sales.listing())


@router.put(SALE, dependencies=[OPERATOR], **documented(RightsTerms, RightsAuction))
def open_rights_auction(
    tso: Service,
    name: AuctionId,
    terms: Annotated[RightsTerms, body(RightsTerms)],
    closes_at: ClosesAt = None,
) -> Response:
    tso.rights.sales.open(name, terms, closes_at)
    return reply(tso.rights.sales.published(name))


@router.get(SALE, **documented(None, RightsAuction))
def rights_auction(tso: Service, name: AuctionId) -> Response:
    """S4"""
    return reply(tso.rights.sales.published(name))


@router.post(SALE + "/bids", **documented(RightsBids, Receipt, 201))
def bid_for_rights(
    tso: Service,
    caller: Trader,
    arrived: Arrived,
    name: AuctionId,
    batch: Annotated[RightsBids, body(RightsBids)],
) -> Response:
    """U2. All or nothing, and harmless to repeat."""
    return reply(Receipt(stored=tso.rights.sales.submit(name, batch.bids, caller, arrived)), 201)


@router.get(SALE + "/bids", **documented(None, RightsBids))
def bids_for_rights(tso: Service, caller: Trader, name: AuctionId) -> Response:
    return reply(tso.rights.sales.bids(name, caller))


@router.delete(SALE + "/bids/{bid}", **documented(None, Cancelled))
def cancel_bid_for_rights(
    tso: Service,
    caller: Trader,
    arrived: Arrived,
    name: AuctionId,
    bid_id: Annotated[str, *path_id("bid")],
    participant: str | None = None,
) -> Response:
    """The operator names the `participant` if several have used the id."""
    owner = caller.participant or participant
    return reply(Cancelled(cancelled=tso.rights.sales.cancel(name, bid_id, owner, arrived)))


@router.post(SALE + "/run", dependencies=[OPERATOR], **documented(None, RightsAuction))
def run_rights_auction(tso: Service, name: AuctionId) -> Response:
    """S3. It clears, publishes and settles."""
    tso.rights.sales.run(name)
    return reply(tso.rights.sales.published(name))


@router.get(SALE + "/shared-settlement", **documented(None, SharedSettlement))
def shared_sale(tso: Service, name: AuctionId) -> Response:
    """What the other TSOs book. It names no holder."""
    return reply(SharedSettlement(lines=without_holders(tso.ledger.lines(subject(name, KIND)))))


@router.get("/v1/rights", **documented(None, Holdings))
def holdings(tso: Service, caller: Trader) -> Response:
    return reply(tso.rights.office.holdings(caller))


@router.post("/v1/rights/transfers", **documented(Transfer, Holdings))
def transfer_rights(
    tso: Service, caller: Trader, arrived: Arrived, transfer: Annotated[Transfer, body(Transfer)]
) -> Response:
    tso.rights.office.transfer(transfer, caller, arrived)
    return reply(tso.rights.office.holdings(caller))


@router.put(AUCTION + "/nominations", **documented(Nominations, Holdings))
def nominate(
    tso: Service,
    caller: Trader,
    arrived: Arrived,
    auction_id: AuctionId,
    batch: Annotated[Nominations, body(Nominations)],
) -> Response:
    """U4. All or nothing."""
    tso.rights.office.nominate(auction_id, batch.nominations, caller, arrived)
    return reply(tso.rights.office.holdings(caller, auction_id))


@router.post(AUCTION + "/nomination-closure", dependencies=[OPERATOR], **documented(None, LongTermUse))
def close_nominations(tso: Service, auction_id: AuctionId) -> Response:
    """Brings the deadline forward to now, and the domain up to date."""
    tso.close_nominations(auction_id)
    return reply(tso.rights.office.use(auction_id))


@router.get(AUCTION + "/long-term-use", **documented(None, LongTermUse))
def long_term_use(tso: Service, auction_id: AuctionId) -> Response:
    return reply(tso.rights.office.use(auction_id))
