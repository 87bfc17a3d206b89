"""The routes of an exchange's operator and participants."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Protocol, TypeVar
from urllib.parse import unquote

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from fmc_lib.files import Source
from fmc_lib.service import (
    OPERATOR,
    AuctionId,
    ClosesAt,
    Once,
    Trader,
    ZoneId,
    body,
    body_or_file,
    documented,
    or_a_file,
    party,
    path_id,
    reply,
)
from fmc_px.auction._intake import Intake
from fmc_px.service import Exchange
from fmc_schemas import Auction, Book
from fmc_schemas.faults import refuse
from fmc_schemas.operations import (
    Cancellation,
    Cancelled,
    FirstClearingRequest,
    GateStatus,
    IndicativePrices,
    OrderSchedule,
    Receipt,
)

M = TypeVar("M", bound=BaseModel)

router = APIRouter(prefix="/v1")
Service = Annotated[Exchange, Depends(party)]
AUCTION = "/auctions/{auction}"
ZONE = AUCTION + "/zones/{zone}"


class _Change(Protocol):
    async def __call__(self, answer: type[M], act: Callable[[Intake], M]) -> M: ...


async def _desk(px: Service, caller: Trader, auction_id: AuctionId, zone_id: ZoneId, mark: Once) -> _Change:
    return partial(px.day_ahead.books.change, auction_id, zone_id, caller, mark)


# Changes the book that a request is about, for its caller.
Desk = Annotated[_Change, Depends(_desk)]


async def _batch(
    request: Request, caller: Trader, sent: Annotated[Book | Source, body_or_file(Book)]
) -> tuple[Book, list[str] | None]:
    if isinstance(sent, Book):
        return sent, None
    px: Exchange = request.app.state.party
    auction_id, zone_id = (unquote(request.path_params[name]) for name in ("auction", "zone"))
    return await run_in_threadpool(
        px.day_ahead.books.from_file, auction_id, zone_id, sent, caller
    ), sent.notes


Batch = Annotated[tuple[Book, list[str] | None], Depends(_batch)]
Replace = Annotated[
    bool, Query(description="First take out all orders of the batch's participants in this book")
]
Add = Annotated[bool, Query(description="Keep the orders of the file's earlier version")]
DryRun = Annotated[bool, Query(description="Only say what is understood of the file")]


@router.put(AUCTION, dependencies=[OPERATOR], **documented(Auction, GateStatus))
def open_auction(
    px: Service, auction_id: AuctionId, terms: Annotated[Auction, body(Auction)], closes_at: ClosesAt = None
) -> Response:
    px.open_auction(auction_id, terms, closes_at)
    return reply(px.auctions.gate(auction_id))


@router.get(AUCTION, **documented(None, GateStatus))
def status(px: Service, auction_id: AuctionId) -> Response:
    return reply(px.gates.status(auction_id))


@router.post(ZONE + "/orders", **or_a_file(documented(Book, Receipt, 201)))
async def submit_orders(
    desk: Desk, batch: Batch, replace: Replace = False, add: Add = False, dry_run: DryRun = False
) -> Response:
    """U5. All or nothing, and harmless to repeat; 409 after gate closure."""
    book, notes = batch
    refuse(["replace and add contradict each other"] * (replace and add))
    if dry_run:
        return reply(Receipt(stored=0, notes=[*(notes or ()), "nothing was stored"]))

    def take(intake: Intake) -> Receipt:
        said = notes
        if replace:
            said = [*(notes or ()), f"{intake.withdraw(book):,} earlier orders were taken out"]
        elif notes is not None and not add:
            intake.refuse_second_version(book)
        return Receipt(stored=intake.submit(book), notes=said)

    return reply(await desk(Receipt, take), 201)


@router.put(ZONE + "/orders", **or_a_file(documented(Book, Receipt)))
async def replace_orders(desk: Desk, batch: Batch) -> Response:
    """Each order takes the place of the participant's stored one with its id. Others stay."""
    book, notes = batch
    return reply(await desk(Receipt, lambda intake: Receipt(stored=intake.replace(book), notes=notes)))


@router.delete(ZONE + "/orders/{order}", **documented(None, Cancelled))
async def cancel_order(desk: Desk, name: Annotated[str, *path_id("order")]) -> Response:
    return reply(await desk(Cancelled, lambda intake: Cancelled(cancelled=intake.cancel([name]))))


@router.post(ZONE + "/cancellations", **documented(Cancellation, Cancelled))
async def cancel_orders(desk: Desk, named: Annotated[Cancellation, body(Cancellation)]) -> Response:
    return reply(await desk(Cancelled, lambda intake: Cancelled(cancelled=intake.cancel(named.ids))))


@router.get(ZONE + "/orders", **documented(None, Book))
def orders(px: Service, caller: Trader, auction_id: AuctionId, zone_id: ZoneId) -> Response:
    """The caller's orders; all of them for the operator."""
    book = px.day_ahead.books.orders(auction_id, zone_id, caller)
    return reply(book.model_dump_json(exclude_unset=True, exclude_none=True))


@router.post(
    ZONE + "/first-clearing", dependencies=[OPERATOR], **documented(FirstClearingRequest, IndicativePrices)
)
def first_clearing(
    px: Service,
    auction_id: AuctionId,
    zone_id: ZoneId,
    request: Annotated[FirstClearingRequest, body(FirstClearingRequest)],
) -> Response:
    """M3.1. Clears the zone alone, with the orders so far, and stores nothing."""
    return reply(
        IndicativePrices(prices=px.day_ahead.first_clearing(auction_id, zone_id, request.net_positions))
    )


@router.get(ZONE + "/schedule", **documented(None, OrderSchedule))
def schedule(px: Service, caller: Trader, auction_id: AuctionId, zone_id: ZoneId) -> Response:
    """M3.7. What became of the caller's orders; 404 until it is firm."""
    return reply(px.day_ahead.books.firm_schedule(auction_id, zone_id, caller))


@router.post(AUCTION + "/isolated-clearing", dependencies=[OPERATOR], **documented(None, GateStatus))
def clear_alone(px: Service, auction_id: AuctionId) -> Response:
    """Leaves the coupling for good. 409 if this exchange has agreed to a coupled result."""
    px.day_ahead.runs.clear_alone(auction_id)
    return reply(px.auctions.gate(auction_id))
