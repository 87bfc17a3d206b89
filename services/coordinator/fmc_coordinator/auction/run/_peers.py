"""What the coordinator asks of the exchanges and the TSOs."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from fmc_coordinator.auction.run._calls import Calls, Lost, Patience
from fmc_coordinator.auction.run._vetting import Inconsistent, ZoneVetting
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
from fmc_schemas.shared_domain import intersection

Answer = TypeVar("Answer", bound=Message)


@dataclass(frozen=True)
class Directory:
    """A standing connection to each configured peer."""

    tsos: list[Connection]
    exchanges: dict[Connection, list[str]]

    def hosts(self, auction: Auction) -> dict[str, Connection]:
        """The exchange of each zone that has one, in the order of the zones' names."""
        known = {zone: exchange for exchange, zones in self.exchanges.items() for zone in zones}
        names = sorted(zone.id for zone in auction.zones if not zone.virtual)
        return {zone: known[zone] for zone in names if zone in known}

    def close(self) -> None:
        for connection in (*self.tsos, *self.exchanges):
            connection.close()


class Peers:
    """The parties to one attempt."""

    def __init__(
        self,
        directory: Directory,
        calls: Calls,
        auction_id: str,
        auction: Auction,
        decoupled: Collection[str],
        with_exchanges: Patience,
        with_tsos: Patience,
    ) -> None:
        self._calls, self._auction_id, self._auction, self._tsos = calls, auction_id, auction, directory.tsos
        self._with_exchanges, self._with_tsos = with_exchanges, with_tsos
        self._exchange_of = {z: px for z, px in directory.hosts(auction).items() if z not in decoupled}
        self._vetting = {zone.id: ZoneVetting(zone, auction.periods) for zone in auction.zones}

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
        return intersection({tso.name: network for tso, network in zip(self._tsos, networks, strict=True)})

    def check(self, schedules: Schedules) -> None:
        self._ask_tsos("PUT schedules", GateStatus, schedules)

    def admitted(self, bids: Sequence[PriceDifferenceBid]) -> list[PriceDifferenceBid]:
        """M3.3: the bids whose participant the exchanges at both ends accept."""
        coupled = [bid for bid in bids if {bid.from_zone, bid.to_zone} <= self._exchange_of.keys()]
        ends = {bid.id: (self._exchange_of[bid.from_zone], self._exchange_of[bid.to_zone]) for bid in coupled}
        bidders: dict[Connection, set[str]] = {}
        for bid in coupled:
            for exchange in ends[bid.id]:
                bidders.setdefault(exchange, set()).add(bid.participant)
        answers = self._calls.together([partial(self._members_among, *asked) for asked in bidders.items()])
        members = dict(zip(bidders, answers, strict=True))
        return [bid for bid in coupled if all(bid.participant in members[px] for px in ends[bid.id])]

    def curves(self) -> dict[str, ZoneCurves]:
        return self._round("curves", dict.fromkeys(self._exchange_of), ByZone[ZoneCurves], ZoneVetting.curves)

    def reselect(self, requests: Mapping[str, Reselection]) -> dict[str, Proposal]:
        return self._round("reselection", requests, ByZone[Proposal], ZoneVetting.proposal)

    def margin(self, requests: Mapping[str, MarginInquiry]) -> dict[str, Margin]:
        return self._round("margin", requests, ByZone[Margin], ZoneVetting.margin)

    def review(self, requests: Mapping[str, PriceProposal]) -> dict[str, Objection]:
        return self._round("review", requests, ByZone[Objection], ZoneVetting.objection)

    def schedule(self, requests: Mapping[str, ZoneOutcome]) -> dict[str, ZoneTotals]:
        return self._round("outcome", requests, ByZone[ZoneTotals], ZoneVetting.totals)

    def blame(self) -> Lost:
        """When the schedules are not worth what was promised: the exchange that is furthest off."""
        zone = max(self._exchange_of, key=lambda zone: self._vetting[zone].welfare_error())
        exchange = self._exchange_of[zone]
        return Lost({exchange: ServiceError(f"{exchange.name}: zone {zone!r} does not keep to its curves")})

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
        requests: Mapping[str, Message | None],
        answer: type[ByZone[Answer]],
        vet_zone: Callable[[ZoneVetting, Any, Answer], None],
    ) -> dict[str, Answer]:
        def ask(exchange: Connection, zones: list[str]) -> dict[str, Answer]:
            def vet(answers: ByZone[Answer]) -> None:
                for zone in zones:
                    if zone not in answers.zones:
                        raise Inconsistent(f"it leaves out zone {zone!r}")
                    vet_zone(self._vetting[zone], requests[zone], answers.zones[zone])

            parts = {zone: part for zone in zones if (part := requests[zone]) is not None}
            message = ByZone[type(parts[zones[0]])](zones=parts) if parts else None  # type: ignore[misc, operator]
            answers = self._calls.ask(exchange, self._with_exchanges, f"POST {step}", answer, message, vet)
            return {zone: answers.zones[zone] for zone in zones}

        zones_of: dict[Connection, list[str]] = {}
        for zone in requests:
            zones_of.setdefault(self._exchange_of[zone], []).append(zone)
        replies = self._calls.together([partial(ask, *asked) for asked in zones_of.items()])
        merged = {zone: part for reply in replies for zone, part in reply.items()}
        return {zone: merged[zone] for zone in requests}
