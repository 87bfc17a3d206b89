"""Plays every operator in one auction: hands each service its part of a case, and gathers the result."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeVar

import httpx
from pydantic import BaseModel, Field

from fmc._clients import CoordinatorClient, ExchangeClient, TsoClient
from fmc._clients.base import as_written
from fmc._errors import UsageError
from fmc_lib.connection import ServiceError, route
from fmc_lib.settings import Role
from fmc_schemas import Accepted, Book, Case, OrderSchedule, PublicResult, Result
from fmc_schemas.operations import Bids, Members, Receipt
from fmc_schemas.shared_domain import rows_of

T = TypeVar("T")

_BATCH_ORDERS = 10_000
_BATCH_COMPLEX_ORDERS = 100
_WHOLE_BOOK_ORDERS = 200_000


class Address(BaseModel):
    """One entry of services.json."""

    role: Role
    name: str
    zones: list[str] = Field(default_factory=list)
    tso: str | None = Field(None, description="The name by which rows belong to this TSO")
    exchange: str | None = Field(
        None, description="What orders call this exchange; by default each zone's own"
    )
    url: str = Field(pattern=r"^https?://[^/\s]+")
    pid: int | None = None
    token: str


class _Holding(NamedTuple):
    """What one exchange holds of one zone."""

    zone: str
    exchange: str
    client: ExchangeClient
    book: Book


def auction_id_of(case: Case) -> str:
    return case.delivery_day.isoformat()


class Day:
    def __init__(
        self,
        case: Case,
        services: Sequence[Address],
        transports: Mapping[str, httpx.BaseTransport] | None = None,
        whole_books: bool = False,
        auction_id: str | None = None,
    ) -> None:
        """`whole_books` is for exchanges that take a body of any size: they store a whole book fastest."""
        self._whole_books, self.transports = whole_books, transports
        self.auction_id, self._case, self.services = auction_id or auction_id_of(case), case, services
        books, own = case.books_by_exchange(), {zone.id: zone.own_exchange for zone in case.zones}
        by_role = {service.role: service for service in services}
        pxs = [service for service in services if service.role == "px"]
        hosts = {(z, px.exchange or own[z]): n for n, px in enumerate(pxs) for z in px.zones if z in books}
        unhosted = [
            zone if len(shares) == 1 else f"{exchange} in {zone}"
            for zone, shares in books.items()
            for exchange in shares
            if (zone, exchange) not in hosts
        ]
        if missing := [*({"tso", "coordinator"} - by_role.keys()), *unhosted]:
            raise UsageError(f"no service is named for {', '.join(sorted(missing))}")
        carrier = (transports or {}).get
        coordinator = by_role["coordinator"]
        self.coordinator = CoordinatorClient(
            coordinator.url, coordinator.token, transport=carrier(coordinator.url)
        )
        self.tsos = {
            tso.tso: TsoClient(tso.url, tso.token, transport=carrier(tso.url))
            for tso in services
            if tso.role == "tso"
        }
        clients = [ExchangeClient(px.url, px.token, transport=carrier(px.url)) for px in pxs]
        self.exchanges = {
            client: [z for z in px.zones if z in books] for client, px in zip(clients, pxs, strict=True)
        }
        self._holdings = [
            _Holding(zone, exchange, clients[hosts[zone, exchange]], book)
            for zone, shares in books.items()
            for exchange, book in shares.items()
        ]

    @property
    def parties(self) -> list[CoordinatorClient | TsoClient | ExchangeClient]:
        return [self.coordinator, *self.tsos.values(), *self.exchanges]

    def close(self) -> None:
        for client in self.parties:
            client.close()

    def load(self) -> None:
        """Harmless to repeat while the auction is open."""
        _together([*(partial(self._load_tso, name) for name in self.tsos), partial(self.load_market)])

    def load_market(self) -> None:
        """All but the domain."""
        exchanges = [partial(self._load_exchange, px, zones) for px, zones in self.exchanges.items()]
        _together([*exchanges, partial(self._load_coordinator)])

    def gather(self, public: PublicResult) -> Result:
        coupled = [
            held
            for held in self._holdings
            if held.zone not in public.decoupled_zones and held.exchange not in public.decoupled_exchanges
        ]
        schedules = _together(
            partial(_firm_schedule, held.client, self.auction_id, held.zone) for held in coupled
        )
        accepted: dict[str, Accepted] = {}
        rejected: dict[str, dict[str, float]] = {}
        for held, schedule in zip(coupled, schedules, strict=True):
            earlier = accepted.get(held.zone, Accepted())
            accepted[held.zone] = Accepted.model_construct(
                **{kind: getattr(earlier, kind) | values for kind, values in schedule.accepted}
            )
            rejected[held.zone] = rejected.get(held.zone, {}) | schedule.paradoxically_rejected
        return Result(
            **dict(public),
            accepted=accepted,
            paradoxically_rejected=rejected,
            price_difference_bids=self.coordinator.bid_schedule(self.auction_id).accepted,
        )

    def _load_tso(self, name: str | None) -> None:
        network = self._case.network if len(self.tsos) == 1 else rows_of(self._case.network, name)
        self.tsos[name].open_auction(self.auction_id, self._case)
        self.tsos[name].publish_domain(self.auction_id, network, complete=True)

    def _load_exchange(self, exchange: ExchangeClient, zones: Sequence[str]) -> None:
        exchange.open_auction(self.auction_id, self._case)
        bids = self._case.price_difference_bids
        if bidders := {bid.participant for bid in bids if bid.from_zone in zones or bid.to_zone in zones}:
            _enter(exchange, Members(participants=sorted(bidders)), "members")
        for held in self._holdings:
            for batch in _batches(held.book, self._whole_books) if held.client is exchange else ():
                _enter(exchange, batch, "auctions", self.auction_id, "zones", held.zone, "orders")

    def _load_coordinator(self) -> None:
        self.coordinator.open_auction(self.auction_id, self._case)
        if self._case.price_difference_bids:
            bids = Bids(price_difference_bids=self._case.price_difference_bids)
            _enter(self.coordinator, bids, "auctions", self.auction_id, "bids")


def _enter(service: ExchangeClient | CoordinatorClient, part: BaseModel, *path: str) -> None:
    """Names keep the meaning that they have in a case, where a group or loop may span participants."""
    service._connection.send("POST", route(*path) + "?as_case=true", Receipt, as_written(part))


def _firm_schedule(exchange: ExchangeClient, auction_id: str, zone: str) -> OrderSchedule:
    """A busy exchange may hear of the result a little after it is published."""
    for _ in range(100):
        try:
            return exchange.schedule(auction_id, zone)
        except ServiceError as error:
            if error.status != 404:
                raise
        time.sleep(0.3)
    return exchange.schedule(auction_id, zone)


def _batches(book: Book, whole: bool) -> Iterator[Book]:
    """Blocks go together, as a child may be listed before its parent."""
    if whole and 0 < len(book.curve_orders) <= _WHOLE_BOOK_ORDERS:
        yield book
        return
    if book.block_orders:
        yield Book(block_orders=book.block_orders)
    for start in range(0, len(book.complex_orders), _BATCH_COMPLEX_ORDERS):
        yield Book(complex_orders=book.complex_orders[start : start + _BATCH_COMPLEX_ORDERS])
    for start in range(0, len(book.curve_orders), _BATCH_ORDERS):
        yield Book(curve_orders=book.curve_orders[start : start + _BATCH_ORDERS])


def _together(calls: Iterable[Callable[[], T]]) -> list[T]:
    threads = ThreadPoolExecutor(8)
    try:
        return [future.result() for future in [threads.submit(call) for call in calls]]
    finally:
        # After an error or Ctrl-C the calls under way end as their connections close.
        threads.shutdown(wait=False, cancel_futures=True)
