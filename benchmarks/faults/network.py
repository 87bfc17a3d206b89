"""Services in this process, whose messages to each other are dropped, repeated, delayed and reordered."""

import random
import threading
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import httpx

from fmc._local.in_process import InProcessHost

_FAULTS = ("dropped", "answer dropped", "repeated", "repeated late", "delayed past its timeout")
_LONGEST_DELAY = 60  # Counted in later messages.


class LossyNetwork(InProcessHost):
    """Users reach the services through `direct`, without faults."""

    def __init__(self, directory: Path, seed: int, share_of_faults: float) -> None:
        super().__init__(directory)
        self.direct: dict[str, httpx.BaseTransport] = {}
        self.share_of_faults, self.tally = share_of_faults, Counter[str]()
        self._seed, self._lock = seed, threading.Lock()
        self._sent = Counter[tuple[str, str]]()
        self._in_flight: list[tuple[int, str, httpx.Request]] = []

    def start(self, key: str, role: str, settings: Mapping[str, Any]) -> tuple[str, int]:
        url, pid = super().start(key, role, settings)
        self.direct[url] = self.transports[url]
        self.transports[url] = httpx.MockTransport(lambda request: self._carry(url, request))
        return url, pid

    def deliver_late(self, everything: bool = False) -> None:
        """Delivers the delayed messages whose turn has come, the latest first. Nobody hears the answers."""
        with self._lock:
            now = self._sent.total()
            due = [message for message in self._in_flight if everything or message[0] <= now]
            self._in_flight = [message for message in self._in_flight if message not in due]
        for _, url, request in reversed(due):
            self.direct[url].handle_request(request)

    def _carry(self, url: str, request: httpx.Request) -> httpx.Response:
        # The dice belong to the message, so that a seed gives the same faults however the threads take turns.
        with self._lock:
            self._sent[kind := (request.method, str(request.url))] += 1
            dice = random.Random(f"{self._seed} {kind} {self._sent[kind]}")
            fault = dice.choice(_FAULTS) if dice.random() < self.share_of_faults else ""
            self.tally[f"simulated messages {fault}".strip()] += 1
            if fault in ("repeated late", "delayed past its timeout"):
                self._in_flight.append((self._sent.total() + dice.randint(1, _LONGEST_DELAY), url, request))
        if fault == "dropped":
            raise httpx.ConnectError("the message was dropped")
        if fault == "delayed past its timeout":
            raise httpx.ReadTimeout("the message is delayed")
        self.deliver_late()
        if fault == "repeated":
            self.direct[url].handle_request(request)
        answer = self.direct[url].handle_request(request)
        if fault == "answer dropped":
            raise httpx.ReadTimeout("the answer was dropped")
        return answer
