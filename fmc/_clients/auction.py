"""The day-ahead auction, at the TSO and the coordinator."""

import time
from collections.abc import Callable, Sequence
from datetime import datetime

from fmc._clients.base import Client, Form, Hints, query, terms_of
from fmc._errors import AuctionFailed
from fmc_lib.connection import route
from fmc_schemas import Auction, PriceDifferenceBid, PublicResult
from fmc_schemas.agreement import Agreement
from fmc_schemas.capacity import NodalFlows
from fmc_schemas.operations import (
    AuctionStatus,
    Bids,
    BidSchedule,
    Cancelled,
    GateStatus,
    Postponed,
    Postponement,
    Publication,
    Receipt,
    RunLimits,
    Schedules,
)
from fmc_schemas.welfare import Welfare


def _batch(bids: Sequence[PriceDifferenceBid] | bytes) -> Bids | bytes:
    return bids if isinstance(bids, bytes) else Bids(price_difference_bids=list(bids))


class TsoAuction(Client):
    def open_auction(self, auction_id: str, auction: Auction, *, closes_at: datetime | None = None) -> None:
        path = route("auctions", auction_id) + query(closes_at=closes_at)
        self._connection.call("PUT", path, GateStatus, terms_of(auction))

    def status(self, auction_id: str) -> GateStatus:
        return self._connection.call("GET", route("auctions", auction_id), GateStatus)

    def schedules(self, auction_id: str) -> Schedules:
        return self._connection.call("GET", route("auctions", auction_id, "schedules"), Schedules)

    def flows(self, auction_id: str) -> NodalFlows:
        return self._connection.call("GET", route("auctions", auction_id, "flows"), NodalFlows)

    def schedules_file(self, auction_id: str, form: Form, *, table: str | None = None) -> bytes:
        return self._file(route("auctions", auction_id, "schedules"), form, table=table)


class CoordinatorAuction(Client):
    def open_auction(self, auction_id: str, auction: Auction, *, closes_at: datetime | None = None) -> None:
        path = route("auctions", auction_id) + query(closes_at=closes_at)
        self._connection.call("PUT", path, AuctionStatus, terms_of(auction))

    def submit_bids(
        self,
        auction_id: str,
        bids: Sequence[PriceDifferenceBid] | bytes,
        *,
        hints: Hints | None = None,
        idempotency_key: str | None = None,
    ) -> int:
        """Takes a file's contents too. All or nothing. Returns how many bids were new."""
        path = route("auctions", auction_id, "bids") + query(hints)
        return self._once("POST", path, Receipt, _batch(bids), idempotency_key).stored

    def replace_bids(
        self,
        auction_id: str,
        bids: Sequence[PriceDifferenceBid] | bytes,
        *,
        hints: Hints | None = None,
        idempotency_key: str | None = None,
    ) -> None:
        """Each bid takes the place of the stored one with its id."""
        path = route("auctions", auction_id, "bids") + query(hints)
        self._once("PUT", path, Receipt, _batch(bids), idempotency_key)

    def cancel_bid(self, auction_id: str, bid_id: str, *, idempotency_key: str | None = None) -> int:
        path = route("auctions", auction_id, "bids", bid_id)
        return self._once("DELETE", path, Cancelled, b"", idempotency_key).cancelled

    def bids(self, auction_id: str) -> list[PriceDifferenceBid]:
        return self._connection.call("GET", route("auctions", auction_id, "bids"), Bids).price_difference_bids

    def run(
        self,
        auction_id: str,
        *,
        time_limit: float | None = None,
        max_iterations: int | None = None,
        gap: float | None = None,
        decouple_after: float | None = None,
        early: bool = False,
    ) -> None:
        """Closes the gates and starts, without waiting. `early` allows that before the gate's time."""
        limits = RunLimits(
            time_limit=time_limit, max_iterations=max_iterations, gap=gap, decouple_after=decouple_after
        )
        path = route("auctions", auction_id, "run") + query(early=early)
        self._connection.call("POST", path, AuctionStatus, limits)

    def postpone(self, auction_id: str, closes_at: datetime, *, reason: str | None = None) -> Postponed:
        """Moves the gate at every party. The answer names any that has not followed."""
        message = Postponement(closes_at=closes_at, reason=reason)
        return self._connection.call(
            "POST", route("auctions", auction_id, "postponement"), Postponed, message
        )

    def retry(
        self,
        auction_id: str,
        *,
        time_limit: float | None = None,
        max_iterations: int | None = None,
        gap: float | None = None,
        decouple_after: float | None = None,
    ) -> None:
        """Starts a failed auction again, with the same orders and domain."""
        limits = RunLimits(
            time_limit=time_limit, max_iterations=max_iterations, gap=gap, decouple_after=decouple_after
        )
        self._connection.call("POST", route("auctions", auction_id, "retry"), AuctionStatus, limits)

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

    def welfare(self, auction_id: str) -> Welfare:
        return self._connection.call("GET", route("auctions", auction_id, "welfare"), Welfare)

    def result_file(self, auction_id: str, form: Form, *, table: str | None = None) -> bytes:
        return self._file(route("auctions", auction_id, "result"), form, table=table)

    def publication_file(self, auction_id: str, form: Form, *, table: str | None = None) -> bytes:
        return self._file(route("auctions", auction_id, "publication"), form, table=table)

    def agreement(self, auction_id: str) -> Agreement:
        """Whether every party holds the published outcome."""
        return self._connection.call("GET", route("auctions", auction_id, "agreement"), Agreement)

    def mend(self, auction_id: str) -> Agreement:
        """The same, after bringing up any party that is behind."""
        return self._connection.call("POST", route("auctions", auction_id, "agreement"), Agreement)
