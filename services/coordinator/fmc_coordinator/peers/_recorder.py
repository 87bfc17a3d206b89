"""Keeps each call of an attempt, and its answer, in the audit log and in the trace."""

import json
import threading
from pathlib import Path
from typing import Any

from fmc_lib.connection import Connection
from fmc_lib.errors import CannotStart
from fmc_lib.service import AuditLog, call_id


class Recorder:
    def __init__(self, name: str, audit: AuditLog, trace_file: Path | None) -> None:
        self._name, self.audit, self._trace_file = name, audit, trace_file
        self._lock = threading.Lock()
        try:
            if trace_file:
                trace_file.touch()
        except OSError as error:
            raise CannotStart(f"cannot write the trace to {trace_file}: {error.strerror}") from None

    def options(
        self, auction_id: str, attempt: int | None, peer: Connection, method: str, path: str
    ) -> dict[str, Any]:
        """Returns the options by which one call names its attempt, and is recorded."""
        terms: dict[str, Any] = {"method": method, "route": path, "attempt": attempt, "call": call_id()}

        def record(status: int | None, content: bytes) -> None:
            ends = (self._name, peer.name) if status is None else (peer.name, self._name)
            self.audit.record(auction_id, *ends, content, status=status, **terms)
            self.audit.flush()
            if self._trace_file:
                self._trace(self._trace_file, *ends, path, content)

        headers = {"Fmc-Coupling": "2"} | ({"Fmc-Attempt": str(attempt)} if attempt else {})
        return {"headers": headers, "listener": record}

    def _trace(self, file: Path, sender: str, receiver: str, route: str, content: bytes) -> None:
        try:
            body = json.loads(content or b"{}")
        except (ValueError, RecursionError):
            body = content.decode(errors="replace")
        line = json.dumps(
            {"from": sender, "to": receiver, "route": route, "body": body}, separators=(",", ":")
        )
        with self._lock, file.open("a", encoding="ascii") as trace:
            trace.write(line + "\n")
