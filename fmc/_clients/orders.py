"""The day-ahead auction, at an exchange."""

from collections.abc import Iterable, Sequence

from fmc._clients.base import Client, as_written, content_type, terms_of
from fmc_lib.connection import route
from fmc_schemas import Auction, Book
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
    def open_auction(self, auction_id: str, auction: Auction) -> None:
        self._connection.call("PUT", route("auctions", auction_id), GateStatus, terms_of(auction))

    def submit_orders(self, auction_id: str, zone: str, book: Book | bytes) -> int:
        """Takes a file's contents too. All or nothing. Returns how many orders were new."""
        path = route("auctions", auction_id, "zones", zone, "orders")
        return self._connection.send(
            "POST", path, Receipt, as_written(book), headers=content_type(book)
        ).stored

    def replace_orders(self, auction_id: str, zone: str, book: Book) -> None:
        """Each order takes the place of the stored one with its id. A loop is replaced whole."""
        path = route("auctions", auction_id, "zones", zone, "orders")
        self._connection.send("PUT", path, Receipt, as_written(book))

    def cancel_orders(self, auction_id: str, zone: str, ids: Iterable[str]) -> int:
        """Returns how many were there to cancel. A loop is cancelled whole."""
        path = route("auctions", auction_id, "zones", zone, "cancellations")
        return self._connection.call("POST", path, Cancelled, Cancellation(ids=list(ids))).cancelled

    def orders(self, auction_id: str, zone: str) -> Book:
        return self._connection.call("GET", route("auctions", auction_id, "zones", zone, "orders"), Book)

    def first_clearing(
        self, auction_id: str, zone: str, net_positions: Sequence[float] | None = None
    ) -> list[float]:
        """The zone's prices if it cleared alone at these net positions, by default the TSO's estimate."""
        path = route("auctions", auction_id, "zones", zone, "first-clearing")
        request = FirstClearingRequest(net_positions=None if net_positions is None else list(net_positions))
        return self._connection.call("POST", path, IndicativePrices, request).prices

    def schedule(self, auction_id: str, zone: str) -> OrderSchedule:
        path = route("auctions", auction_id, "zones", zone, "schedule")
        return self._connection.call("GET", path, OrderSchedule)
