"""Two TSOs, two exchanges and a coordinator as processes on one timetable, and the clock that they share."""

import json
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import httpx
import psutil

OPERATOR, PEER = "operator-token-of-the-benchmark", "peer-token-of-the-benchmark"
TSOS, EXCHANGES = ("north", "south"), {"west": ["1", "2"], "east": ["3"]}
OFFICE, TRADERS = "north", ("wind", "gas", "city", "hedger")
_ZONES = [{"id": "1", "tso": "north"}, {"id": "2", "tso": "south"}, {"id": "3", "tso": "south"}]
GRID = b"""function mpc = triangle
mpc.baseMVA = 100;
mpc.bus = [
  1 1 100 0 0 0 1 1 0 400 1 1.1 0.9;
  2 1 200 0 0 0 2 1 0 400 1 1.1 0.9;
  3 1 400 0 0 0 3 1 0 400 1 1.1 0.9;
];
mpc.gen = [
  1 400 0 0 0 1 100 1 1000 0;
  2 200 0 0 0 1 100 1 1000 0;
  3 100 0 0 0 1 100 1 1000 0;
];
mpc.branch = [
  1 2 0 0.1 0 500 0 0 0 0 1;
  2 3 0 0.1 0 500 0 0 0 0 1;
  1 3 0 0.1 0 300 0 0 0 0 1;
];
"""
_PATIENCE_SECONDS = 90


class Stuck(Exception):
    """A party has not done what was due, or has refused a call."""


class Market(ExitStack):
    def __init__(self, directory: Path) -> None:
        super().__init__()
        self._directory = directory
        self._client = self.enter_context(httpx.Client(trust_env=False, timeout=30))
        with ExitStack() as listeners:
            self._ports = {
                name: listeners.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
                for name in (*TSOS, *EXCHANGES, "coordinator")
            }
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._tokens: dict[tuple[str, str], str] = {}

    def set_up(self) -> None:
        """All that the operators ever change."""
        peers = {name: {"name": name, "url": self._url(name), "token": PEER} for name in self._ports}
        rights = {"horizon": "day", "fraction": 0.3, "days_before": 1, "closes": "06:00", "open_days": 1}
        self._start("tso", OFFICE, tso=OFFICE, rights_timetable=[rights])
        self._start("tso", TSOS[1], tso=TSOS[1], allocation_office=self._url(OFFICE))
        for name, zones in EXCHANGES.items():
            self._start("px", name, zones=zones)
        exchanges = [peers[name] | {"zones": zones} for name, zones in EXCHANGES.items()]
        tsos = [peers[name] for name in TSOS]
        self._start("coordinator", "coordinator", tsos=tsos, exchanges=exchanges, guard_early_runs=True)
        for name in self._ports:
            self.awaited(name, "/ready")
        calculation = {"grid": "base", "rules": {"contingencies": "none"}}
        forecast = {"horizon": "d-2", "days_before": 2, "calculation": calculation}
        for name in TSOS:
            self._call(name, "PUT", "/v1/grids/base", OPERATOR, content=GRID)
            instructions = {"domain": calculation, "forecasts": [forecast] if name == OFFICE else []}
            self._call(name, "PUT", "/v1/standing-instructions", OPERATOR, json=instructions)
        for name in (OFFICE, *EXCHANGES):
            for trader in TRADERS:
                issued = self._call(name, "POST", "/v1/tokens", OPERATOR, json={"participant": trader})
                self._tokens[name, trader] = issued["token"]

    def set_clock(self, moment: datetime) -> None:
        written = self._directory / "clock.new"
        written.write_text(str(moment.timestamp() - time.time()))
        written.replace(self._directory / "clock")

    def send(self, trader: str, name: str, method: str, path: str, body: object = None) -> Any:
        return self._call(name, method, path, self._tokens[name, trader], json=body)

    def awaited(self, name: str, path: str, ready: Callable[[Any], bool] = lambda _: True) -> Any:
        """An operator reads, until it is there."""
        deadline, last = time.monotonic() + _PATIENCE_SECONDS, "no answer"
        while time.monotonic() < deadline and self._processes[name].poll() is None:
            with suppress(httpx.TransportError):
                answer = self._client.get(self._url(name) + path, headers=_bearer(OPERATOR))
                if answer.is_success and ready(answer.json()):
                    return answer.json()
                last = answer.text
            time.sleep(0.05)
        log = (self._directory / f"{name}.log").read_text()
        raise Stuck(f"{name} {path}: {last[:500]}\n{log[-1500:]}")

    def megabytes(self) -> dict[str, float]:
        return {
            name: psutil.Process(own.pid).memory_info().rss / 1e6 for name, own in self._processes.items()
        }

    def _url(self, name: str) -> str:
        return f"http://127.0.0.1:{self._ports[name]}"

    def _call(self, name: str, method: str, path: str, token: str, **body: Any) -> Any:
        answer = self._client.request(method, self._url(name) + path, headers=_bearer(token), **body)
        if not answer.is_success:
            raise Stuck(f"{name} {method} {path}: {answer.text}")
        return answer.json()

    def _start(self, role: str, name: str, **own: object) -> None:
        settings = {
            "name": name,
            "port": self._ports[name],
            "database_url": f"sqlite:///{name}.db",
            "operator_token": OPERATOR,
            "peer_token": PEER,
            "timetable": {"zones": _ZONES},
            "clock_offset_file": "clock",
        }
        (self._directory / f"{name}.json").write_text(json.dumps(settings | own))
        command = [sys.executable, "-m", "fmc", "serve", role, "--config", f"{name}.json"]
        log = self.enter_context((self._directory / f"{name}.log").open("w"))
        process = subprocess.Popen(command, cwd=self._directory, stdout=log, stderr=log)
        self._processes[name] = self.enter_context(process)
        self.callback(process.terminate)


def _bearer(token: str) -> dict[str, str]:
    return {"Authorization": f"Bearer {token}"}
