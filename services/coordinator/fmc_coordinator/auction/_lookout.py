"""The peers' gates before a run: what each of them lacks, and whether they follow a postponement."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from fmc_coordinator.auction.run import Directory
from fmc_lib import clock
from fmc_lib.connection import Connection, ServiceError, route
from fmc_lib.errors import Conflict
from fmc_lib.service import Party, closing
from fmc_lib.service.gates import Gates
from fmc_lib.service.postponing import postpone
from fmc_schemas import Auction
from fmc_schemas.capacity import Versions
from fmc_schemas.operations import GateStatus, GateWarning, Postponed, Postponement, WarningKind

T = TypeVar("T")

_ROUND_SECONDS, _ANSWER_SECONDS = 5.0, 3.0
_MOST_GATES = 4


class Lookout:
    def __init__(self, party: Party, directory: Directory) -> None:
        self._party, self._auctions, self._directory = party, party.auctions, directory
        self.gates = Gates(party, lambda auction_id: self._found.get(auction_id, ()))
        self._found: dict[str, list[GateWarning]] = {}
        self._round = threading.Thread()
        self._next_round = 0.0
        party.duties.append(self._look_if_due)

    def postpone(self, auction_id: str, postponement: Postponement) -> Postponed:
        """The coordinator goes first, so that no run begins while the peers are told."""

        def tell(peer: Connection) -> str | None:
            path = route("auctions", auction_id, "postponement")
            try:
                peer.call("POST", path, GateStatus, postponement, timeout=_ANSWER_SECONDS)
            except ServiceError as error:
                if _lacks_route(error):
                    return f"{peer.name} is of an earlier release, so its own operator has to move its gate"
                return str(error)
            return None

        if self._auctions.row(auction_id).closes_at is None:
            raise Conflict(f"auction {auction_id!r} has no gate time: it stays open until it is run")
        postpone(self._party, auction_id, postponement)
        faults = self._with_each(auction_id, tell)
        self._next_round = 0.0
        return Postponed(
            auction=auction_id,
            closes_at=clock.written(postponement.closes_at.timestamp()),
            followed=[peer.name for peer, fault in faults.items() if not fault],
            not_followed={peer.name: fault for peer, fault in faults.items() if fault},
        )

    def _look_if_due(self) -> None:
        if self._party.lease.held and time.monotonic() >= self._next_round and not self._round.is_alive():
            coming = {row.id: closing(row) for row in self.gates.coming()[:_MOST_GATES]}
            self._found = {name: found for name, found in self._found.items() if name in coming}
            if coming:
                # On a rehearsal's clock, hours pass in a second.
                self._next_round = time.monotonic() + (
                    1 if self._party.settings.clock_offset_file else _ROUND_SECONDS
                )
                self._round = threading.Thread(
                    target=self._look, args=[coming], name="fmc-lookout", daemon=True
                )
                self._round.start()

    def _look(self, coming: dict[str, str | None]) -> None:
        try:
            for auction_id, closes_at in coming.items():
                found = self._with_each(auction_id, partial(self._warnings, auction_id, closes_at))
                self._found[auction_id] = [warning for own in found.values() for warning in own]
        except RuntimeError:
            if not self._party.stopping.is_set():  # Then the connections have been closed.
                raise

    def _with_each(self, auction_id: str, ask: Callable[[Connection], T]) -> dict[Connection, T]:
        hosts = self._directory.hosts(self._auctions.definition(auction_id))
        peers = list(dict.fromkeys([*self._directory.tsos, *hosts.values()]))
        with ThreadPoolExecutor(len(peers)) as threads:
            return dict(zip(peers, threads.map(ask, peers), strict=True))

    def _warnings(self, auction_id: str, closes_at: str | None, peer: Connection) -> list[GateWarning]:
        found: list[tuple[WarningKind, str]] = []
        try:
            for fault in self._faults(auction_id, closes_at, peer):
                found.append(fault)  # What was found before an error still holds.
        except ServiceError as error:
            kinds: dict[int | None, WarningKind] = {401: "refused", 403: "refused", 404: "unknown_auction"}
            found.append((kinds.get(error.status, "silent"), str(error)))
        except Conflict as error:
            found.append(("other_terms", str(error)))
        return [GateWarning(party=peer.name, kind=kind, text=text) for kind, text in found]

    def _faults(
        self, auction_id: str, closes_at: str | None, peer: Connection
    ) -> Iterator[tuple[WarningKind, str]]:
        get, path = partial(peer.call, "GET", timeout=_ANSWER_SECONDS), route("auctions", auction_id)
        status: GateStatus = get(path, GateStatus)
        yield from ((warning.kind, warning.text) for warning in status.warnings)
        # A peer without a time of its own closes when it is told to.
        if status.closes_at not in (None, closes_at):
            yield "other_gate", f"its gate closes at {status.closes_at}, and the coordinator's at {closes_at}"
        if status.state in ("firm", "decoupled"):
            yield "other_gate", f"the auction is already {status.state} there"
        try:
            self._auctions.require_same(auction_id, get(path + "/terms", Auction))
        except ServiceError as error:
            if not _lacks_route(error):
                raise
            # A TSO of an earlier release gives no warnings of its own.
            if peer in self._directory.tsos and not get(path + "/domain/versions", Versions).versions:
                yield "no_domain", "no domain is published"


def _lacks_route(error: ServiceError) -> bool:
    return error.status == 405 or (error.status == 404 and str(error).endswith("Not Found"))
