"""A TSO, an exchange and a coordinator in this process, on one timetable and a clock that the test sets."""

import time
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from types import SimpleNamespace

import httpx
from anyio.from_thread import start_blocking_portal
from deployment import PEER_TOKEN

from benchmarks.faults.whole_day import until_idle
from fmc._roles import recipe
from fmc_lib import clock
from fmc_lib.service import InProcessTransport

TOKEN = "operator-token-for-this-test"
DAY = "/v1/auctions/2027-03-28"  # 23 hours


class Service(httpx.BaseTransport):
    """One that can be cut off, or lack the routes of this release."""

    def __init__(self, role, settings, portal, peers):
        kind = recipe(role)
        app = kind.app(kind.settings.model_validate(settings), peers)
        self.party, self.inner = app.state.party, InProcessTransport(app, portal)
        self.down, self.lacks, self.after = False, (), None
        self.client = httpx.Client(transport=self.inner, base_url="http://service.invalid")

    def handle_request(self, request):
        if self.down:
            raise httpx.ConnectError("it is down")
        if request.url.path.endswith(self.lacks):
            request.url = request.url.copy_with(path="/v1/nowhere")
        return self.inner.handle_request(request)

    def __call__(self, method, path, body=None, token=TOKEN):
        sent = {"content": body} if isinstance(body, bytes) else {"json": body}
        return self.client.request(method, path, headers={"Authorization": f"Bearer {token}"}, **sent)

    def read(self, path):
        return self("GET", path).json()

    def warned(self, path=DAY):
        self.after(5)  # The coordinator asks its peers so often.
        return {(warning["party"], warning["kind"]) for warning in self.read(path).get("warnings", [])}

    def reaches(self, state, path=DAY):
        self.after(0)
        assert self.read(path)["state"] == state, self.read(path)


@contextmanager
def in_step(tmp_path, timetable, **by_role):
    """Zones 1, 2 and 3, on the morning of the gate of DAY."""

    def at(moment, *awaited):
        (tmp_path / "clock").write_text(str(datetime.fromisoformat(moment).timestamp() - time.time()))
        until_idle([service.party for service in awaited])

    def after(seconds):
        """Steps the clock, and waits until every party is idle."""
        at((clock.moment() + timedelta(seconds=seconds)).isoformat(), *peers.values())

    def start(role, **own):
        settings = {"name": role, "database_url": f"sqlite:///{tmp_path}/{role}.db", "durable": False}
        settings |= {"operator_token": TOKEN, "peer_token": PEER_TOKEN, "timetable": timetable}
        settings |= {"clock_offset_file": tmp_path / "clock"}
        service = peers[f"http://{role}.invalid"] = Service(
            role, settings | own | by_role.get(role, {}), portal, peers
        )
        service.after = after
        return service

    def peer(name):
        return {"name": name, "url": f"http://{name}.invalid", "token": PEER_TOKEN}

    at("2027-03-27T05:00:00Z")
    with start_blocking_portal() as portal:
        peers = {}
        tso, px = start("tso"), start("px", zones=list("123"))
        exchanges = [peer("px") | {"zones": list("123")}]
        coordinator = start("coordinator", tsos=[peer("tso")], exchanges=exchanges, guard_early_runs=True)
        with closing(tso.party), closing(px.party), closing(coordinator.party):
            yield SimpleNamespace(tso=tso, px=px, coordinator=coordinator, at=at, after=after)
    clock.follow(None)
