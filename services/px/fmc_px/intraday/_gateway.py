"""A day's gateway to the shared book. It sends the orders that wait as one batch, and stores the reports.

An order is stored as pending before it is sent. If the answer is lost, a later batch ends the doubt: the
coordinator then either has reported on the order, or will never take it.
"""

import secrets
import threading
import time
from collections import deque
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import httpx
import sqlalchemy as sa

from fmc_lib.connection import Connection, ServiceError, route
from fmc_lib.errors import Conflict, NotFound, NotYet, Refusal
from fmc_lib.storage import Database
from fmc_px.intraday import _store as store
from fmc_px.intraday.tables import fills
from fmc_px.members.service import add_members, require_may_trade, suspended
from fmc_schemas import InvalidInput
from fmc_schemas.continuous import AnonymousOrder, ContinuousOrder, OrderState
from fmc_schemas.shared_book import MOST_EVENTS, Batch, Cancel, Reports

_PROBE_SECONDS, _BATCH_SECONDS, _DOUBT_SECONDS = 2.0, 10.0, 5.0
_AWAY = "the coordinator was away"
# An order is sent only to a coordinator that has answered this lately.
_FRESH_SECONDS = 0.3
_MOST_OF_ONE_PARTICIPANT = 50  # in a batch, so that nobody waits long behind another


@dataclass
class Instruction:
    """A new order, or else the cancellation of one."""

    name: store.Name
    order: ContinuousOrder | None = None
    done: Future[OrderState] = field(default_factory=Future)


class Gateway:
    def __init__(
        self,
        day: str,
        database: Database,
        coordinator: Connection,
        most_resting: int,
        stopping: threading.Event,
    ) -> None:
        self._day, self._database, self._coordinator, self._stopping = day, database, coordinator, stopping
        self._most_resting, self._path = most_resting, route("auctions", day, "intraday")
        self.waiting = deque[Instruction]()
        self.used_at = self.screened_at = 0.0
        self._turn = threading.Lock()
        self._progress: store.Progress | None = None
        self._heard_at, self._in_doubt = 0.0, True
        self._suspended: dict[str, str] = {}  # As of the batch that is being made.
        self._strays: set[str] = set()
        self._ceilings: dict[str, int] = {}  # By participant, a count of resting orders that is not too low.

    def catch_up(self) -> bool:
        """Stores all that has happened so far. Says whether the day has closed."""
        with self._turn:
            try:
                self._sync()
            except ServiceError as error:
                raise refusal(error) from None
            return bool(self._progress and self._progress.closed)

    def serve(self) -> None:
        """Answers the next batch of instructions. Without any, it stores the latest reports."""
        instructions = self._next_instructions()
        try:
            with self._turn:
                self._serve(instructions)
        except Exception as error:
            self._progress, self._heard_at = None, 0.0
            for instruction in instructions:
                if not instruction.done.done():
                    instruction.done.set_exception(
                        refusal(error) if isinstance(error, ServiceError) else error
                    )
            raise

    def _next_instructions(self) -> list[Instruction]:
        """In the order of their arrival. A second one about the same order waits for the next batch."""
        taken: list[Instruction] = []
        later: list[Instruction] = []
        names, counts, held_up = set[store.Name](), dict[str, int](), set[str]()
        while self.waiting and len(taken) < MOST_EVENTS:
            instruction = self.waiting.popleft()
            count = counts[instruction.name[0]] = counts.get(instruction.name[0], 0) + 1
            if instruction.name in names or count > _MOST_OF_ONE_PARTICIPANT:
                held_up.add(instruction.name[0])
            (later if instruction.name[0] in held_up else taken).append(instruction)
            names.add(instruction.name)
        self.waiting.extendleft(reversed(later))
        return taken

    def _serve(self, instructions: list[Instruction]) -> None:
        if not instructions or self._in_doubt or time.monotonic() > self._heard_at + _FRESH_SECONDS:
            self._sync()
        if instructions:
            self._send(instructions)
            self._answer([instruction for instruction in instructions if not instruction.done.done()])

    def _sync(self) -> None:
        if self._progress is None:
            with self._database.reading() as connection:
                self._progress, self._in_doubt = store.progress(connection, self._day), True
        if self._progress and self._progress.closed:
            return
        self._take(self._fetch())
        while self._progress and not self._progress.closed and (self._in_doubt or self._strays):
            strays = [Cancel(cancel=self._strays.pop()) for _ in range(min(len(self._strays), MOST_EVENTS))]
            self._exchange(self._progress.batch + 1, list(strays))

    def _send(self, instructions: list[Instruction]) -> None:
        assert self._progress
        sent = store.Sent(auction=self._day, batch=self._progress.batch + 1, orders={})
        with self._database.writing() as connection:
            self._suspended = suspended(connection)
            held = store.named(connection, self._day, [instruction.name for instruction in instructions])
            events = [
                e
                for instruction in instructions
                if (e := self._event(connection, instruction, held.get(instruction.name), sent))
            ]
            if not events:
                return
            store.add(connection, sent)
        self._in_doubt = True
        try:
            self._exchange(sent.batch, events)
        except ServiceError as error:
            if isinstance(error.__context__, httpx.ConnectError) or 400 <= (error.status or 0) < 500:
                with self._database.writing() as connection:
                    store.refuse_pending(connection, self._day, str(error))
            else:
                self._await_coordinator()
                self._answer(
                    [
                        instruction
                        for instruction in instructions
                        if instruction.order and not instruction.done.done()
                    ]
                )
            raise

    def _await_coordinator(self) -> None:
        """If it is back soon, nobody needs to be told that an order is pending."""
        deadline = time.monotonic() + _DOUBT_SECONDS
        while self._in_doubt and time.monotonic() < deadline and not self._stopping.wait(0.05):
            with suppress(ServiceError):
                self._sync()

    def _event(
        self, connection: sa.Connection, instruction: Instruction, row: Any, sent: store.Sent
    ) -> AnonymousOrder | Cancel | None:
        """None if there is nothing to send, and so how the order stands is the answer."""
        order = instruction.order
        try:
            if order is None:
                if row is None:
                    raise NotFound(f"{instruction.name[0]!r} has no order {instruction.name[1]!r}")
                return Cancel(cancel=row.alias) if row.status == "resting" else None
            if row and row.status != "refused":
                if store.state_of(row).order != order:
                    raise InvalidInput(f"order {order.id!r}: duplicate id; the day has another order by it")
                return None
            self._admit(connection, order)
        except (Refusal, InvalidInput) as fault:
            instruction.done.set_exception(fault)
            return None
        sent.orders[alias := secrets.token_hex(12)] = order
        return AnonymousOrder(**order.model_dump(exclude={"participant"}) | {"id": alias})

    def _admit(self, connection: sa.Connection, order: ContinuousOrder) -> None:
        name, most = order.participant, self._most_resting
        if self._progress and self._progress.closed:
            raise Conflict("continuous trading for this day has closed")
        require_may_trade(self._suspended, [name])
        if name not in self._ceilings:
            add_members(connection, {name})
        if self._ceilings.get(name, most) >= most:
            self._ceilings[name] = store.count_resting(connection, self._day, name)
        if self._ceilings[name] >= most:
            raise InvalidInput(f"participant {name!r} would pass the limit of {most:,} resting orders")
        self._ceilings[name] += 1

    def _exchange(self, number: int, events: list[AnonymousOrder | Cancel]) -> None:
        assert self._progress
        batch = Batch(number=number, events=events, after=self._progress.report)
        self._take(
            self._coordinator.call("POST", self._path + "/batches", Reports, batch, timeout=_BATCH_SECONDS),
            number,
        )

    def _fetch(self) -> Reports:
        path = f"{self._path}/reports?after={self._progress.report if self._progress else 0}"
        return self._coordinator.call("GET", path, Reports, timeout=_PROBE_SECONDS)

    def _take(self, answer: Reports, sent: int = 0) -> None:
        """Stores these reports and any that follow. `sent` is the batch that they answer."""
        while True:
            before = self._progress or store.Progress()
            if answer.latest < before.report:
                raise ServiceError("the coordinator has lost trades that it had reported", 503)
            report = answer.reports[-1].number if answer.reports else before.report
            whole = report == answer.latest
            now = store.Progress(max(before.batch, answer.batch, sent), report, whole and answer.closed)
            ends_doubt = whole and (sent > 0 or now.closed)
            if now != self._progress or ends_doubt:
                with self._database.writing() as connection:
                    if self._progress is None:
                        store.begin_day(connection, self._day)
                    self._strays |= store.apply(connection, self._day, answer, now)
                    if ends_doubt:
                        store.refuse_pending(connection, self._day, _AWAY)
                self._progress = now
            self._heard_at, self._in_doubt = time.monotonic(), self._in_doubt and not ends_doubt
            if whole:
                return
            answer = self._fetch()

    def _answer(self, instructions: list[Instruction]) -> None:
        with self._database.reading() as connection:
            rows = store.named(connection, self._day, [instruction.name for instruction in instructions])
            traded = [name for name, row in rows.items() if row.tenths_filled]
            of_these = (
                fills.c.participant.in_({n[0] for n in traded}),
                fills.c.order.in_({n[1] for n in traded}),
            )
            made = store.read_fills(connection, self._day, *of_these) if traded else []
        for instruction in instructions:
            row = rows[instruction.name]
            if instruction.order and row.status == "refused":
                kind = NotYet if row.reason == _AWAY else Conflict
                instruction.done.set_exception(kind(f"order {row.id!r} is refused: {row.reason}"))
            else:
                own = [fill for fill in made if (fill.participant, fill.order) == instruction.name]
                instruction.done.set_result(store.state_of(row, own))


def refusal(error: ServiceError) -> Refusal:
    if error.status == 404:
        return NotFound(str(error))
    return NotYet(f"the shared book cannot be reached; try again: {error}")
