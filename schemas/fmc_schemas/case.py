"""One auction's whole input."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from fmc_schemas.auction import Auction, Intraday
from fmc_schemas.base import ABSENT, Id
from fmc_schemas.checks import bid_problems, book_problems, network_problems
from fmc_schemas.network import Network
from fmc_schemas.orders import Book, PriceDifferenceBid


class Case(Auction):
    """One auction's whole input. It is checked in full when it is made."""

    intraday: SkipJsonSchema[Intraday | None] = Field(default=None, exclude_if=ABSENT)
    format: Literal["fmc-case/1"]
    network: Network = Field(default_factory=Network)
    books: dict[Id, Book] = Field(default_factory=dict, description="By zone")
    price_difference_bids: list[PriceDifferenceBid] = Field(default_factory=list)

    def books_by_exchange(self) -> dict[str, dict[str, Book]]:
        """Zone to exchange to the orders that it holds. A zone's own exchange is there even without any."""
        return {
            zone.id: _shared_out(self.books.get(zone.id, Book()), zone.own_exchange)
            for zone in self.zones
            if not zone.virtual
        }

    def _problems(self) -> Iterator[str]:
        if self.intraday:
            yield "intraday: a case holds its own network, and follows no auction; see `fmc remaining`"
            return
        yield from super()._problems()
        yield from network_problems(self, self.network)
        for zone_id, book in self.books.items():
            yield from book_problems(self, zone_id, book)
        yield from bid_problems(self, self.price_difference_bids)


def _shared_out(book: Book, own: str) -> dict[str, Book]:
    named = {order.exchange for order in book.orders()} - {None, own}
    if not named:
        return {own: book}
    books = {exchange: Book() for exchange in sorted(filter(None, {own, *named}))}
    for kind in Book.model_fields:
        for order in getattr(book, kind):
            getattr(books[order.exchange or own], kind).append(order)
    return books
