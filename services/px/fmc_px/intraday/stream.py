"""A participant's own orders and fills as a stream of events."""

from collections.abc import Iterator
from contextlib import suppress

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from fmc_lib.errors import NotYet
from fmc_lib.service import AuctionId, Trader, Whose
from fmc_lib.service.market_views import DAY
from fmc_lib.service.streams import STREAM, Event, Resumed, event_stream
from fmc_px.intraday.routes import Service
from fmc_px.service import Exchange
from fmc_schemas.continuous import Fills, OrderState, OrderStates

router = APIRouter()


class _Account:
    """Remembers what one stream has told."""

    def __init__(self, px: Exchange, auction_id: str, participant: str | None, after: int) -> None:
        self._intraday, self._whose, self._after = px.intraday, (auction_id, participant), after
        self._version: int | None = None
        self._told: dict[tuple[str, str], OrderState] = {}
        self._changed = OrderStates(orders=[])

    def look(self) -> Iterator[Event]:
        if (version := self._intraday.version()) != self._version:
            if fills := self._intraday.fills(*self._whose, self._after).fills:
                self._after = fills[-1].trade
                yield Event("fills", Fills(fills=fills), self._after)
            states = {
                (s.order.participant, s.order.id): s
                for s in self._intraday.orders(*self._whose, False).orders
            }
            if changed := [state for key, state in states.items() if self._told.get(key) != state]:
                self._changed = OrderStates(orders=changed)
            # Fills come a part at a time, so after some there may be more.
            self._version, self._told = None if fills else version, states
        yield Event("orders", self._changed)


@router.get(DAY + "/events", **STREAM)
async def own_events(
    request: Request,
    px: Service,
    caller: Trader,
    auction_id: AuctionId,
    after: Resumed,
    whose: Whose,
) -> Response:
    """`orders`, first all and then those that change, and `fills`. An id is the number of the last trade."""
    with suppress(NotYet):  # What the exchange holds is told even while the coordinator is away.
        await run_in_threadpool(px.market_views.status, auction_id)
    account = _Account(px, auction_id, whose, after or 0)
    return await event_stream(request, account.look, caller)
