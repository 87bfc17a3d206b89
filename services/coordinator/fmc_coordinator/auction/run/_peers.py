"""What the coordinator asks of the exchanges and the TSOs."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from fmc_coordinator.auction.run._calls import Calls, Lost, Patience
from fmc_coordinator.auction.run._intraday import joint_domain
from fmc_coordinator.auction.run._vetting import Inconsistent, ZoneVetting
from fmc_coordinator.peers import Directory
from fmc_lib.clearing import BookId
from fmc_lib.connection import Connection, ServiceError
from fmc_schemas import (
    Auction,
    ByZone,
    Margin,
    MarginInquiry,
    Network,
    Objection,
    PriceDifferenceBid,
    PriceProposal,
    Proposal,
    Reselection,
    ZoneCurves,
    ZoneOutcome,
    ZoneTotals,
)
from fmc_schemas.base import Message
from fmc_schemas.operations import GateStatus, MemberAnswer, MemberInquiry, Schedules

Answer = TypeVar("Answer", bound=Message)


class Peers:
    """The parties to one attempt."""

    def __init__(
        self,
        directory: Directory,
        calls: Calls,
        auction_id: str,
        auction: Auction,
        decoupled: Collection[BookId],
        with_exchanges: Patience,
        with_tsos: Patience,
    ) -> None:
        self._calls, self._auction_id, self._auction, self._tsos = calls, auction_id, auction, directory.tsos
        self._with_exchanges, self._with_tsos = with_exchanges, with_tsos
        hosts, zones = directory.hosts(auction), {zone.id: zone for zone in auction.zones}
        self._exchange_of = {book: exchange for book, exchange in hosts.items() if book not in decoupled}
        self.absent = [book for book in hosts if book in decoupled]
        self._vetting = {book: ZoneVetting(zones[book.zone], auction.periods) for book in hosts}

    @property
    def waited(self) -> float:
        return self._calls.waited

    def close_gates(self) -> None:
        patience = dict.fromkeys(self._tsos, self._with_tsos)
        patience |= dict.fromkeys(self._exchange_of.values(), self._with_exchanges)
        close = partial(self._calls.ask, step="POST gate-closure", answer=GateStatus, message=self._auction)
        self._calls.together([partial(close, peer, own) for peer, own in patience.items()])

    def domain(self) -> Network:
        networks = self._ask_tsos("GET domain", Network)
        return joint_domain(
            self._auction, {tso.name: own for tso, own in zip(self._tsos, networks, strict=True)}
        )

    def check(self, schedules: Schedules) -> None:
        self._ask_tsos("PUT schedules", GateStatus, schedules)

    def admitted(self, bids: Sequence[PriceDifferenceBid]) -> list[PriceDifferenceBid]:
        """M3.3: the bids whose participant an exchange at each end accepts."""
        in_zone: dict[str, list[Connection]] = {}
        for book, exchange in self._exchange_of.items():
            in_zone.setdefault(book.zone, []).append(exchange)
        coupled = [bid for bid in bids if {bid.from_zone, bid.to_zone} <= in_zone.keys()]
        bidders: dict[Connection, set[str]] = {}
        for bid in coupled:
            for exchange in in_zone[bid.from_zone] + in_zone[bid.to_zone]:
                bidders.setdefault(exchange, set()).add(bid.participant)
        answers = self._calls.together([partial(self._members_among, *asked) for asked in bidders.items()])
        members = dict(zip(bidders, answers, strict=True))

        def accepted(bid: PriceDifferenceBid, zone: str) -> bool:
            return any(bid.participant in members[exchange] for exchange in in_zone[zone])

        return [bid for bid in coupled if accepted(bid, bid.from_zone) and accepted(bid, bid.to_zone)]

    def curves(self) -> dict[BookId, ZoneCurves]:
        return self._round("curves", dict.fromkeys(self._exchange_of), ByZone[ZoneCurves], ZoneVetting.curves)

    def reselect(self, requests: Mapping[BookId, Reselection]) -> dict[BookId, Proposal]:
        return self._round("reselection", requests, ByZone[Proposal], ZoneVetting.proposal)

    def margin(self, requests: Mapping[BookId, MarginInquiry]) -> dict[BookId, Margin]:
        return self._round("margin", requests, ByZone[Margin], ZoneVetting.margin)

    def review(self, requests: Mapping[BookId, PriceProposal]) -> dict[BookId, Objection]:
        return self._round("review", requests, ByZone[Objection], ZoneVetting.objection)

    def schedule(self, requests: Mapping[BookId, ZoneOutcome]) -> dict[BookId, ZoneTotals]:
        return self._round("outcome", requests, ByZone[ZoneTotals], ZoneVetting.totals)

    def blame(self) -> Lost:
        """When the schedules are not worth what was promised: the exchange that is furthest off."""
        book = max(self._exchange_of, key=lambda book: self._vetting[book].welfare_error())
        exchange = self._exchange_of[book]
        fault = f"{exchange.name}: zone {book.zone!r} does not keep to its curves"
        return Lost({exchange: ServiceError(fault)})

    def _ask_tsos(self, step: str, answer: type[Answer], message: Message | None = None) -> list[Answer]:
        ask = self._calls.ask
        return self._calls.together(
            [partial(ask, t, self._with_tsos, step, answer, message) for t in self._tsos]
        )

    def _members_among(self, exchange: Connection, participants: set[str]) -> set[str]:
        def vet(answer: MemberAnswer) -> None:
            if len(answer.accepted) != len(participants):
                raise Inconsistent("it does not answer for every bidder")

        names = {MemberInquiry.fingerprint(self._auction_id, name): name for name in participants}
        inquiry = MemberInquiry(fingerprints=sorted(names))
        answer = self._calls.ask(
            exchange, self._with_exchanges, "POST member-inquiry", MemberAnswer, inquiry, vet
        )
        return {names[key] for key, yes in zip(inquiry.fingerprints, answer.accepted, strict=True) if yes}

    def _round(
        self,
        step: str,
        requests: Mapping[BookId, Message | None],
        answer: type[ByZone[Answer]],
        vet_zone: Callable[[ZoneVetting, Any, Answer], None],
    ) -> dict[BookId, Answer]:
        def ask(exchange: Connection, books: list[BookId]) -> dict[BookId, Answer]:
            def vet(answers: ByZone[Answer]) -> None:
                for book in books:
                    if book.zone not in answers.zones:
                        raise Inconsistent(f"it leaves out zone {book.zone!r}")
                    vet_zone(self._vetting[book], requests[book], answers.zones[book.zone])

            parts = {book.zone: part for book in books if (part := requests[book]) is not None}
            message = ByZone[type(requests[books[0]])](zones=parts) if parts else None  # type: ignore[misc, operator]
            answers = self._calls.ask(exchange, self._with_exchanges, f"POST {step}", answer, message, vet)
            return {book: answers.zones[book.zone] for book in books}

        books_of: dict[Connection, list[BookId]] = {}
        for book in requests:
            books_of.setdefault(self._exchange_of[book], []).append(book)
        replies = self._calls.together([partial(ask, *asked) for asked in books_of.items()])
        merged = {book: part for reply in replies for book, part in reply.items()}
        return {book: merged[book] for book in requests}
