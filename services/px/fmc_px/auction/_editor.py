"""Takes changes to the open books, so that no participant waits long behind another.

Each participant's changes are made in turn. A small one is worked out by the group commit as it stores it. A
large one is worked out beforehand, beside the others' business, and the group commit has only one row to
write.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from concurrent.futures import Future
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from pydantic import BaseModel

from fmc_lib.errors import GateClosed, Refusal
from fmc_lib.service import Auctions, Caller, CaseLoader, hold_gate_open, keep_receipt
from fmc_lib.storage import Database
from fmc_px.auction import _store as store
from fmc_px.auction._group_commit import GroupCommit, SharedTransaction
from fmc_px.auction._intake import Intake
from fmc_px.members.service import add_members, require_may_trade
from fmc_px.settings import ExchangeSettings
from fmc_schemas.faults import InvalidInput

M = TypeVar("M", bound=BaseModel)
# The most orders that the group commit looks at for one change.
_SMALL = 50


class BookRequest(NamedTuple):
    """A request about a book."""

    auction_id: str
    zone_id: str
    caller: Caller
    aside: Callable[[Callable[[], Any]], Awaitable[Any]]  # Does long work in a thread.


@dataclass
class Edit(Generic[M]):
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


class BookEditor:
    def __init__(self, settings: ExchangeSettings, database: Database, auctions: Auctions) -> None:
        self._settings, self._auctions = settings, auctions
        self._open: dict[tuple[str, str], store.Contents] = {}
        self._last_turns: dict[tuple[str, str, str | None], Future[None]] = {}
        self._commits = GroupCommit(database, self._open.clear)

    def close(self) -> None:
        self._commits.close()

    def has_open(self, asked: BookRequest) -> bool:
        return asked[:2] in self._open

    def forget(self, auction_id: str) -> None:
        for place in list(self._open):
            if place[0] == auction_id:
                self._open.pop(place, None)

    async def change(self, asked: BookRequest, edit: Edit[M]) -> M:
        asked.caller.require_acts_for(set(edit.participants))
        book = await self._book_if_open(asked)
        names: set[str | None] = {*edit.participants}
        if book and edit.may_concern_anyone:
            names.update(list(book.holdings))
        if book and names & book.joined:
            names.add(None)  # Those whose blocks are tied together share one turn.
        async with self._turn([(*asked[:2], name) for name in names]):
            if book and not _is_small(edit, book, names):
                await self._commits.caught_up()  # The plan must see these participants' earlier changes.
                book = await self._book_if_open(asked)
                plan = await asked.aside(partial(self._plan, asked, edit, book)) if book else None
                return await self._commits.make(partial(self._store, asked, edit, plan))
            stored = self._commits.make(partial(self._store, asked, edit, None))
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

    async def _book_if_open(self, asked: BookRequest) -> store.Contents | None:
        return self._open.get(asked[:2]) or await self._commits.make(partial(self._if_open, asked))

    def _if_open(self, asked: BookRequest, shared: SharedTransaction) -> store.Contents | None:
        with suppress(GateClosed):
            return self._book(asked, shared)
        return None

    def _book(self, asked: BookRequest, shared: SharedTransaction) -> store.Contents:
        connection, held = shared.connection, shared.books
        hold_gate_open(connection, asked.auction_id, shared.gates)
        if (place := asked[:2]) not in held:
            book = self._open.get(place)
            number = book.number if book else store.ensure_book(connection, *place)
            version = store.next_version(connection, number)
            if book is None or book.version != version - 1:  # Another process may have changed it.
                book = self._open[place] = store.read(connection, number)
            book.version, held[place] = version, book
        return held[place]

    def _plan(self, asked: BookRequest, edit: Edit[M], book: store.Contents) -> _Plan[M]:
        auction = self._auctions.definition(asked.auction_id)
        intake = Intake(self._settings, auction, asked.zone_id, book, asked.caller)
        try:
            outcome = edit.act(intake)
        except (Refusal, InvalidInput) as refusal:  # A closed gate comes before it.
            return _Plan(book, refusal)
        return _Plan(book, outcome, store.prepare(book, intake.changes, deflate=self._settings.durable))

    def _store(
        self, asked: BookRequest, edit: Edit[M], plan: _Plan[M] | None, shared: SharedTransaction
    ) -> M:
        book = self._book(asked, shared)
        if edit.enters_orders:
            require_may_trade(shared.suspended, edit.participants)
        ready = plan if plan and plan.book is book else self._plan(asked, edit, book)
        if isinstance(ready.outcome, Exception):
            raise ready.outcome
        if edit.enters_orders and asked.caller.participant is None:
            add_members(
                shared.connection, set(edit.participants), as_case=isinstance(asked.caller, CaseLoader)
            )
        store.write(shared.connection, book, ready.prepared, shared.new_rows)
        return keep_receipt(shared.connection, ready.outcome)


def _is_small(edit: Edit[Any], book: store.Contents, names: set[str | None]) -> bool:
    if edit.may_concern_anyone or None in names:
        return False
    held = [own for name in edit.participants if (own := book.holdings.get(name))]
    looked_at = (len(own) if edit.reads_all_held else len(own.blocks) + len(own.complex) for own in held)
    return edit.size + sum(looked_at) <= _SMALL
