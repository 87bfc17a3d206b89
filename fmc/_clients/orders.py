"""The day-ahead auction, at an exchange."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from fmc._clients.base import Client, Hints, query, terms_of
from fmc_lib.connection import route
from fmc_schemas import Auction, Book
from fmc_schemas.members import Removal, RemovedOrders
from fmc_schemas.operations import (
    Cancellation,
    Cancelled,
    FirstClearingRequest,
    GateStatus,
    IndicativePrices,
    OrderSchedule,
    Receipt,
)


class ExchangeAuction(Client):
    def open_auction(self, auction_id: str, auction: Auction, *, closes_at: datetime | None = None) -> None:
        path = route("auctions", auction_id) + query(closes_at=closes_at)
        self._connection.call("PUT", path, GateStatus, terms_of(auction))

    def status(self, auction_id: str) -> GateStatus:
        return self._connection.call("GET", route("auctions", auction_id), GateStatus)

    def submit_orders(
        self, auction_id: str, zone: str, book: Book | bytes, *, idempotency_key: str | None = None
    ) -> int:
        """Takes a file's contents too. All or nothing. Returns how many orders were new."""
        return self.upload_orders(auction_id, zone, book, idempotency_key=idempotency_key).stored

    def upload_orders(
        self,
        auction_id: str,
        zone: str,
        book: Book | bytes,
        *,
        hints: Hints | None = None,
        replace: bool = False,
        add: bool = False,
        dry_run: bool = False,
        idempotency_key: str | None = None,
    ) -> Receipt:
        """As `submit_orders`, with the `notes` on how a file was read.

        `replace` first takes out all that the book's participants hold, and `add` keeps a file's earlier
        version. A `dry_run` stores nothing.
        """
        path = route("auctions", auction_id, "zones", zone, "orders")
        path += query(hints, replace=replace, add=add, dry_run=dry_run)
        return self._once("POST", path, Receipt, book, idempotency_key)

    def replace_orders(
        self,
        auction_id: str,
        zone: str,
        book: Book | bytes,
        *,
        hints: Hints | None = None,
        idempotency_key: str | None = None,
    ) -> None:
        """Each order takes the place of the stored one with its id. A loop is replaced whole."""
        path = route("auctions", auction_id, "zones", zone, "orders") + query(hints)
        self._once("PUT", path, Receipt, book, idempotency_key)

    def cancel_orders(
        self,
        auction_id: str,
        zone: str,
        ids: Iterable[str],
        *,
        participant: str | None = None,
        idempotency_key: str | None = None,
    ) -> int:
        """Returns how many were there to cancel. A loop is cancelled whole."""
        path = route("auctions", auction_id, "zones", zone, "cancellations") + query(participant=participant)
        return self._once("POST", path, Cancelled, Cancellation(ids=list(ids)), idempotency_key).cancelled

    def cancel_order(
        self,
        auction_id: str,
        zone: str,
        order_id: str,
        *,
        participant: str | None = None,
        idempotency_key: str | None = None,
    ) -> int:
        path = route("auctions", auction_id, "zones", zone, "orders", order_id) + query(
            participant=participant
        )
        return self._once("DELETE", path, Cancelled, b"", idempotency_key).cancelled

    def orders(self, auction_id: str, zone: str, *, participant: str | None = None) -> Book:
        """The operator may pick a `participant`, here and wherever ids of several could clash."""
        path = route("auctions", auction_id, "zones", zone, "orders") + query(participant=participant)
        return self._connection.call("GET", path, Book)

    def remove_orders(
        self, auction_id: str, zone: str, removal: Removal, *, participant: str | None = None
    ) -> int:
        """For the operator, also after the gate."""
        path = route("auctions", auction_id, "zones", zone, "removals") + query(participant=participant)
        return self._connection.call("POST", path, Cancelled, removal).cancelled

    def removed_orders(self, auction_id: str, zone: str, *, participant: str | None = None) -> RemovedOrders:
        path = route("auctions", auction_id, "zones", zone, "removals") + query(participant=participant)
        return self._connection.call("GET", path, RemovedOrders)

    def first_clearing(
        self, auction_id: str, zone: str, net_positions: Sequence[float] | None = None
    ) -> list[float | None]:
        """The zone's prices if it cleared alone at these net positions, by default the TSO's estimate."""
        path = route("auctions", auction_id, "zones", zone, "first-clearing")
        request = FirstClearingRequest(net_positions=None if net_positions is None else list(net_positions))
        return self._connection.call("POST", path, IndicativePrices, request).prices

    def schedule(self, auction_id: str, zone: str, *, participant: str | None = None) -> OrderSchedule:
        path = route("auctions", auction_id, "zones", zone, "schedule") + query(participant=participant)
        return self._connection.call("GET", path, OrderSchedule)

    def clear_alone(self, auction_id: str, *, despite_restore: bool = False) -> GateStatus:
        """Leaves the coupling of this auction for good."""
        path = route("auctions", auction_id, "isolated-clearing") + query(despite_restore=despite_restore)
        return self._connection.call("POST", path, GateStatus)
