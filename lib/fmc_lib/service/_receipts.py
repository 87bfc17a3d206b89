"""A request that names an Idempotency-Key takes effect once: a repeat gets the first answer, from its
receipt.

That holds for every route without a line of its own. A route whose answer is known within its transaction
calls `keep_receipt` there, so that not even a crash can come between the two.
"""

import asyncio
import hashlib
import json
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar
from weakref import WeakValueDictionary

import sqlalchemy as sa
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from fmc_lib import clock
from fmc_lib.errors import Invalid
from fmc_lib.jobs import Job, Jobs
from fmc_lib.service._arrivals import Arrivals
from fmc_lib.service._tokens import Caller
from fmc_lib.storage import Database, insert_if_new
from fmc_lib.storage.tables import receipts

M = TypeVar("M", bound=BaseModel)

_KEPT_SECONDS, _EXPIRE_EVERY_SECONDS, _EXPIRED_AT_ONCE = 7 * 86_400, 3600, 2000


class AnsweredBefore(Exception):
    """Its message is the answer."""


@dataclass
class Claim:
    """A key in use. `key` is a digest of the caller with its key, and `request` one of the request."""

    key: str
    request: str
    turn: asyncio.Lock
    is_kept: bool = False

    def row(self, answer: str) -> dict[str, object]:
        return {"key": self.key, "request": self.request, "receipt": answer, "at": clock.now()}


_claim: ContextVar[Claim | None] = ContextVar("claim", default=None)


def forget_claim() -> None:
    """A request may inherit the context of the one before it on its connection."""
    _claim.set(None)


def keep_receipt(connection: sa.Connection, answer: M) -> M:
    """Returns the answer, and stores it with the change if the request being served has a key."""
    if claim := _claim.get():
        # If another process has just answered the same key, this fails, and the change with it.
        connection.execute(receipts.insert(), claim.row(answer.model_dump_json(exclude_none=True)))
        claim.is_kept = True
    return answer


class Receipts:
    def __init__(self, database: Database, arrivals: Arrivals, jobs: Jobs) -> None:
        self._database, self._arrivals = database, arrivals
        self._turns = WeakValueDictionary[str, asyncio.Lock]()
        jobs.add(Job("expire receipts", lambda: ["a week old"], self._expire, every=_EXPIRE_EVERY_SECONDS))

    async def claim(self, caller: Caller, key: str, request: bytes) -> Claim:
        """Waits for any request with the same key, and raises AnsweredBefore if one has been answered.

        The caller must release the claim's `turn` once it has answered.
        """
        digest = hashlib.sha256(json.dumps([caller.role, caller.name, key]).encode()).hexdigest()
        claim = Claim(
            digest, hashlib.sha256(request).hexdigest(), self._turns.setdefault(digest, asyncio.Lock())
        )
        if claim.turn.locked():  # The first may be the one that closes a gate.
            self._arrivals.excuse()
        await claim.turn.acquire()
        try:
            for earlier in await run_in_threadpool(
                self._database.rows, sa.select(receipts).where(receipts.c.key == digest)
            ):
                if earlier.request != claim.request:
                    raise Invalid(["Idempotency-Key: it has been used for another request"])
                raise AnsweredBefore(earlier.receipt)
        except BaseException:
            claim.turn.release()
            raise
        _claim.set(claim)
        return claim

    def keep(self, claim: Claim, answer: str) -> None:
        with self._database.writing() as connection:
            insert_if_new(connection, receipts, [claim.row(answer)])

    def _expire(self, _: str) -> None:
        """A few at a time, so that no order waits long."""
        old = (
            sa.select(receipts.c.key)
            .where(receipts.c.at < clock.now() - _KEPT_SECONDS)
            .limit(_EXPIRED_AT_ONCE)
        )
        while keys := self._database.values(old):
            with self._database.writing() as connection:
                connection.execute(receipts.delete().where(receipts.c.key.in_(keys)))
