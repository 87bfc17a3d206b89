"""How often each participant may call, and how much of the service it may occupy."""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from fmc_lib.errors import TooManyRequests

_BURST_SECONDS = 2
# What one participant may have unanswered: requests, and bodies of the greatest size.
_MOST_REQUESTS, _MOST_BODIES = 500, 4


class RateLimit:
    """A token bucket for each name. It is used from the event loop alone."""

    def __init__(self, per_second: float) -> None:
        self._rate, self._burst = per_second, max(1.0, _BURST_SECONDS * per_second)
        self._buckets: dict[str, tuple[float, float]] = {}
        self._unanswered: dict[str, list[float]] = defaultdict(list)
        # Long work for one participant is done a piece at a time, which leaves room for the others.
        self.lanes: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    def admit(self, name: str) -> None:
        now = time.monotonic()
        left, since = self._buckets.get(name, (self._burst, now))
        left = min(self._burst, left + (now - since) * self._rate)
        if left < 1:
            raise TooManyRequests(self._rate, math.ceil((1 - left) / self._rate))
        self._buckets[name] = left - 1, now

    @contextmanager
    def occupying(self, name: str, share_of_a_body: float) -> Iterator[None]:
        own = self._unanswered[name]
        if len(own) >= _MOST_REQUESTS or sum(own) + share_of_a_body > _MOST_BODIES:
            raise TooManyRequests(self._rate, 1)
        own.append(share_of_a_body)
        try:
            yield
        finally:
            own.remove(share_of_a_body)
