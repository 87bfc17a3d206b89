"""Brings a database that was put back up to the audit log of a release that kept no journal.

Such a log holds requests and a few notes, and no facts. So the requests that were acknowledged go through the
routes again, each with the clock at its arrival, and those that now have another answer are named.
"""

import base64
import heapq
import json
import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import httpx
import sqlalchemy as sa
from anyio.from_thread import start_blocking_portal
from fastapi import FastAPI
from starlette.types import Receive, Scope, Send

from fmc_lib import clock
from fmc_lib.connection import route
from fmc_lib.errors import CannotStart
from fmc_lib.service._audit import read_entries
from fmc_lib.service._in_process import InProcessTransport
from fmc_lib.service._party import Party
from fmc_lib.service._recovery import mark_incomplete, released_versions
from fmc_lib.service._tokens import Caller, apply_released_note
from fmc_lib.storage import history

Entry = dict[str, Any]

_HEADERS = {
    "attempt": "Fmc-Attempt",
    "content_type": "Content-Type",
    "coupling": "Fmc-Coupling",
    "idempotency_key": "Idempotency-Key",
}
# By role, the routes that the log has notes for. Their requests are not sent again.
_NOTED = {
    "tso": r"/v1/auctions/[^/]+/imbalance/settlement",
    "px": r"/v1/auctions/[^/]+/intraday/orders(/[^/]+)?",
    "coordinator": r"/v1/auctions/[^/]+/(intraday(/batches|/closure|/halts)?|(balancing|redispatch)/.*)",
}
# The routes that heeded an Idempotency-Key in those releases.
_KEYED = re.compile(r"/v1/auctions/[^/]+/(bids|zones/[^/]+/(orders|cancellations))(/[^/]+)?")
_SECONDS_BETWEEN_TICKS = 1.0
_log = logging.getLogger(__name__)


@dataclass
class Replayed:
    entries: int = 0
    faults: list[str] = field(default_factory=list)


def replay_released_log(app: FastAPI) -> Replayed:
    """Call it before the service starts. It does nothing unless the database is behind such a log.

    The journal then has yet to be begun.
    """
    service: Party = app.state.party
    database, directory = service.database, service.audit.directory
    if database.journalling or directory is None:
        return Replayed()
    if not service.lease.renew():
        raise CannotStart("another process is bringing the database up to its audit log")
    replay, latest = _Replay(app), released_versions(directory)[database.version.life]
    changed_at = database.value(sa.select(history.c.at))
    with suppress(FileNotFoundError):
        if float((directory / "pruned").read_bytes()) > changed_at:
            replay.outcome.faults.append("audit files that are younger than the backup have been pruned")
            mark_incomplete(database)
    # The version stands still, so a replay that is cut short begins again.
    service.audit.muted = True
    replay.run(directory, since=changed_at - 60)
    service.audit.muted = False
    with database.maintaining() as connection:
        connection.execute(history.update().values(version=latest))
    for fault in replay.outcome.faults:
        _log.error("the restore is not whole: %s", fault)
    _log.warning("%d entries of the audit log have been applied again", replay.outcome.entries)
    return replay.outcome


class _Replay:
    def __init__(self, app: FastAPI) -> None:
        self._app, self.outcome = app, Replayed()
        self._service: Party = app.state.party
        self._life, self._stored = self._service.database.version
        self._notes = {"token": apply_released_note, **self._service.released_notes}
        self._noted = re.compile(f"/v1/tokens(/.*)?|{_NOTED[self._service.role]}")
        self._caller: Caller | None = None
        self._differing: set[tuple[str | None, str | None]] = set()

    def run(self, directory: Path, since: float) -> None:
        ticked = 0.0
        files = [file for file in sorted(directory.glob("*.jsonl")) if file.stat().st_mtime >= since]
        with (
            start_blocking_portal() as portal,
            httpx.Client(transport=InProcessTransport(self._as_caller, portal), trust_env=False) as client,
        ):
            for entry in heapq.merge(*map(self._lost, files), key=lambda entry: entry["time"]):
                at = datetime.fromisoformat(entry["time"]).timestamp()
                with clock.stopped_at(at):
                    if at >= ticked + _SECONDS_BETWEEN_TICKS:
                        self._run_jobs()
                        ticked = at
                    if "call" in entry:
                        self._ask_again(client, entry)
                    else:
                        with self._service.database.writing() as connection:
                            self._notes[entry["route"]](connection, entry["body"])
                        if entry["route"] == "positions":  # A job books what follows from them.
                            self._run_jobs()
                self.outcome.entries += 1

    def _run_jobs(self) -> None:
        """Does what the clock had called for by then, such as a domain or a settlement."""
        for job in self._service.jobs:
            if not job.calls_peers:
                job.run_here()

    def _lost(self, file: Path) -> Iterator[Entry]:
        """Yields the notes, and the acknowledged requests with their answers, that the database may lack."""
        answers, attempts = {}, set()
        for entry in self._entries(file):
            if entry["from"] == self._service.settings.name and 200 <= entry.get("status", 0) < 300:
                answers[entry["call"]] = entry
                if entry["version"][1] > self._stored and "attempt" in entry:
                    attempts.add(entry["attempt"])

        def lost() -> Iterator[Entry]:
            for entry in self._entries(file):
                if "call" not in entry:
                    if entry.get("route") in self._notes and entry["version"][1] > self._stored:
                        yield entry
                elif (
                    "role" in entry and entry["call"] in answers and not self._noted.fullmatch(entry["route"])
                ):
                    answer = answers[entry["call"]]
                    # The rounds of an attempt store nothing, but its outcome refers to them.
                    if answer["version"][1] > self._stored or entry.get("attempt") in attempts:
                        yield entry | {"answer": answer.get("body", ""), "answered": answer["time"]}

        # A futures order takes the turn of whichever arrived in its place in the order of the commits.
        futures = iter(_in_commit_order([*filter(_is_futures_order, lost())]))
        for entry in lost():
            yield next(futures) | {"time": entry["time"]} if _is_futures_order(entry) else entry

    def _entries(self, file: Path) -> Iterator[Entry]:
        return (entry for entry in read_entries(file) if entry.get("version", [None])[0] == self._life)

    def _ask_again(self, client: httpx.Client, entry: Entry) -> None:
        path, segments = entry["route"], entry["route"].split("/")
        auction_id = unquote(segments[3]) if segments[2] == "auctions" else None
        if (attempt := (auction_id, entry.get("attempt"))) in self._differing:
            return  # Schedules that rest on another book must never become firm.
        self._caller = Caller(entry["role"], entry["from"])
        if not _KEYED.fullmatch(path):
            entry.pop("idempotency_key", None)
        target = "?".join(filter(None, [route(*map(unquote, segments[2:])), entry.get("query")]))
        ask = partial(
            client.request,
            entry["method"],
            "http://replay.invalid" + target,
            content=entry["body"].encode() if "body" in entry else base64.b64decode(entry["body_base64"]),
            headers={name: entry[key].encode("latin-1") for key, name in _HEADERS.items() if key in entry},
        )
        if not (answer := ask()).is_success:
            self._run_jobs()  # It may rest on something that had only just fallen due.
            answer = ask()
        if answer.status_code == 409 and "attempt" in entry and answer.json()["type"].endswith(":stale"):
            return
        if answer.status_code == 503 and path.endswith("/intraday/settlement"):
            return  # Its fills come from the coordinator, and a job settles them once that is back.
        if not answer.is_success:
            fault = f"is now refused: {answer.json()['detail']}"
        elif _is_futures_order(entry) and _trades(answer.text) != _trades(entry["answer"]):
            fault = "now makes other trades than it was answered with"
        elif segments[-1] in ("curves", "outcome") and answer.json() != json.loads(entry["answer"]):
            fault = "now has another answer, so the book is not the one that was cleared"
            self._differing.add(attempt)
        else:
            return
        self.outcome.faults.append(
            f"{entry['method']} {path} by {entry['from']!r} at {entry['time']} {fault}"
        )
        mark_incomplete(self._service.database, [auction_id] if auction_id else [])

    async def _as_caller(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._app({**scope, "fmc.replayed": self._caller}, receive, send)


def _is_futures_order(entry: Entry) -> bool:
    return bool(re.fullmatch(r"/v1/contracts/.*/orders", entry["route"]))


def _trades(answer: str) -> list[tuple[int, float, float]]:
    return [(trade["number"], trade["quantity"], trade["price"]) for trade in json.loads(answer)["trades"]]


def _in_commit_order(orders: list[Entry]) -> list[Entry]:
    """Answers nearly follow the commits, and the numbers of their trades do so exactly."""
    orders = sorted(orders, key=lambda order: order["answered"])
    trading = iter(
        sorted(
            (order for order in orders if _trades(order["answer"])),
            key=lambda order: _trades(order["answer"]),
        )
    )
    return [next(trading) if _trades(order["answer"]) else order for order in orders]
