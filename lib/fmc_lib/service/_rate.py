"""How often each participant may call."""

import math
import time

from fmc_lib.errors import TooManyRequests

_BURST_SECONDS = 2


class RateLimit:
    """A token bucket for each name. It is used from the event loop alone."""

    def __init__(self, per_second: float) -> None:
        self._rate, self._burst = per_second, max(1.0, _BURST_SECONDS * per_second)
        self._buckets: dict[str, tuple[float, float]] = {}

    def admit(self, name: str) -> None:
        now = time.monotonic()
        left, since = self._buckets.get(name, (self._burst, now))
        left = min(self._burst, left + (now - since) * self._rate)
        if left < 1:
            raise TooManyRequests(self._rate, math.ceil((1 - left) / self._rate))
        self._buckets[name] = left - 1, now
