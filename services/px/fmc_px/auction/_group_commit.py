"""Makes changes to the books in the order of their arrival. Those that wait together share one commit."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from functools import cached_property
from typing import Any, TypeVar

import sqlalchemy as sa

from fmc_lib.errors import Refusal
from fmc_lib.storage import Database
from fmc_px.auction._store import Contents, NewRow, insert_new
from fmc_px.members.service import suspended
from fmc_schemas.faults import InvalidInput

T = TypeVar("T")
_Change = Callable[["SharedTransaction"], Any]
_SECONDS_PER_COMMIT = 0.02


class SharedTransaction:
    """What its changes have read and will write, so that each of them need not ask the database."""

    def __init__(self, connection: sa.Connection) -> None:
        self.connection = connection
        self.gates: dict[str, float] = {}
        self.books: dict[tuple[str, str], Contents] = {}  # By auction and zone.
        self.new_rows: list[NewRow] = []

    @cached_property
    def suspended(self) -> dict[str, str]:
        return suspended(self.connection)


class GroupCommit:
    def __init__(self, database: Database, on_undo: Callable[[], None]) -> None:
        self._database, self._on_undo = database, on_undo
        self._waiting: deque[tuple[_Change, Future[Any]]] = deque()
        self._thread = ThreadPoolExecutor(1, "fmc-orders")

    def make(self, change: Callable[[SharedTransaction], T]) -> asyncio.Future[T]:
        """Done once the change is on disk. One that fails harms no other. It must refuse before it writes."""
        done: Future[T] = Future()
        done.set_running_or_notify_cancel()
        request = copy_context()  # It knows when the change arrived.
        self._waiting.append((lambda shared: request.run(change, shared), done))
        self._thread.submit(self._commit_some)
        return asyncio.wrap_future(done)

    def caught_up(self) -> asyncio.Future[None]:
        """Done once every change that has been asked for so far is made, or has failed."""
        return asyncio.wrap_future(self._thread.submit(lambda: None))

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    def _commit_some(self) -> None:
        taken: list[tuple[_Change, Future[Any]]] = []
        try:
            answers = self._commit(self._take(taken)) if self._waiting else []
        except Exception as error:
            # Failures are rare, so nothing is set aside for one. The others are simply made again.
            taken = taken or [self._waiting.popleft()]
            for change, done in taken:
                if len(taken) == 1:
                    done.set_exception(error)
                else:
                    self._commit_alone(change, done)
            return
        for (_, done), answer in zip(taken, answers, strict=True):
            _tell(done, answer)

    def _take(self, taken: list[tuple[_Change, Future[Any]]]) -> Iterator[_Change]:
        until = time.monotonic() + _SECONDS_PER_COMMIT
        while self._waiting and (not taken or time.monotonic() < until):
            taken.append(self._waiting.popleft())
            yield taken[-1][0]

    def _commit(self, changes: Iterable[_Change]) -> list[Any]:
        try:
            with self._database.writing() as connection:
                shared = SharedTransaction(connection)
                answers = [_answer(change, shared) for change in changes]
                insert_new(connection, shared.new_rows)
                return answers
        except Exception:
            self._on_undo()
            raise

    def _commit_alone(self, change: _Change, done: Future[Any]) -> None:
        try:
            _tell(done, self._commit([change])[0])
        except Exception as error:
            done.set_exception(error)


def _answer(change: _Change, shared: SharedTransaction) -> Any:
    try:
        return change(shared)
    except (Refusal, InvalidInput) as refusal:
        return refusal


def _tell(done: Future[Any], answer: Any) -> None:
    if isinstance(answer, Exception):
        done.set_exception(answer)
    else:
        done.set_result(answer)
