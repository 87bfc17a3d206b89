"""Rights, nominations, settlement and compensation at the TSO."""

from typing import Annotated

from fastapi import APIRouter, Response

from fmc_lib.service import (
    OPERATOR,
    AuctionId,
    Trader,
    body,
    documented,
    path_id,
    reply,
    settled,
    statement_routes,
    subject,
)
from fmc_schemas.money import (
    Compensation,
    CompensationRequest,
    CongestionIncome,
    SettlementRequest,
    Statement,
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
from fmc_tso.schedules.routes import Service

SALE, AUCTION = "/v1/rights-auctions/{auction}", "/v1/auctions/{auction}"
router = APIRouter(routes=statement_routes(SALE, KIND).routes)


@router.put(SALE, dependencies=[OPERATOR], **documented(RightsTerms, RightsAuction))
def open_rights_auction(
    tso: Service, name: AuctionId, terms: Annotated[RightsTerms, body(RightsTerms)]
) -> Response:
    tso.sales.open(name, terms)
    return reply(tso.sales.published(name))


@router.get(SALE, **documented(None, RightsAuction))
def rights_auction(tso: Service, name: AuctionId) -> Response:
    """S4"""
    return reply(tso.sales.published(name))


@router.post(SALE + "/bids", **documented(RightsBids, Receipt, 201))
def bid_for_rights(
    tso: Service, caller: Trader, name: AuctionId, batch: Annotated[RightsBids, body(RightsBids)]
) -> Response:
    """U2. All or nothing, and harmless to repeat."""
    return reply(Receipt(stored=tso.sales.submit(name, batch.bids, caller)), 201)


@router.get(SALE + "/bids", **documented(None, RightsBids))
def bids_for_rights(tso: Service, caller: Trader, name: AuctionId) -> Response:
    return reply(tso.sales.bids(name, caller))


@router.delete(SALE + "/bids/{bid}", **documented(None, Cancelled))
def cancel_bid_for_rights(
    tso: Service, caller: Trader, name: AuctionId, bid_id: Annotated[str, *path_id("bid")]
) -> Response:
    return reply(Cancelled(cancelled=tso.sales.cancel(name, bid_id, caller)))


@router.post(SALE + "/run", dependencies=[OPERATOR], **documented(None, RightsAuction))
def run_rights_auction(tso: Service, name: AuctionId) -> Response:
    """S3. It clears, publishes and settles."""
    tso.sales.run(name)
    return reply(tso.sales.published(name))


@router.get("/v1/rights", **documented(None, Holdings))
def holdings(tso: Service, caller: Trader) -> Response:
    return reply(tso.office.holdings(caller))


@router.post("/v1/rights/transfers", **documented(Transfer, Holdings))
def transfer_rights(tso: Service, caller: Trader, transfer: Annotated[Transfer, body(Transfer)]) -> Response:
    tso.office.transfer(transfer, caller)
    return reply(tso.office.holdings(caller))


@router.put(AUCTION + "/nominations", **documented(Nominations, Holdings))
def nominate(
    tso: Service, caller: Trader, auction_id: AuctionId, batch: Annotated[Nominations, body(Nominations)]
) -> Response:
    """U4. All or nothing."""
    tso.office.nominate(auction_id, batch.nominations, caller)
    return reply(tso.office.holdings(caller))


@router.post(AUCTION + "/nomination-closure", dependencies=[OPERATOR], **documented(None, LongTermUse))
def close_nominations(tso: Service, auction_id: AuctionId) -> Response:
    """Brings the deadline forward to now, and the domain up to date."""
    tso.close_nominations(auction_id)
    return reply(tso.office.use(auction_id))


@router.get(AUCTION + "/long-term-use", **documented(None, LongTermUse))
def long_term_use(tso: Service, auction_id: AuctionId) -> Response:
    return reply(tso.office.use(auction_id))


@router.post(AUCTION + "/settlement", dependencies=[OPERATOR], **documented(SettlementRequest, Statement))
def settle(
    tso: Service, auction_id: AuctionId, request: Annotated[SettlementRequest, body(SettlementRequest)]
) -> Response:
    """S11, with the coordinator's public result. Harmless to repeat."""
    tso.settle(auction_id, request)
    return settled(tso, auction_id)


@router.get(AUCTION + "/congestion-income", **documented(None, CongestionIncome))
def congestion_income(tso: Service, auction_id: AuctionId) -> Response:
    return reply(tso.ledger.details(subject(auction_id)) or "{}")


@router.post("/v1/compensation", dependencies=[OPERATOR], **documented(CompensationRequest, Compensation))
def compensate(tso: Service, request: Annotated[CompensationRequest, body(CompensationRequest)]) -> Response:
    """Over the firm schedules of these auctions. It stores nothing."""
    return reply(tso.compensation(request))
