"""Calls to peers in one attempt of a run: all at the same time, each repeated until its deadline."""

import logging
import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

from prometheus_client import Counter
from pydantic import BaseModel

from fmc_coordinator.auction.run._time_limit import TimeLimit
from fmc_coordinator.auction.run._vetting import Inconsistent
from fmc_coordinator.peers import Recorder
from fmc_lib.connection import Connection, ServiceError, route
from fmc_lib.errors import ClearedAlone, RunForgotten, problem_type
from fmc_schemas.operations import GateStatus

T = TypeVar("T")
M = TypeVar("M", bound=BaseModel)

_PAUSE_SECONDS = 0.2
_LEAST_WAIT_SECONDS = 0.5
_log = logging.getLogger(__name__)


class Abandoned(Exception):
    """The attempt is over, or the service is stopping."""


class BeginAgain(Exception):
    """An exchange has restarted, and no longer knows the attempt's selections."""


class _NoSuchStep(Exception):
    pass


class Lost(Exception):
    """Peers that were tried until the deadline, each with its last fault."""

    def __init__(self, faults: Mapping[Connection, ServiceError]) -> None:
        super().__init__("; ".join(map(str, faults.values())))
        self.faults = dict(faults)


@dataclass(frozen=True)
class Patience:
    deadline: float  # on the monotonic clock
    least: float  # seconds that a first try is given, even past the deadline
    most: float  # seconds that any try is given
    bears: Callable[[ServiceError], bool]  # whether a fault is worth another try
    limit: TimeLimit | None = None  # which may leave less time than that

    @property
    def left(self) -> float:
        """Seconds in which a call is still repeated."""
        return min(self.deadline, self.limit.last_attempt if self.limit else math.inf) - time.monotonic()

    def timeout(self, first: bool) -> float:
        seconds = max(self.left / 2, self.least)
        if self.limit:
            seconds = max(min(seconds, self.limit.last_attempt - time.monotonic()), self.limit.wait)
        return min(self.most, seconds if first else min(seconds, max(self.left, _LEAST_WAIT_SECONDS)))

    def note_answer(self, seconds: float) -> None:
        if self.limit:
            self.limit.slowest_answer = max(self.limit.slowest_answer, seconds)


def may_pass(error: ServiceError) -> bool:
    return error.status in (None, 429, 502, 503, 504)


@dataclass
class Witnesses:
    """All that keeps a record of an auction's calls."""

    recorder: Recorder
    retries: Counter
    faults: dict[Connection, str | None] = field(default_factory=dict)  # the latest of each peer


class Calls:
    def __init__(
        self, auction_id: str, attempt: int, witnesses: Witnesses, stopping: threading.Event
    ) -> None:
        self._auction_id, self._attempt, self._witnesses = auction_id, attempt, witnesses
        self._stopping, self._over = stopping, False
        self._threads = ThreadPoolExecutor(1000, "fmc-peer")
        self._disturbances = 0
        self.waited = 0.0  # seconds in steps that had to be repeated

    def close(self) -> None:
        self._over = True
        self._threads.shutdown(wait=False)

    def together(self, calls: Sequence[Callable[[], T]]) -> list[T]:
        """Waits for every call even if one fails, so that peers that are lost together go together."""
        began, disturbances = time.monotonic(), self._disturbances
        try:
            futures = [self._threads.submit(call) for call in calls]
        except RuntimeError:
            raise Abandoned from None
        wait(futures)
        if self._disturbances > disturbances:
            self.waited += time.monotonic() - began
        errors = [error for future in futures if (error := future.exception())]
        lost = {peer: fault for e in errors if isinstance(e, Lost) for peer, fault in e.faults.items()}
        for error in errors:
            if not isinstance(error, Lost | BeginAgain):
                raise error
        if lost:
            raise Lost(lost)
        return [future.result() for future in futures]

    def ask(
        self,
        peer: Connection,
        patience: Patience,
        step: str,
        answer: type[M],
        message: BaseModel | None = None,
        vet: Callable[[M], None] = lambda _: None,
        optional: bool = False,
    ) -> M:
        """`step` is a method and the last segment of a route."""
        first = True
        while not (self._over or self._stopping.is_set()):
            asked = time.monotonic()
            try:
                answered = self._once(peer, step, answer, message, patience.timeout(first))
                vet(answered)
            except ServiceError as error:
                if optional and error.status in (404, 405):
                    raise _NoSuchStep from None
                fault = error
            except Inconsistent as error:
                fault = ServiceError(f"{peer.name} sent an inconsistent answer: {error}", 200)
            else:
                self._witnesses.faults[peer] = None
                patience.note_answer(time.monotonic() - asked)
                return answered
            if self._witnesses.faults.get(peer) != str(fault):
                _log.warning("%s", fault, extra={"auction": self._auction_id})
            self._witnesses.faults[peer], self._disturbances = str(fault), self._disturbances + 1
            late = patience.left <= 0
            if fault.type == problem_type(RunForgotten.code) and not late:
                raise BeginAgain
            if late or fault.type == problem_type(ClearedAlone.code) or not patience.bears(fault):
                raise Lost({peer: fault})
            self._witnesses.retries.labels(peer.name).inc()
            self._stopping.wait(_PAUSE_SECONDS)
            first = False
        raise Abandoned

    def offer(self, peer: Connection, patience: Patience, step: str, message: BaseModel) -> None:
        """A step that a peer of an earlier release does not have, and goes without."""
        with suppress(_NoSuchStep):
            self.ask(peer, patience, step, GateStatus, message, optional=True)

    def _once(
        self, peer: Connection, step: str, answer: type[M], message: BaseModel | None, timeout: float
    ) -> M:
        method, segment = step.split()
        path = route("auctions", self._auction_id, segment)
        options = self._witnesses.recorder.options(self._auction_id, self._attempt, peer, method, path)
        return peer.call(method, path, answer, message, timeout=timeout, **options)
