"""A standing connection to each configured peer."""

from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from typing import Literal, TypeVar

from fmc_coordinator.settings import CoordinatorSettings
from fmc_lib.clearing import BookId
from fmc_lib.connection import Connect, Connection, ServiceError
from fmc_lib.settings import Peer
from fmc_schemas import Auction

T = TypeVar("T")


class Directory:
    def __init__(self, settings: CoordinatorSettings, connect: Connect) -> None:
        def connected(peer: Peer) -> Connection:
            return connect(peer.name, peer.url, peer.token.get_secret_value(), settings.patience)

        self.tsos = [connected(peer) for peer in settings.tsos]
        self.exchanges = {
            connected(peer): [BookId(zone, peer.exchange or peer.name) for zone in peer.zones]
            for peer in settings.exchanges
        }

    def hosts(self, auction: Auction) -> dict[BookId, Connection]:
        """Returns the exchange of each of the auction's books, in the order of their names."""
        zones = {zone.id for zone in auction.zones if not zone.virtual}
        known = {book: exchange for exchange, books in self.exchanges.items() for book in books}
        return {book: known[book] for book in sorted(known) if book.zone in zones}

    def parties(self, auction: Auction) -> list[Connection]:
        """Returns the TSOs, and then the auction's exchanges."""
        return list(dict.fromkeys([*self.tsos, *self.hosts(auction).values()]))

    def role(self, peer: Connection) -> Literal["tso", "px"]:
        return "tso" if peer in self.tsos else "px"


def ask_each(
    peers: Collection[Connection], ask: Callable[[Connection], T]
) -> tuple[dict[Connection, T], dict[Connection, ServiceError]]:
    """Asks all at once, and returns the answers and the failures."""
    answers, failures = {}, {}
    with ThreadPoolExecutor(max(len(peers), 1)) as threads:
        for peer, future in [(peer, threads.submit(ask, peer)) for peer in peers]:
            try:
                answers[peer] = future.result()
            except ServiceError as error:
                failures[peer] = error
    return answers, failures
