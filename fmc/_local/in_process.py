"""Services as objects in this process. They send each other the same messages, without sockets."""

import logging
import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import httpx
from anyio.from_thread import start_blocking_portal

from fmc._roles import recipe
from fmc_lib.service import InProcessTransport, Party

# The caller is told of a failed run by an exception, and need not find it on standard error as well.
logging.getLogger("fmc_coordinator").addHandler(logging.NullHandler())


class InProcessHost:
    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.transports: dict[str, httpx.BaseTransport] = {}
        self.parties: list[Party] = []
        self._running = ExitStack()
        self._portal = self._running.enter_context(start_blocking_portal())

    def reserve(self, key: str, port: int) -> str:
        return f"http://{key}.invalid"

    def start(self, key: str, role: str, settings: Mapping[str, Any]) -> tuple[str, int]:
        kind = recipe(role)
        app = kind.app(kind.settings.model_validate(settings), self.transports)
        self._running.callback(app.state.party.close)
        self.parties.append(app.state.party)
        url = self.reserve(key, 0)
        self.transports[url] = InProcessTransport(app, self._portal)
        return url, os.getpid()

    def require_alive(self) -> None:
        """Nothing here can die on its own."""

    def logged_errors(self) -> list[str]:
        """The services log through this process's own logging."""
        return []

    def close(self) -> None:
        self._running.close()
