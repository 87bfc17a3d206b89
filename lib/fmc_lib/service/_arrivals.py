"""A gate goes by when a request's last byte came, however long the request then takes."""

import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from fmc_lib import clock

# Only a participant that has queued up its own requests is still unserved after this long.
_LONGEST_WAIT_SECONDS = 20.0


@dataclass(frozen=True, eq=False)
class Arrival:
    auction_id: str | None
    time: float
    late: bool = False  # Its gate was being closed.


_current: ContextVar[Arrival | None] = ContextVar("arrival", default=None)


def arrival() -> Arrival:
    """Of the request being served. Other work arrives as it asks."""
    return _current.get() or Arrival(None, clock.now())


class Arrivals:
    """The requests that have come whole, and are not answered yet."""

    def __init__(self) -> None:
        self._unanswered: set[Arrival] = set()
        self._closing = Counter[str | None]()
        self._changed = threading.Condition()

    @contextmanager
    def serving(self, auction_id: str | None) -> Iterator[Arrival]:
        with self._changed:
            own = Arrival(auction_id, clock.now(), late=auction_id in self._closing)
            self._unanswered.add(own)
        outer = _current.get()
        _current.set(own)
        try:
            yield own
        finally:
            _current.set(outer)
            with self._changed:
                self._unanswered.discard(own)
                self._changed.notify_all()

    @contextmanager
    def closing(self, auction_id: str, closes_at: float | None) -> Iterator[None]:
        def served() -> bool:
            return not any(
                other.auction_id == auction_id and not other.late and other.time < (closes_at or 1e99)
                for other in self._unanswered
            )

        with self._changed:
            self._closing[auction_id] += 1
            self.excuse()
            self._changed.wait_for(served, _LONGEST_WAIT_SECONDS)
        try:
            yield
        finally:
            with self._changed:
                self._closing -= Counter([auction_id])

    def excuse(self) -> None:
        """Lets gates close without the request that is being served, as that is about to wait for another."""
        with self._changed:
            self._unanswered.discard(arrival())
            self._changed.notify_all()

    def wait_for(self, deadline: float) -> None:
        """Waits until all that came before the deadline are answered. Never call it within a transaction."""
        with self._changed:
            self._changed.wait_for(
                lambda: all(other.time >= deadline for other in self._unanswered), _LONGEST_WAIT_SECONDS
            )

    def awaited(self, auction_id: str, closes_at: float) -> bool:
        """Whether a gate that is due should wait for a request that came in time."""
        with self._changed:
            return clock.now() < closes_at + _LONGEST_WAIT_SECONDS and any(
                other.auction_id == auction_id and other.time < closes_at for other in self._unanswered
            )
