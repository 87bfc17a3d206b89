"""A typed client for each service. A refusal, or silence, raises ServiceError."""

import ssl
import time
from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar, Self
from urllib.parse import urlencode

import httpx
from pydantic import BaseModel

from fmc._errors import AuctionFailed
from fmc_lib.connection import Connection, route
from fmc_schemas import Auction, Book, Case, Network, PriceDifferenceBid, PublicResult
from fmc_schemas.capacity import Calculation, GridSummary, Horizon, NodalFlows, ReferencePositions, Version
from fmc_schemas.money import CongestionIncome, SettlementRequest, Statement
from fmc_schemas.operations import (
    AuctionStatus,
    Bids,
    BidSchedule,
    Cancellation,
    Cancelled,
    FirstClearingRequest,
    GateStatus,
    IndicativePrices,
    IssuedToken,
    Members,
    OrderSchedule,
    Publication,
    Receipt,
    RunLimits,
    Schedules,
    TokenRequest,
)
from fmc_schemas.rights import (
    Holding,
    Holdings,
    Nomination,
    Nominations,
    RightsAuction,
    RightsBid,
    RightsBids,
    RightsTerms,
    Transfer,
)


def _kind(message: BaseModel | bytes) -> dict[str, str]:
    return {"Content-Type": "application/octet-stream"} if isinstance(message, bytes) else {}


def _as_written(message: BaseModel | bytes) -> bytes:
    """Without the defaults that its author left out, so that it is published as it was given."""
    if isinstance(message, bytes):
        return message
    if isinstance(message, Book):
        # A list that began empty counts as left out, whatever was appended to it since.
        message = Book.model_construct(**dict(message))
    return message.model_dump_json(exclude_unset=True, exclude_none=True).encode()


def _terms(auction: Auction) -> Auction:
    """Only what every party may know, even if `auction` is a whole case."""
    return Auction.model_construct(**{name: getattr(auction, name) for name in Auction.model_fields})


class _Client:
    _party: ClassVar[str]

    def __init__(
        self,
        url: str,
        token: str | None = None,
        *,
        timeout: float = 120.0,
        transport: httpx.BaseTransport | None = None,
        tls: ssl.SSLContext | None = None,
    ) -> None:
        self._connection = Connection(f"{self._party} at {url}", url, token, timeout, transport, tls)

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def statement(self, auction_id: str) -> Statement:
        """The caller's lines in this party's ledger."""
        return self._connection.call("GET", route("auctions", auction_id, "statement"), Statement)

    def issue_token(self, participant: str) -> str:
        request = TokenRequest(participant=participant)
        return self._connection.call("POST", route("tokens"), IssuedToken, request).token


class TsoClient(_Client):
    _party = "the TSO"

    def open_auction(self, auction_id: str, auction: Auction) -> None:
        self._connection.call("PUT", route("auctions", auction_id), GateStatus, _terms(auction))

    def upload_grid(
        self,
        name: str,
        grid: bytes,
        *,
        mapping: bytes | None = None,
        glsk: Iterable[bytes] = (),
        voltages: Iterable[float] = (),
    ) -> GridSummary:
        """The contents of a grid file, of a file that maps it to bidding zones, and of GLSK files.

        `voltages` are the kV at which amperes become MW, each on the level near it.
        """
        query = urlencode({"voltage": list(voltages)}, doseq=True)
        summary = self._connection.send(
            "PUT", route("grids", name) + f"?{query}" * bool(query), GridSummary, grid
        )
        if mapping is not None:
            summary = self._connection.send("PUT", route("grids", name, "zones"), GridSummary, mapping)
        for document in glsk:
            summary = self._connection.send("POST", route("grids", name, "shift-keys"), GridSummary, document)
        return summary

    def calculate_forecast(self, horizon: Horizon, delivery: str, calculation: Calculation) -> Version:
        path = route("forecasts", horizon, delivery, "calculation")
        return self._connection.call("POST", path, Version, calculation)

    def forecast(self, horizon: Horizon, delivery: str) -> Case:
        return self._connection.call("GET", route("forecasts", horizon, delivery), Case)

    def reference(self, auction_id: str) -> ReferencePositions:
        return self._connection.call("GET", route("auctions", auction_id, "reference"), ReferencePositions)

    def calculate_domain(self, auction_id: str, calculation: Calculation) -> Version:
        path = route("auctions", auction_id, "domain", "calculation")
        return self._connection.call("POST", path, Version, calculation)

    def publish_domain(self, auction_id: str, network: Network | bytes, *, complete: bool = False) -> Version:
        """Or a file's contents. A period without rows counts as missing, unless it is `complete`."""
        path = route("auctions", auction_id, "domain") + "?complete=true" * complete
        return self._connection.send("PUT", path, Version, _as_written(network), headers=_kind(network))

    def domain(self, auction_id: str) -> Network:
        return self._connection.call("GET", route("auctions", auction_id, "domain"), Network)

    def flows(self, auction_id: str) -> NodalFlows:
        return self._connection.call("GET", route("auctions", auction_id, "flows"), NodalFlows)

    def open_rights_auction(self, name: str, terms: RightsTerms) -> None:
        self._connection.call("PUT", route("rights-auctions", name), RightsAuction, terms)

    def bid_for_rights(self, name: str, bids: Sequence[RightsBid]) -> None:
        self._connection.call(
            "POST", route("rights-auctions", name, "bids"), Receipt, RightsBids(bids=list(bids))
        )

    def run_rights_auction(self, name: str) -> RightsAuction:
        return self._connection.call("POST", route("rights-auctions", name, "run"), RightsAuction)

    def holdings(self) -> list[Holding]:
        return self._connection.call("GET", route("rights"), Holdings).holdings

    def transfer_rights(self, transfer: Transfer) -> None:
        self._connection.call("POST", route("rights", "transfers"), Holdings, transfer)

    def nominate(self, auction_id: str, nominations: Sequence[Nomination]) -> None:
        batch = Nominations(nominations=list(nominations))
        self._connection.call("PUT", route("auctions", auction_id, "nominations"), Holdings, batch)

    def settle(self, auction_id: str, result: PublicResult, network: Network | None = None) -> Statement:
        """Where there are several TSOs, `network` has the rows of all."""
        # A TSO has no use for these, and one of an earlier release would refuse them.
        fields = PublicResult.model_fields.keys() - {
            "exchange_positions",
            "decoupled_exchanges",
            "stop_reason",
            "unset_prices",
        }
        public = PublicResult(**{name: getattr(result, name) for name in fields})
        request = SettlementRequest(result=public, network=network)
        return self._connection.call("POST", route("auctions", auction_id, "settlement"), Statement, request)

    def congestion_income(self, auction_id: str) -> CongestionIncome:
        return self._connection.call(
            "GET", route("auctions", auction_id, "congestion-income"), CongestionIncome
        )

    def schedules(self, auction_id: str) -> Schedules:
        return self._connection.call("GET", route("auctions", auction_id, "schedules"), Schedules)


class ExchangeClient(_Client):
    _party = "the exchange"

    def open_auction(self, auction_id: str, auction: Auction) -> None:
        self._connection.call("PUT", route("auctions", auction_id), GateStatus, _terms(auction))

    def add_members(self, participants: Iterable[str]) -> None:
        self._connection.call("POST", route("members"), Receipt, Members(participants=sorted(participants)))

    def submit_orders(self, auction_id: str, zone: str, book: Book | bytes) -> int:
        """Takes a file's contents too. All or nothing. Returns how many orders were new."""
        path = route("auctions", auction_id, "zones", zone, "orders")
        return self._connection.send("POST", path, Receipt, _as_written(book), headers=_kind(book)).stored

    def replace_orders(self, auction_id: str, zone: str, book: Book) -> None:
        """Each order takes the place of the stored one with its id. A loop is replaced whole."""
        path = route("auctions", auction_id, "zones", zone, "orders")
        self._connection.send("PUT", path, Receipt, _as_written(book))

    def cancel_orders(self, auction_id: str, zone: str, ids: Iterable[str]) -> int:
        """Returns how many were there to cancel. A loop is cancelled whole."""
        path = route("auctions", auction_id, "zones", zone, "cancellations")
        return self._connection.call("POST", path, Cancelled, Cancellation(ids=list(ids))).cancelled

    def orders(self, auction_id: str, zone: str) -> Book:
        return self._connection.call("GET", route("auctions", auction_id, "zones", zone, "orders"), Book)

    def settle(self, auction_id: str) -> Statement:
        return self._connection.call("POST", route("auctions", auction_id, "settlement"), Statement)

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


class CoordinatorClient(_Client):
    _party = "the coordinator"

    def open_auction(self, auction_id: str, auction: Auction) -> None:
        self._connection.call("PUT", route("auctions", auction_id), AuctionStatus, _terms(auction))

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

    def settle(self, auction_id: str) -> Statement:
        return self._connection.call("POST", route("auctions", auction_id, "settlement"), Statement)

    def bid_schedule(self, auction_id: str) -> BidSchedule:
        return self._connection.call("GET", route("auctions", auction_id, "bid-schedule"), BidSchedule)
