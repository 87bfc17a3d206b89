"""Arrival decides: what came before a deadline counts, however long it then waits for its turn."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from fmc_lib import clock

_LONGEST_WAIT_SECONDS = 30


class Arrivals:
    def __init__(self) -> None:
        self._under_way: list[float] = []
        self._changed = threading.Condition()

    @contextmanager
    def arrival(self) -> Iterator[float]:
        with self._changed:
            self._under_way.append(moment := clock.now())
        try:
            yield moment
        finally:
            with self._changed:
                self._under_way.remove(moment)
                self._changed.notify_all()

    def wait_for(self, deadline: float) -> None:
        """Until all that arrived before it is stored or refused. Never call this within a transaction."""
        with self._changed:
            self._changed.wait_for(
                lambda: all(moment >= deadline for moment in self._under_way), _LONGEST_WAIT_SECONDS
            )
