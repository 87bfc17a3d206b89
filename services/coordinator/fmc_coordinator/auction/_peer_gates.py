"""The peers' gates before a run: what each of them lacks, and whether they follow a postponement."""

from collections.abc import Iterator
from functools import partial

from fmc_coordinator.peers import Directory, ask_each
from fmc_lib import clock
from fmc_lib.connection import Connection, ServiceError, route
from fmc_lib.errors import Conflict
from fmc_lib.jobs import Job, Jobs
from fmc_lib.service import Auctions, closing
from fmc_lib.service.gates import postpone
from fmc_lib.storage import Database
from fmc_schemas import Auction
from fmc_schemas.capacity import Versions
from fmc_schemas.operations import GateStatus, GateWarning, Postponed, Postponement, WarningKind

_ROUND_SECONDS, _ANSWER_SECONDS = 5.0, 3.0
_MOST_GATES = 4


class PeerGates:
    def __init__(self, database: Database, known: Auctions, directory: Directory, jobs: Jobs) -> None:
        self._database, self._auctions, self._directory = database, known, directory
        self._found: dict[str, list[GateWarning]] = {}
        self._asking = jobs.add(
            Job("ask for the peers' gates", self._coming, self._ask, every=_ROUND_SECONDS, calls_peers=True)
        )

    def warnings(self, auction_id: str) -> list[GateWarning]:
        return self._found.get(auction_id, [])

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
        postpone(self._database, self._auctions, auction_id, postponement)
        faults, _ = ask_each(self._directory.parties(self._auctions.definition(auction_id)), tell)
        self._asking.end_pauses()
        return Postponed(
            auction=auction_id,
            closes_at=clock.written(postponement.closes_at.timestamp()),
            followed=[peer.name for peer, fault in faults.items() if not fault],
            not_followed={peer.name: fault for peer, fault in faults.items() if fault},
        )

    def _coming(self) -> list[str]:
        coming = [row.id for row in self._auctions.coming()[:_MOST_GATES]]
        for past in self._found.keys() - coming:
            self._found.pop(past, None)
        return coming

    def _ask(self, auction_id: str) -> None:
        warnings = partial(self._warnings, auction_id, closing(self._auctions.row(auction_id)))
        found, _ = ask_each(self._directory.parties(self._auctions.definition(auction_id)), warnings)
        self._found[auction_id] = [warning for own in found.values() for warning in own]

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
