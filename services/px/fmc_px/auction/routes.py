"""The routes of an exchange's operator and participants."""

from collections.abc import Callable
from functools import partial
from typing import Annotated
from urllib.parse import unquote

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import TypeAdapter

from fmc_lib.files import Source
from fmc_lib.service import (
    OPERATOR,
    AuctionId,
    Caller,
    Trader,
    ZoneId,
    body,
    body_or_file,
    documented,
    in_lane,
    keyed,
    or_a_file,
    party,
    path_id,
    reply,
)
from fmc_px.auction._editor import BookRequest, Edit
from fmc_px.auction._intake import Intake
from fmc_px.service import Exchange
from fmc_schemas import Book, CurveOrder
from fmc_schemas.faults import refuse
from fmc_schemas.members import Removal, RemovedOrders
from fmc_schemas.operations import (
    Cancellation,
    Cancelled,
    FirstClearingRequest,
    GateStatus,
    IndicativePrices,
    OrderSchedule,
    Receipt,
)

router = APIRouter(prefix="/v1")
Service = Annotated[Exchange, Depends(party)]
AUCTION = "/auctions/{auction}"
ZONE = AUCTION + "/zones/{zone}"
_curves_json = TypeAdapter(list[CurveOrder]).dump_json
_ORDERS_AT_ONCE = 2000


async def _book_request(
    request: Request, caller: Trader, auction_id: AuctionId, zone_id: ZoneId
) -> BookRequest:
    return BookRequest(auction_id, zone_id, caller, partial(in_lane, request))


Participant = Annotated[
    str | None,
    Query(pattern=r"^[^\x00]+$", description="For the operator: one participant's orders, by its own ids"),
]


async def _whose(caller: Trader, participant: Participant = None) -> Caller:
    if participant is None:
        return caller
    caller.require_acts_for({participant})
    return Caller("participant", participant)


Requested = Annotated[BookRequest, Depends(_book_request)]
Whose = Annotated[Caller, Depends(_whose)]


async def _batch(
    request: Request, caller: Trader, sent: Annotated[Book | Source, body_or_file(Book)]
) -> tuple[Book, list[str] | None]:
    if isinstance(sent, Book):
        return sent, None
    px: Exchange = request.app.state.party
    auction_id, zone_id = (unquote(request.path_params[name]) for name in ("auction", "zone"))
    read = partial(px.day_ahead.books.from_file, auction_id, zone_id, sent, caller)
    return await in_lane(request, read), sent.notes


Batch = Annotated[tuple[Book, list[str] | None], Depends(_batch)]
Replace = Annotated[
    bool, Query(description="First take out all orders of the batch's participants in this book")
]
Add = Annotated[bool, Query(description="Keep the orders of the file's earlier version")]
DryRun = Annotated[bool, Query(description="Only say what is understood of the file")]


@router.post(ZONE + "/orders", **keyed(or_a_file(documented(Book, Receipt, 201))))
async def submit_orders(
    px: Service,
    asked: Requested,
    batch: Batch,
    replace: Replace = False,
    add: Add = False,
    dry_run: DryRun = False,
) -> Response:
    """U5. All or nothing, and harmless to repeat; 409 after gate closure."""
    book, notes = batch
    refuse(["replace and add contradict each other"] * (replace and add))
    if dry_run:
        return reply(Receipt(stored=0, notes=[*(notes or ()), "nothing was stored"]))

    def take(intake: Intake) -> Receipt:
        if replace:
            intake.notes.append(f"{intake.withdraw(edit.participants):,} earlier orders were taken out")
        elif notes is not None and not add:
            intake.refuse_second_version(book)
        stored = intake.submit(book)
        return Receipt(stored=stored, notes=[*(notes or ()), *intake.notes] if intake.notes else notes)

    edit = _entering(asked, book, take)
    edit.reads_all_held = replace or notes is not None
    return reply(await px.day_ahead.books.change(asked, edit), 201)


@router.put(ZONE + "/orders", **keyed(or_a_file(documented(Book, Receipt))))
async def replace_orders(px: Service, asked: Requested, batch: Batch) -> Response:
    """Each order takes the place of the participant's stored one with its id. Others stay."""
    book, notes = batch
    edit = _entering(asked, book, lambda intake: Receipt(stored=intake.replace(book), notes=notes))
    return reply(await px.day_ahead.books.change(asked, edit))


@router.delete(ZONE + "/orders/{order}", **keyed(documented(None, Cancelled)))
async def cancel_order(
    px: Service, asked: Requested, whose: Whose, name: Annotated[str, *path_id("order")]
) -> Response:
    return reply(await px.day_ahead.books.change(asked, _cancelling([name], whose.participant)))


@router.post(ZONE + "/cancellations", **keyed(documented(Cancellation, Cancelled)))
async def cancel_orders(
    px: Service, asked: Requested, whose: Whose, named: Annotated[Cancellation, body(Cancellation)]
) -> Response:
    return reply(await px.day_ahead.books.change(asked, _cancelling(named.ids, whose.participant)))


@router.post(ZONE + "/removals", dependencies=[OPERATOR], **documented(Removal, Cancelled))
def remove_orders(
    px: Service,
    auction_id: AuctionId,
    zone_id: ZoneId,
    removal: Annotated[Removal, body(Removal)],
    participant: Participant = None,
) -> Response:
    """Also after the gate. 409 once this exchange has agreed to a result."""
    return reply(Cancelled(cancelled=px.day_ahead.runs.remove(auction_id, zone_id, removal, participant)))


@router.get(ZONE + "/removals", **documented(None, RemovedOrders))
def removed_orders(px: Service, whose: Whose, auction_id: AuctionId, zone_id: ZoneId) -> Response:
    """Which of the caller's orders the operator has removed, and why."""
    return reply(RemovedOrders(removed=px.day_ahead.books.removed(auction_id, zone_id, whose)))


@router.get(ZONE + "/orders", **documented(None, Book))
async def orders(
    request: Request, px: Service, whose: Whose, auction_id: AuctionId, zone_id: ZoneId
) -> Response:
    """The caller's orders; all of them for the operator."""
    return await in_lane(
        request, lambda: reply(_as_json(px.day_ahead.books.orders(auction_id, zone_id, whose)))
    )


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
async def schedule(
    request: Request, px: Service, whose: Whose, auction_id: AuctionId, zone_id: ZoneId
) -> Response:
    """M3.7. What became of the caller's orders; 404 until it is firm."""
    return await in_lane(request, lambda: reply(px.day_ahead.books.firm_schedule(auction_id, zone_id, whose)))


@router.post(AUCTION + "/isolated-clearing", dependencies=[OPERATOR], **documented(None, GateStatus))
def clear_alone(px: Service, auction_id: AuctionId, despite_restore: bool = False) -> Response:
    """Leaves the coupling for good. 409 if this exchange has agreed to a coupled result."""
    px.day_ahead.leave_coupling(auction_id, despite_restore)
    return reply(px.auctions.gate(auction_id))


def _entering(asked: BookRequest, book: Book, act: Callable[[Intake], Receipt]) -> Edit[Receipt]:
    others = [len(o.quantities) // 24 + 1 for o in book.block_orders] + [
        len(o.steps) for o in book.complex_orders
    ]
    names, size = {order.participant for order in book.orders()}, len(book.curve_orders) + sum(others)
    linking = asked.caller.participant is None and any(block.parent for block in book.block_orders)
    return Edit(act, names, size, may_concern_anyone=linking)


def _cancelling(ids: list[str], participant: str | None) -> Edit[Cancelled]:
    def cancel(intake: Intake) -> Cancelled:
        return Cancelled(cancelled=intake.cancel(ids, participant))

    names = [participant] if participant else []
    return Edit(cancel, names, len(ids), enters_orders=False, may_concern_anyone=not names)


def _as_json(book: Book) -> str:
    """In pieces, as no other thread runs while one is written."""
    curves, step = book.curve_orders, _ORDERS_AT_ONCE
    pieces = (_curves_json(curves[n : n + step])[1:-1].decode() for n in range(0, len(curves), step))
    rest = book.model_dump_json(exclude={"curve_orders"}, exclude_unset=True, exclude_none=True)
    return f'{{"curve_orders":[{",".join(pieces)}],{rest[1:]}'
