"""The day-ahead auction, at the TSO and the coordinator."""

import time
from collections.abc import Callable, Sequence

from fmc._clients.base import Client, terms_of
from fmc._errors import AuctionFailed
from fmc_lib.connection import route
from fmc_schemas import Auction, PriceDifferenceBid, PublicResult
from fmc_schemas.capacity import NodalFlows
from fmc_schemas.operations import (
    AuctionStatus,
    Bids,
    BidSchedule,
    GateStatus,
    Publication,
    Receipt,
    RunLimits,
    Schedules,
)


class TsoAuction(Client):
    def open_auction(self, auction_id: str, auction: Auction) -> None:
        self._connection.call("PUT", route("auctions", auction_id), GateStatus, terms_of(auction))

    def schedules(self, auction_id: str) -> Schedules:
        return self._connection.call("GET", route("auctions", auction_id, "schedules"), Schedules)

    def flows(self, auction_id: str) -> NodalFlows:
        return self._connection.call("GET", route("auctions", auction_id, "flows"), NodalFlows)


class CoordinatorAuction(Client):
    def open_auction(self, auction_id: str, auction: Auction) -> None:
        self._connection.call("PUT", route("auctions", auction_id), AuctionStatus, terms_of(auction))

    def submit_bids(self, auction_id: str, bids: Sequence[PriceDifferenceBid]) -> int:
        """All or nothing. Returns how many bids were new."""
        batch = Bids(price_difference_bids=list(bids))
        return self._connection.call("POST", route("auctions", auction_id, "bids"), Receipt, batch).stored

    def bids(self, auction_id: str) -> list[PriceDifferenceBid]:
        return self._connection.call("GET", route("auctions", auction_id, "bids"), Bids).price_difference_bids

    def run(
        self,
        auction_id: str,
        *,
        time_limit: float | None = None,
        max_iterations: int | None = None,
        gap: float | None = None,
    ) -> None:
        """Closes the gates and starts, without waiting."""
        limits = RunLimits(time_limit=time_limit, max_iterations=max_iterations, gap=gap)
        self._connection.call("POST", route("auctions", auction_id, "run"), AuctionStatus, limits)

    def status(self, auction_id: str) -> AuctionStatus:
        return self._connection.call("GET", route("auctions", auction_id), AuctionStatus)

    def wait(self, auction_id: str, on_status: Callable[[AuctionStatus], None] | None = None) -> PublicResult:
        """Waits until the result is published, or raises AuctionFailed."""
        pause = 0.01
        while True:
            status = self.status(auction_id)
            if on_status:
                on_status(status)
            if status.state == "published":
                return self.result(auction_id)
            if status.state == "failed":
                raise AuctionFailed(status.failure)
            time.sleep(pause)
            pause = min(pause * 1.3, 0.1)

    def result(self, auction_id: str) -> PublicResult:
        return self._connection.call("GET", route("auctions", auction_id, "result"), PublicResult)

    def publication(self, auction_id: str) -> Publication:
        return self._connection.call("GET", route("auctions", auction_id, "publication"), Publication)

    def bid_schedule(self, auction_id: str) -> BidSchedule:
        return self._connection.call("GET", route("auctions", auction_id, "bid-schedule"), BidSchedule)
