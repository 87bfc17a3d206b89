"""A zone's continuous market as a stream of events, at the coordinator and the exchanges alike."""

from collections.abc import Iterator
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from fmc_lib.service._routing import AuctionId, ZoneId
from fmc_lib.service.market_views import DAY, Views
from fmc_lib.service.streams import STREAM, Event, Resumed, event_stream

_LATEST_TRADES, _TRADES_AT_ONCE = 100, 1000


router = APIRouter()


@router.get(DAY + "/zones/{zone}/events", **STREAM)
async def market_events(
    request: Request,
    views: Views,
    auction_id: AuctionId,
    zone: ZoneId,
    after: Resumed,
    period: Annotated[int | None, Query(ge=1, le=100)] = None,
    periods: Annotated[int, Query(ge=1, le=100)] = 1,
    depth: Annotated[int, Query(ge=1, le=100)] = 10,
) -> Response:
    """`status`, `trades`, `prices` and, given a `period`, `book`. An id is the number of the last trade."""

    def look() -> Iterator[Event]:
        nonlocal after
        yield Event("status", views.status(auction_id))
        if period is not None:
            yield Event("book", views.book(auction_id, zone, period, periods, depth))
        new = views.trades(auction_id, zone, after, _LATEST_TRADES if after is None else _TRADES_AT_ONCE)
        if new.trades or after is None:  # Even without a trade, the reader needs an id to resume from.
            after = new.trades[-1].number if new.trades else 0
            yield Event("trades", new, after)
        yield Event("prices", views.prices(auction_id, zone))

    return await event_stream(request, look)
