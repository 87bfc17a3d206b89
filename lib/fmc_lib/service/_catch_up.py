"""Brings a database that was put back up to its audit log.

The requests that the service had acknowledged since go through its own routes again, in the order and at the
time of their arrival. So a new route can be restored without a line here.
"""

import base64
import heapq
import json
import logging
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import httpx
from anyio.from_thread import start_blocking_portal
from fastapi import FastAPI
from starlette.types import Receive, Scope, Send

from fmc_lib import clock
from fmc_lib.connection import route
from fmc_lib.service._audit import read_entries, witnessed
from fmc_lib.service._in_process import InProcessTransport
from fmc_lib.service._party import Party
from fmc_lib.service._pruning import pruned_until
from fmc_lib.service._tokens import Caller

Entry = dict[str, Any]

_HEADERS = {
    "attempt": "Fmc-Attempt",
    "content_type": "Content-Type",
    "coupling": "Fmc-Coupling",
    "idempotency_key": "Idempotency-Key",
}
_SECONDS_BETWEEN_TICKS = 1.0
_log = logging.getLogger(__name__)


@dataclass
class CaughtUp:
    entries: int = 0
    faults: list[str] = field(default_factory=list)


def catch_up(app: FastAPI) -> CaughtUp | None:
    """Before the service starts. None if its database is not behind its log."""
    service: Party = app.state.party
    database, directory = service.database, service.audit.directory
    seen = witnessed(directory) if directory else {}
    if seen and database.version.life not in seen and not database.version.number:
        _log.warning("the database is new, but %s is of an earlier one; `fmc restore` rebuilds it", directory)
    latest = service.audit.latest_version()
    if not (directory and service.lease.held and latest > database.version.number):
        return None
    _log.warning("the database is %d commits behind its audit log", latest - database.version.number)
    replay = _Replay(app)
    if pruned_until(directory) > database.changed_at():
        replay.outcome.faults.append("audit files that are younger than the backup have been pruned")
        service.doubts.add()
    with service.catching_up():
        replay.run(directory)
    database.set_version(latest)
    for fault in replay.outcome.faults:
        _log.error("the restore is not whole: %s", fault)
    _log.warning("%d entries of the audit log have been applied again", replay.outcome.entries)
    return replay.outcome


class _Replay:
    def __init__(self, app: FastAPI) -> None:
        self._app, self.outcome = app, CaughtUp()
        self._service: Party = app.state.party
        self._life, self._stored = self._service.database.version
        self._caller: Caller | None = None
        self._differing: set[tuple[str | None, str | None]] = set()

    def run(self, directory: Path) -> None:
        since, ticked = self._service.database.changed_at() - 60, 0.0
        files = [file for file in sorted(directory.glob("*.jsonl")) if file.stat().st_mtime >= since]
        with (
            start_blocking_portal() as portal,
            httpx.Client(transport=InProcessTransport(self._as_caller, portal), trust_env=False) as client,
        ):
            for entry in heapq.merge(*map(self._lost, files), key=lambda entry: entry["time"]):
                at = datetime.fromisoformat(entry["time"]).timestamp()
                with clock.stopped_at(at):
                    if at >= ticked + _SECONDS_BETWEEN_TICKS:
                        self._do_duties()
                        ticked = at
                    if "call" in entry:
                        self._ask_again(client, entry)
                    else:
                        self._service.redo[entry["route"]](entry["body"])
                self.outcome.entries += 1

    def _do_duties(self) -> None:
        """What the clock had called for by then, such as a domain or a settlement, and to its end."""
        before = set(threading.enumerate())
        self._service.do_duties()
        for thread in set(threading.enumerate()) - before:
            if thread.daemon and thread.name.startswith("fmc-"):
                thread.join()

    def _lost(self, file: Path) -> Iterator[Entry]:
        """The notes, and the acknowledged requests with their answers, that the database may lack."""
        answers, attempts = {}, set()
        for entry in self._entries(file):
            if entry["from"] == self._service.settings.name and 200 <= entry.get("status", 0) < 300:
                answers[entry["call"]] = entry["version"][1], entry.get("body", "")
                if entry["version"][1] > self._stored and "attempt" in entry:
                    attempts.add(entry["attempt"])
        for entry in self._entries(file):
            if "call" not in entry:
                if entry.get("route") in self._service.redo and entry["version"][1] > self._stored:
                    yield entry
            elif "role" in entry and entry["call"] in answers and not self._is_noted(entry["route"]):
                version, answer = answers.pop(entry["call"])
                # The rounds of an attempt store nothing, but its outcome refers to them.
                if version > self._stored or entry.get("attempt") in attempts:
                    yield entry | {"answer": answer}

    def _is_noted(self, path: str) -> bool:
        return any(routes.fullmatch(path) for routes in self._service.noted_routes)

    def _entries(self, file: Path) -> Iterator[Entry]:
        return (entry for entry in read_entries(file) if entry.get("version", [None])[0] == self._life)

    def _ask_again(self, client: httpx.Client, entry: Entry) -> None:
        path, segments = entry["route"], entry["route"].split("/")
        auction_id = unquote(segments[3]) if segments[2] == "auctions" else None
        if (attempt := (auction_id, entry.get("attempt"))) in self._differing:
            return  # Schedules that rest on another book must never become firm.
        self._caller = Caller(entry["role"], entry["from"])
        target = "?".join(filter(None, [route(*map(unquote, segments[2:])), entry.get("query")]))
        ask = partial(
            client.request,
            entry["method"],
            "http://replay.invalid" + target,
            content=entry["body"].encode() if "body" in entry else base64.b64decode(entry["body_base64"]),
            headers={name: entry[key].encode("latin-1") for key, name in _HEADERS.items() if key in entry},
        )
        if not (answer := ask()).is_success:
            self._do_duties()  # It may rest on something that had only just fallen due.
            answer = ask()
        if answer.status_code == 409 and "attempt" in entry and answer.json()["type"].endswith(":stale"):
            return
        if not answer.is_success:
            fault = f"is now refused: {answer.json()['detail']}"
        elif segments[-1] in ("curves", "outcome") and answer.json() != json.loads(entry["answer"]):
            fault = "now has another answer, so the book is not the one that was cleared"
            self._differing.add(attempt)
        else:
            return
        self.outcome.faults.append(
            f"{entry['method']} {path} by {entry['from']!r} at {entry['time']} {fault}"
        )
        self._service.doubts.add([auction_id] if auction_id else [])

    async def _as_caller(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._app({**scope, "fmc.replayed": self._caller}, receive, send)
