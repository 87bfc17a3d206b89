"""Starts the product as a user would, and a small market whose answer is worked out by hand."""

import io
import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from urllib.parse import quote

import httpx
import psutil
from forks import CAN_FORK, forked

from fmc._cli import main

ROOT = Path(__file__).parents[2]
FMC = [sys.executable, "-m", "fmc"]

# Ids that a URL, a file name or a terminal could mistake for something else.
CHEAP, DEAR = "Nørd/1 ?#%2F[b]", ".."


def order(name, side, price, quantity, participant="house"):
    return {
        "id": name,
        "participant": participant,
        "period": 1,
        "side": side,
        "price": price,
        "quantity": quantity,
    }


def terms():
    zones = [{"id": CHEAP, "exchange": "../east"}, {"id": DEAR}]
    return {"delivery_day": "2026-03-02", "mtu_minutes": 60, "periods": 1, "zones": zones}


def two_zones():
    """The link fills with 30 MW, so each zone sells 50 MW at its own seller's price: 7,000 EUR of welfare."""
    link = {"id": "cable", "from": CHEAP, "to": DEAR, "capacity_forward": 30, "capacity_backward": 30}
    return {
        "format": "fmc-case/1",
        **terms(),
        "network": {"links": [link]},
        "books": {
            CHEAP: {"curve_orders": [order("wind", "sell", 10, 100), order("town", "buy", 100, 20)]},
            DEAR: {"curve_orders": [order("gas", "sell", 50, 100), order("city", "buy", 100, 80)]},
        },
    }


def saved(directory, case, name="case.json"):
    (directory / name).write_text(json.dumps(case))
    return directory / name


def fmc(*arguments, **options):
    return subprocess.run(
        [*FMC, *map(str, arguments)], capture_output=True, text=True, timeout=120, **options
    )


def segment(text):
    return quote(text, safe="").replace(".", "%2E")


def call(service, method, path, body=None, token=..., **headers):
    token = service["token"] if token is ... else token
    headers = {"Fmc-Attempt": "1"} | {name.replace("_", "-"): value for name, value in headers.items()}
    headers = {name.lower(): value for name, value in headers.items()}
    headers |= {"Authorization": f"Bearer {token}"} if token else {}
    content = body if isinstance(body, bytes | None) else json.dumps(body)
    # No certificates are loaded, as these calls are plain HTTP on loopback.
    with httpx.Client(trust_env=False, verify=False, timeout=30) as client:
        return client.request(method, service["url"] + path, content=content, headers=headers)


def eventually(probe, seconds=60):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(OSError, httpx.TransportError):
            if found := probe():
                return found
        time.sleep(0.05)
    raise AssertionError(f"still not true after {seconds} s")


def free_ports(count):
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [listener.getsockname()[1] for listener in listeners]
    for listener in listeners:
        listener.close()
    return ports


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def running(command, environment=None, **options):
    with subprocess.Popen(
        list(map(str, command)), env=os.environ | (environment or {}), **options
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


def started(arguments, environment=None, fresh=False, **options):
    """A running `fmc`. Ask for a `fresh` interpreter where its own start or end is what is tested."""
    if fresh or not CAN_FORK or options.keys() - {"cwd"}:
        return running([*FMC, *arguments], environment, **options)
    return forked(arguments, environment, **options)


class Up:
    def __init__(self, process, state):
        self.process, self.state = process, state
        self.auction = eventually(self.listing)["auction"]
        self.path = f"/v1/auctions/{self.auction}"

    def listing(self):
        assert self.process.poll() is None
        return json.loads((self.state / "services.json").read_text())

    def service(self, role, zone=None):
        services = self.listing()["services"]
        return next(s for s in services if s["role"] == role and (zone is None or zone in s["zones"]))

    def run(self, path=None, **limits):
        coordinator, path = self.service("coordinator"), path or self.path
        assert call(coordinator, "POST", path + "/run", limits).status_code == 202
        eventually(lambda: call(coordinator, "GET", path).json()["state"] != "running")
        return call(coordinator, "GET", path).json()


@contextmanager
def up(case_file, state, *flags, fresh=False):
    with started(["up", case_file, "--state", state, *flags], fresh=fresh) as process:
        yield Up(process, state)


def command(*arguments):
    """Runs `fmc` in this process, which is quicker. Returns its exit code and all that it printed."""
    printed = io.StringIO()
    with redirect_stdout(printed), redirect_stderr(printed):
        code = main(list(map(str, arguments)))
    return code, printed.getvalue()


def written(out, *arguments):
    """The JSON that a command, which must succeed, writes to `out`."""
    code, printed = command(*arguments, "--out", out)
    assert code == 0, printed
    return json.loads(Path(out).read_text())


PEER_TOKEN = "peer-token-for-this-test"


@contextmanager
def served(role, directory, stderr=None, **settings):
    """One `fmc serve`, with its database in the directory."""
    (port,) = free_ports(1)
    service = {"url": f"http://127.0.0.1:{port}", "token": "operator-token-for-this-test"}
    settings = {"port": port, "operator_token": service["token"], "peer_token": PEER_TOKEN} | settings
    file = saved(directory, settings, f"{role}-{port}.json")
    options = {"stderr": stderr} if stderr else {}
    with started(["serve", role, "--config", file], cwd=directory, **options) as process:
        eventually(lambda: process.poll() is not None or call(service, "GET", "/health").is_success)
        yield service | {"process": process, "config": file}
