"""The messages that a party has sent and received: for each auction, a file of JSON lines that only grows."""

import asyncio
import base64
import hashlib
import json
import os
import random
import re
import threading
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any

import sqlalchemy as sa

from fmc_lib.errors import CannotStart
from fmc_lib.settings import Settings


class AuditLog:
    def __init__(self, settings: Settings) -> None:
        self._lock = threading.Lock()
        self._files: dict[Path, IO[bytes]] = {}
        self._reopen_at = 0.0
        self._directory = (settings.audit_directory or _beside_database(settings)) if settings.audit else None
        if self._directory:
            try:
                self._directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            except OSError as error:
                raise CannotStart(
                    f"cannot keep the audit log in {self._directory}: {error.strerror}"
                ) from None

    def file(self, auction_id: str | None) -> Path | None:
        """None for the auction stands for all other business."""
        if self._directory is None:
            return None
        if auction_id is None:
            return self._directory / "service.jsonl"
        name = re.sub(r"[^a-z0-9-]", "_", auction_id)[:60]
        if name != auction_id or "_" in name:
            name += "_" + hashlib.sha256(auction_id.encode()).hexdigest()[:16]
        return self._directory / f"auction-{name}.jsonl"

    def record(
        self,
        auction_id: str | None,
        sender: str,
        receiver: str,
        body: bytes,
        **terms: Any,
    ) -> None:
        """It may wait in memory until `flush`."""
        if (path := self.file(auction_id)) is None:
            return
        entry = {"time": datetime.now(UTC).isoformat(timespec="milliseconds"), "from": sender, "to": receiver}
        entry |= {name: term for name, term in terms.items() if term is not None}
        try:
            entry["body"] = body.decode()
        except UnicodeDecodeError:
            entry["body_base64"] = base64.b64encode(body).decode()
        line = json.dumps(entry, separators=(",", ":")).encode() + b"\n"
        with self._lock:
            self._opened(path).write(line)

    def flush(self, sync: bool = False) -> None:
        """What is recorded now outlasts the process, and with `sync` a power cut too."""
        with self._lock:
            for file in self._files.values():
                file.flush()
                if sync:
                    os.fsync(file.fileno())

    async def flush_soon(self) -> None:
        """Requests that are handled at the same moment share one write."""
        await asyncio.sleep(0)
        self.flush()

    def close(self) -> None:
        with self._lock:
            self._close_files()

    def _close_files(self) -> None:
        while self._files:
            self._files.popitem()[1].close()

    def _opened(self, path: Path) -> IO[bytes]:
        # Opening them afresh now and then lets go of old auctions' files, and of any that were moved away.
        if time.monotonic() > self._reopen_at:
            self._close_files()
            self._reopen_at = time.monotonic() + 1
        if path not in self._files:
            file = self._files[path] = path.open("a+b", buffering=2**16)
            if file.tell():
                file.seek(-1, os.SEEK_END)
                if file.read(1) != b"\n":  # The process was killed in the middle of a line.
                    file.write(b"\n")
        return self._files[path]


def call_id() -> str:
    """Ties an answer to its request."""
    return f"{random.getrandbits(64):016x}"


def _beside_database(settings: Settings) -> Path:
    url = sa.make_url(settings.database_url)
    return Path(f"{url.database if url.get_backend_name() == 'sqlite' else settings.name}.audit")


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
