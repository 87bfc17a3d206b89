"""Takes changes to the open books, so that no participant waits long behind another.

Each participant's changes are made in turn. A small one is worked out by the clerk as it stores it. A large
one is worked out beforehand, beside the others' business, and the clerk has only one row to write.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from concurrent.futures import Future
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import sqlalchemy as sa
from pydantic import BaseModel

from fmc_lib.errors import GateClosed, Refusal
from fmc_lib.service import Auctions, Caller, CaseLoader, hold_gate_open
from fmc_lib.storage import Database, Repeatable, once
from fmc_px.auction import _store as store
from fmc_px.auction._clerk import Clerk, Held
from fmc_px.auction._intake import Intake
from fmc_px.members.service import add_members, require_may_trade
from fmc_px.settings import ExchangeSettings
from fmc_schemas.faults import InvalidInput

M = TypeVar("M", bound=BaseModel)
# The most orders that the clerk looks at for one change.
_SMALL = 50


class Visit(NamedTuple):
    """A request about a book."""

    auction_id: str
    zone_id: str
    caller: Caller
    mark: Repeatable | None
    aside: Callable[[Callable[[], Any]], Awaitable[Any]]  # Does long work in a thread.


@dataclass
class Errand(Generic[M]):
    answer: type[M]
    act: Callable[[Intake], M]
    participants: Collection[str]
    size: int  # How many orders it names.
    enters_orders: bool = True
    reads_all_held: bool = False
    may_concern_anyone: bool = False


@dataclass
class _Plan(Generic[M]):
    book: store.Contents
    outcome: M | Exception
    prepared: dict[str, store.Prepared] = field(default_factory=dict)


class Desk:
    def __init__(self, settings: ExchangeSettings, database: Database, auctions: Auctions) -> None:
        self._settings, self._auctions = settings, auctions
        self._open: dict[tuple[str, str], store.Contents] = {}
        self._last_turns: dict[tuple[str, str, str | None], Future[None]] = {}
        self._clerk = Clerk(database, self._open.clear)

    def close(self) -> None:
        self._clerk.close()

    def has_open(self, visit: Visit) -> bool:
        return visit[:2] in self._open

    def forget(self, auction_id: str) -> None:
        for place in list(self._open):
            if place[0] == auction_id:
                self._open.pop(place, None)

    async def change(self, visit: Visit, errand: Errand[M]) -> M:
        visit.caller.require_acts_for(set(errand.participants))
        book = self._open.get(visit[:2]) or await self._clerk.make(partial(self._if_open, visit))
        names: set[str | None] = {*errand.participants}
        if book and errand.may_concern_anyone:
            names.update(list(book.holdings))
        if book and names & book.joined:
            names.add(None)  # Those whose blocks are tied together share one turn.
        async with self._turn([(*visit[:2], name) for name in names]):
            if book and not _is_small(errand, book, names):
                # Once the clerk has answered, it has made these participants' earlier changes.
                book = await self._clerk.make(partial(self._if_open, visit))
                plan = await visit.aside(partial(self._plan, visit, errand, book)) if book else None
                return await self._clerk.make(partial(self._store, visit, errand, plan))
            stored = self._clerk.make(partial(self._store, visit, errand, None))
        return await stored

    @asynccontextmanager
    async def _turn(self, keys: list[tuple[str, str, str | None]]) -> AsyncIterator[None]:
        own: Future[None] = Future()
        own.set_running_or_notify_cancel()
        earlier = {self._last_turns[key] for key in keys if key in self._last_turns}
        self._last_turns |= dict.fromkeys(keys, own)
        try:
            for turn in earlier:
                await asyncio.wrap_future(turn)
            yield
        finally:
            own.set_result(None)
            for key in keys:
                if self._last_turns.get(key) is own:
                    del self._last_turns[key]

    def _if_open(self, visit: Visit, connection: sa.Connection, held: Held) -> store.Contents | None:
        with suppress(GateClosed):
            return self._book(visit, connection, held)
        return None

    def _book(self, visit: Visit, connection: sa.Connection, held: Held) -> store.Contents:
        hold_gate_open(connection, visit.auction_id)
        if (place := visit[:2]) not in held:
            book = self._open.get(place)
            number = book.number if book else store.ensure_book(connection, *place)
            version = store.next_version(connection, number)
            if book is None or book.version != version - 1:  # Another process may have changed it.
                book = self._open[place] = store.read(connection, number)
            book.version, held[place] = version, book
        return held[place]

    def _plan(self, visit: Visit, errand: Errand[M], book: store.Contents) -> _Plan[M]:
        auction = self._auctions.definition(visit.auction_id)
        intake = Intake(self._settings, auction, visit.zone_id, book, visit.caller)
        try:
            outcome = errand.act(intake)
        except (Refusal, InvalidInput) as refusal:  # A closed gate or an earlier receipt comes before it.
            return _Plan(book, refusal)
        return _Plan(book, outcome, store.prepare(book, intake.changes, deflate=self._settings.durable))

    def _store(
        self, visit: Visit, errand: Errand[M], plan: _Plan[M] | None, connection: sa.Connection, held: Held
    ) -> M:
        def act() -> M:
            book = self._book(visit, connection, held)
            if errand.enters_orders:
                require_may_trade(connection, errand.participants)
            ready = plan if plan and plan.book is book else self._plan(visit, errand, book)
            if isinstance(ready.outcome, Exception):
                raise ready.outcome
            if errand.enters_orders and visit.caller.participant is None:
                add_members(
                    connection, set(errand.participants), as_case=isinstance(visit.caller, CaseLoader)
                )
            store.write(connection, book, ready.prepared)
            return ready.outcome

        return once(connection, visit.mark, errand.answer, act)


def _is_small(errand: Errand[Any], book: store.Contents, names: set[str | None]) -> bool:
    if errand.may_concern_anyone or None in names:
        return False
    held = [own for name in errand.participants if (own := book.holdings.get(name))]
    looked_at = (len(own) if errand.reads_all_held else len(own.blocks) + len(own.complex) for own in held)
    return errand.size + sum(looked_at) <= _SMALL
