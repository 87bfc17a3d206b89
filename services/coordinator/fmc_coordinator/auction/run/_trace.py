"""A record of the messages between services. All of them begin or end at the coordinator."""

import json
import threading
from pathlib import Path

from fmc_lib.errors import CannotStart


class Trace:
    def __init__(self, file: Path) -> None:
        self._file = file
        self._lock = threading.Lock()
        try:
            file.touch()
        except OSError as error:
            raise CannotStart(f"cannot write the trace to {file}: {error.strerror}") from None

    def record(self, sender: str, receiver: str, route: str, content: bytes) -> None:
        try:
            body = json.loads(content or b"{}")
        except (ValueError, RecursionError):
            body = content.decode(errors="replace")
        line = json.dumps(
            {"from": sender, "to": receiver, "route": route, "body": body}, separators=(",", ":")
        )
        with self._lock, self._file.open("a", encoding="ascii") as file:
            file.write(line + "\n")
