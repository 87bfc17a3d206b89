"""The messages that a party has sent and received: for each auction, a file of JSON lines that only grows.

Each entry names the last transaction of the journal that it follows.
"""

import asyncio
import base64
import hashlib
import json
import logging
import os
import random
import re
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fmc_lib import clock
from fmc_lib.errors import DiskFull
from fmc_lib.settings import Settings
from fmc_lib.storage import Database, parse_url, sqlite_file

_PIECE = 2**19  # Characters.
_log = logging.getLogger(__name__)


def audit_directory(settings: Settings) -> Path | None:
    if not settings.audit:
        return None
    return settings.audit_directory or Path(
        f"{sqlite_file(parse_url(settings.database_url)) or settings.name}.audit"
    )


class AuditLog:
    def __init__(self, settings: Settings, database: Database) -> None:
        self._name, self._database = settings.name, database
        self._lock = threading.Lock()
        self._waiting: dict[Path, bytearray] = {}
        self._descriptors: dict[Path, int] = {}
        self._reopen_at = 0.0
        self.stuck = False  # The disk has refused entries, which wait in memory.
        self.muted = False  # A released log is being replayed.
        self.directory = audit_directory(settings)

    def file(self, auction_id: str | None) -> Path | None:
        """None for the auction stands for all other business."""
        if self.directory is None:
            return None
        if auction_id is None:
            return self.directory / "service.jsonl"
        name = re.sub(r"[^a-z0-9-]", "_", auction_id)[:60]
        if name != auction_id or "_" in name:
            name += "_" + hashlib.sha256(auction_id.encode()).hexdigest()[:16]
        return self.directory / f"auction-{name}.jsonl"

    def record(
        self,
        auction_id: str | None,
        sender: str,
        receiver: str,
        body: bytes,
        arrived: float = 0,
        **terms: Any,
    ) -> None:
        """It may wait in memory until `flush`. While the disk is full, nothing new may be asked."""
        if self.muted or (path := self.file(auction_id)) is None:
            return
        if self.stuck and "call" in terms and "status" not in terms:
            self.flush()
        moment, version = datetime.fromtimestamp(arrived or clock.now(), UTC), self._database.version
        entry: dict[str, Any] = {"time": moment.isoformat(timespec="microseconds"), "from": sender}
        entry |= {"to": receiver, "version": version}
        entry |= {name: term for name, term in terms.items() if term is not None}
        try:
            name, text = b"body", body.decode()
        except UnicodeDecodeError:
            name, text = b"body_base64", base64.b64encode(body).decode()
        # In pieces, as no other thread runs while one is encoded.
        pieces = [json.dumps(text[n : n + _PIECE])[1:-1].encode() for n in range(0, len(text), _PIECE)]
        head = json.dumps(entry, separators=(",", ":")).encode()[:-1]
        line = b"".join([head, b',"%s":"' % name, *pieces, b'"}\n'])
        with self._lock:
            waiting = self._waiting.setdefault(path, bytearray())
            waiting += line

    def note(self, auction_id: str, kind: str, content: bytes) -> None:
        """Records something that the party has done by itself. While the disk is full, the entry waits."""
        self.record(auction_id, self._name, self._name, content, route=kind)
        with suppress(DiskFull):
            self.flush()

    def flush(self, sync: bool = False) -> None:
        """What is recorded now outlasts the process, and with `sync` a power cut too."""
        if self.directory is None or self.muted:
            return
        with self._lock:
            try:
                self._write(sync)
            except OSError as error:
                if not self.stuck:
                    _log.error("the audit log cannot be written: %s", error)
                self.stuck = True
                raise DiskFull(error.errno, error.strerror) from None
            self.stuck = False

    async def flush_soon(self) -> None:
        """Requests that are handled at the same moment share one write."""
        await asyncio.sleep(0)
        self.flush()

    def close(self) -> None:
        with suppress(DiskFull):
            self.flush()
        with self._lock:
            self._close_files()

    def _write(self, sync: bool) -> None:
        # Opening them afresh now and then lets go of old auctions' files, and of any that were moved away.
        if time.monotonic() > self._reopen_at:
            self._close_files()
            self._reopen_at = time.monotonic() + 1
        for path, waiting in list(self._waiting.items()):
            descriptor = self._opened(path)
            while waiting:
                del waiting[: os.write(descriptor, waiting)]
            del self._waiting[path]
        for descriptor in self._descriptors.values() if sync else ():
            os.fsync(descriptor)

    def _close_files(self) -> None:
        # A line that is half written must go on where it stopped.
        for path in [path for path in self._descriptors if not (self.stuck and path in self._waiting)]:
            os.close(self._descriptors.pop(path))

    def _opened(self, path: Path) -> int:
        if path not in self._descriptors:
            descriptor = self._descriptors[path] = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o600)
            if os.lseek(descriptor, 0, os.SEEK_END):
                os.lseek(descriptor, -1, os.SEEK_END)
                if os.read(descriptor, 1) != b"\n":  # The process was killed in the middle of a line.
                    self._waiting[path].insert(0, ord("\n"))
        return self._descriptors[path]


def call_id() -> str:
    """Ties an answer to its request."""
    return f"{random.getrandbits(64):016x}"


def read_entries(file: Path) -> Iterator[dict[str, Any]]:
    """Passes over lines that were cut short."""
    with file.open("rb") as lines:
        for line in lines:
            try:
                entry = json.loads(line)
            except (ValueError, RecursionError):
                continue
            if isinstance(entry, dict):
                yield entry


def read_lines(file: Path) -> Iterator[bytes]:
    with file.open("rb") as content:
        while lines := content.readlines(2**20):
            yield b"".join(lines)
