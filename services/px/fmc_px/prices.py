"""The published day-ahead prices, as every market of the exchange reads them."""

from collections.abc import Sequence
from functools import lru_cache

from fmc_lib import clock
from fmc_lib.connection import Connect, ServiceError, route
from fmc_lib.service import Auctions
from fmc_px.auction.service import DayAhead
from fmc_schemas import PublicResult

_TIMEOUT, _PAUSE_SECONDS = 5.0, 2.0


class DayPrices:
    def __init__(
        self, auctions: Auctions, day_ahead: DayAhead, connect: Connect, coordinator_url: str | None
    ) -> None:
        self._auctions = auctions
        self._day_ahead = day_ahead
        self._connect = connect
        self._url = coordinator_url
        # What is published never changes, and what is not yet raises.
        self._own, self._coordinators = lru_cache(8192)(self._own_prices), lru_cache(400)(self._fetched)
        self._unanswered_at = 0.0

    def day_ahead(self, auction_id: str, zone: str) -> Sequence[float | None]:
        """Returns a zone's price in each period, or nothing while they are not known.

        A zone that left the coupling has the prices at which this exchange cleared it alone.
        """
        state = self._auctions.state(auction_id)
        is_own = any(held.id == zone for held in self._day_ahead.books.zones(auction_id))
        if is_own and state == "firm":
            return self._own(auction_id, zone)
        coupled: Sequence[float | None] = []
        if state in ("firm", "decoupled") and self._url:
            if self.was_unanswered_since(clock.now()):
                return []
            try:
                coupled = self._coordinators(auction_id, self._url).get(zone, [])
            except ServiceError as error:
                if error.status != 404:
                    self._unanswered_at = clock.now()
                    return []
        alone = is_own and state == "decoupled" and all(price is None for price in coupled)
        return self._own(auction_id, zone) if alone else coupled

    def was_unanswered_since(self, moment: float) -> bool:
        """Says whether prices may have been missing since then only because the coordinator was away."""
        return moment - _PAUSE_SECONDS < self._unanswered_at <= clock.now()

    def _own_prices(self, auction_id: str, zone: str) -> Sequence[float | None]:
        return self._day_ahead.whole_schedule(auction_id, self._day_ahead.books.zone(auction_id, zone)).prices

    def _fetched(self, auction_id: str, url: str) -> dict[str, list[float | None]]:
        coordinator = self._connect("the coordinator", url, None, _TIMEOUT)
        return coordinator.call("GET", route("auctions", auction_id, "result"), PublicResult).prices
