"""The coordinator's public views, kept for a moment so that many who look cost it little."""

import threading
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from fmc_lib.connection import Connection, M, ServiceError, route
from fmc_px.intraday._gateway import refusal
from fmc_schemas.continuous import BookView, ContractPrices, PublicTrades, SessionStatus

_KEPT_SECONDS, _TIMEOUT, _MOST_KEPT = 0.25, 2.0, 1000


class PassedOn:
    def __init__(self, coordinator: Callable[[str], Connection], version: Callable[[], int]) -> None:
        self._coordinator, self._version = coordinator, version
        self._kept: dict[str, tuple[float, int, Any]] = {}
        self._asking = threading.BoundedSemaphore(4)

    def status(self, auction_id: str) -> SessionStatus:
        return self._get(SessionStatus, auction_id)

    def book(self, auction_id: str, zone: str, period: int, periods: int, depth: int) -> BookView:
        return self._get(
            BookView, auction_id, "zones", zone, "book", period=period, periods=periods, depth=depth
        )

    def prices(self, auction_id: str, zone: str) -> ContractPrices:
        return self._get(ContractPrices, auction_id, "zones", zone, "prices")

    def trades(self, auction_id: str, zone: str, after: int | None, limit: int) -> PublicTrades:
        return self._get(PublicTrades, auction_id, "zones", zone, "trades", after=after, limit=limit)

    def _get(self, view: type[M], day: str, *segments: str, **query: int | None) -> M:
        """What a participant has just done here is never hidden by a view that is kept."""
        coordinator, version = self._coordinator(day), self._version()
        given = urlencode({name: value for name, value in query.items() if value is not None})
        path = f"{route('auctions', day, 'intraday', *segments)}?{given}"
        until, seen, answer = self._kept.get(path, (0.0, 0, None))
        if time.monotonic() >= until or seen != version:
            # A coordinator that hangs must not take up all this service's threads.
            if not self._asking.acquire(timeout=_TIMEOUT / 4):
                raise refusal(ServiceError("the coordinator is slow to answer"))
            try:
                answer = coordinator.call("GET", path, view, timeout=_TIMEOUT)
            except ServiceError as error:
                raise refusal(error) from None
            finally:
                self._asking.release()
            if len(self._kept) >= _MOST_KEPT:
                self._kept.clear()
            self._kept[path] = time.monotonic() + _KEPT_SECONDS, version, answer
        return answer  # type: ignore[no-any-return]
