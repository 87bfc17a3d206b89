"""Who may call what, TLS, the timetable, and whether any request can make a service fail."""

import json
import os
import re
import ssl
import subprocess
import sys
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import httpx
import pytest
import trustme
from deployment import (
    PEER_TOKEN,
    call,
    eventually,
    free_ports,
    order,
    saved,
    served,
    started,
    up,
)
from forks import CAN_FORK
from markets import buy, link, market, sell

import fmc
from fmc_schemas import Book, Case

CASE = market({"A": [sell("s", 50, 10)], "B": [buy("b", 80, 90)]}, links=[link("A", "B", 30)])
ANYONE, TRADERS = "anyone operator participant peer", "operator participant"
# Each route, without the part that names the auction. What is not listed is the operator's alone.
COMMON = {
    ANYONE: "GET /health, GET /ready, GET /metrics, GET /v1/auctions, GET ",
    TRADERS: "GET /statement, GET /v1/caller, GET /positions",
    "peer": "GET /held-outcome",
    "": "GET /zone-positions",  # A TSO has a token for this alone.
}
SALE = "/v1/rights-auctions/{auction}"
CONTRACT = "/v1/contracts/{zone}/{load}/{delivery}"
VIEWS = ", ".join(
    f"GET /intraday{view}"
    for view in (
        "",
        "/zones/{zone}/book",
        "/zones/{zone}/prices",
        "/zones/{zone}/trades",
        "/zones/{zone}/events",
    )
)
ALLOWED = {
    "tso": {
        ANYONE: "GET /reference, GET /domain, GET /domain/versions, GET /domain/indicators, GET /schedules, "
        "GET /v1/default-domain, GET /v1/forecasts/{horizon}/{delivery}, "
        "GET /v1/forecasts/{horizon}/{delivery}/versions, GET /long-term-use, GET /congestion-income, "
        f"GET {SALE}, GET /v1/rights-auctions, GET {SALE}/shared-settlement, GET /shared-settlement, "
        "GET /result, GET /intraday/remaining, GET /intraday/changes, GET /intraday/stage, "
        "GET /intraday/positions, GET /intraday/schedules, GET /balancing/periods, GET /imbalance/prices",
        TRADERS: f"POST {SALE}/bids, GET {SALE}/bids, DELETE {SALE}/bids/{{bid}}, GET {SALE}/statement, "
        "GET /v1/rights, POST /v1/rights/transfers, PUT /nominations, POST /redispatch/offers, "
        "GET /redispatch/offers, DELETE /redispatch/offers/{offer}, GET /redispatch/activations, "
        "GET /redispatch/statement, POST /balancing/bids, GET /balancing/bids, DELETE /balancing/bids/{bid}, "
        "GET /balancing/activations, GET /balancing/statement, POST /bilateral, GET /bilateral, "
        "GET /imbalance/settlement",
        "peer": "POST /gate-closure, PUT /schedules, PUT /result, POST /confirmation, "
        "POST /postponement, GET /terms, GET /held-votes, "
        "PUT /intraday/stages/{stage}, PUT /intraday/stages/{stage}/schedules, GET /redispatch/pool, "
        "POST /redispatch/planning, POST /balancing/periods/{period}/closure, "
        + ", ".join(
            f"{method} /{market}/promises/{{number}}{end}"
            for market in ("redispatch", "balancing")
            for method, end in (("PUT", ""), ("DELETE", ""), ("POST", "/confirmation"))
        ),
    },
    "px": {
        ANYONE: f"{VIEWS}, GET /v1/contracts, GET {CONTRACT}, GET {CONTRACT}/book, GET {CONTRACT}/trades, "
        "GET /v1/futures/days",
        TRADERS: "POST /zones/{zone}/orders, PUT /zones/{zone}/orders, GET /zones/{zone}/orders, "
        "DELETE /zones/{zone}/orders/{order}, POST /zones/{zone}/cancellations, GET /zones/{zone}/schedule, "
        "GET /zones/{zone}/removals, POST /intraday/orders, GET /intraday/orders, GET /intraday/fills, "
        "DELETE /intraday/orders/{order}, GET /intraday/positions, GET /intraday/statement, "
        f"GET /intraday/events, POST {CONTRACT}/orders, GET /v1/futures/orders, GET /v1/futures/positions, "
        "DELETE /v1/futures/orders/{order}, GET /v1/futures/days/{auction}/statement",
        "peer": "POST /postponement, GET /terms, "
        "POST /gate-closure, POST /member-inquiry, POST /curves, POST /reselection, POST /margin, "
        "POST /review, POST /outcome, POST /confirmation, POST /release, POST /decoupling, GET /welfare",
    },
    "coordinator": {
        ANYONE: "GET /result, GET /publication, GET /welfare, GET /intraday/positions, "
        f"GET /balancing/periods, {VIEWS}",
        TRADERS: "POST /bids, PUT /bids, GET /bids, DELETE /bids/{bid}, GET /bid-schedule, "
        "GET /intraday/statement",
        "peer": "POST /intraday/batches, GET /intraday/reports",
    },
}


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    directory = tmp_path_factory.mktemp("access")
    with up(saved(directory, CASE), directory / "state", "--time-limit", 5) as services:
        yield services


def tokens_of(day, service):
    plan = json.loads((day.state / "deployment.json").read_text())["plan"]["services"]
    participant = call(service, "POST", "/v1/tokens", {"participant": "firm"}).json()["token"]
    # An exchange calls the coordinator with its own peer's token.
    name = day.service("px")["name"] if service["role"] == "coordinator" else service["name"]
    peer = next(planned["peer_token"] for planned in plan if planned["name"] == name)
    return {"operator": service["token"], "participant": participant, "peer": peer}


@pytest.mark.parametrize("role", ALLOWED)
def test_every_route_with_every_role_and_none(day, role):
    service = day.service(role)
    document = call(service, "GET", "/openapi.json", token=None).json()
    references = set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(document)))
    assert references <= document["components"]["schemas"].keys()
    assert call(service, "GET", "/docs", token=None).status_code == 200
    lists = [*COMMON.items(), *ALLOWED[role].items()]
    expected = {route: set(roles.split()) for roles, routes in lists for route in routes.split(", ")}
    tokens = tokens_of(day, service) | {"anyone": None}
    for template, operations in document["paths"].items():
        for method in map(str.upper, operations):
            path = re.sub(r"\{\w+\}", "none", template)
            refusals = {
                name: call(service, method, path, token=token).status_code for name, token in tokens.items()
            }
            admitted = {name for name, status in refusals.items() if status not in (401, 403)}
            route = f"{method} {template.removeprefix('/v1/auctions/{auction}')}"
            assert admitted == expected.pop(route, {"operator"}), route
            assert "anyone" in admitted or call(service, method, path, token="wrong").status_code == 401
    assert not expected


FUZZING_SECONDS = {"tso": 9, "px": 5, "coordinator": 5}


@pytest.mark.parametrize("role", ALLOWED)
@pytest.mark.slow
def test_schemathesis_finds_no_server_error(day, role, tmp_path):
    service = day.service(role)
    tokens = tokens_of(day, service)
    # Known names take the requests past the look-ups, and the peer's routes get the peer's token.
    peer = "|".join(route.split()[1] for route in ALLOWED[role].get("peer", "GET /none").split(", "))
    (tmp_path / "schemathesis.toml").write_text(
        f'headers = {{ Authorization = "Bearer {tokens["operator"]}" }}\n'
        f'[parameters]\n"path.auction" = "{day.auction}"\n"path.zone" = "A"\n'
        f'[[operations]]\ninclude-path-regex = "({peer})$"\n'
        f'headers = {{ Authorization = "Bearer {tokens["peer"]}" }}\n'
    )
    options = "--checks not_a_server_error --phases coverage,fuzzing --seed 1"
    options += " --suppress-health-check all --generation-database none"
    runner = [sys.executable, "-m", "schemathesis.cli", "run", service["url"] + "/openapi.json"]
    # The routes share a fixed time, however many they become. It grows only if a busy machine misses some.
    budgets = [("--max-time", str(FUZZING_SECONDS[role] * factor)) for factor in (1, 3, 9)]
    if examples := os.environ.get("FMC_TEST_SEEDS"):
        budgets = [("--max-examples", examples)]
    for budget in budgets:
        command = [*runner, *options.split(), *budget]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-6000:]
        if re.search(r"Selected: (\d+)/\1\s+Tested: \1\b", done.stdout):
            return
    pytest.fail("some routes were never tried:\n" + done.stdout[-6000:])


def test_an_auction_over_tls_with_client_certificates(tmp_path):
    authority, ports = trustme.CA(), dict(zip(("tso", "px", "coordinator"), free_ports(3), strict=True))
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "own.pem")
    urls = {role: f"https://127.0.0.1:{port}" for role, port in ports.items()}
    common = {
        "tls_certificate": "own.pem",
        "tls_client_ca": "ca.pem",
        "tls_peer_ca": "ca.pem",
        "operator_token": "o" * 16,
    }
    peers = [{"name": role, "url": urls[role], "token": PEER_TOKEN} for role in ("tso", "px")]
    settings = {
        "tso": {"peer_token": PEER_TOKEN},
        "px": {"peer_token": PEER_TOKEN, "zones": ["A", "B"]},
        "coordinator": {"tsos": peers[:1], "exchanges": [peers[1] | {"zones": ["A", "B"]}]},
    }
    known, nameless, forged = (ssl.create_default_context(cafile=tmp_path / "ca.pem") for _ in range(3))
    authority.issue_cert("operator.test").configure_cert(known)
    trustme.CA().issue_cert("operator.test").configure_cert(forged)
    case, kinds = Case.model_validate(CASE), (fmc.TsoClient, fmc.ExchangeClient, fmc.CoordinatorClient)
    with ExitStack() as stack:
        for role, port in ports.items():
            file = saved(tmp_path, common | settings[role] | {"port": port}, f"{role}.json")
            stack.enter_context(started(["serve", role, "--config", file], cwd=tmp_path))
        tso, px, coordinator = (
            stack.enter_context(kind(url, "o" * 16, tls=known))
            for kind, url in zip(kinds, urls.values(), strict=True)
        )
        for client, url in zip((tso, px, coordinator), urls.values(), strict=True):
            eventually(lambda url=url: httpx.get(url + "/ready", verify=known, trust_env=False))
            client.open_auction("day", case)
        tso.publish_domain("day", case.network)
        for zone in "AB":
            px.submit_orders("day", zone, case.books[zone])
        coordinator.run("day")
        assert coordinator.wait("day").welfare == pytest.approx(30 * 80)
        for url, tls in (
            (urls["px"], nameless),
            (urls["px"], forged),
            (urls["px"].replace("https", "http"), None),
        ):
            with (
                fmc.ExchangeClient(url, "o" * 16, tls=tls) as intruder,
                pytest.raises(fmc.ServiceError) as refusal,
            ):
                intruder.orders("day", "A")
            assert refusal.value.status is None


def test_the_timetable_opens_closes_and_runs_day_after_day(tmp_path):
    def timetable(**more):
        return {"timetable": {"zones": [{"id": "A"}], "mtu_minutes": 60, **more}}

    with served("px", tmp_path, zones=["A"], database_url="sqlite:///noon.db", **timetable()) as px:
        later = datetime.now(ZoneInfo("Europe/Brussels")) + timedelta(days=2)
        closes = datetime.fromisoformat(call(px, "GET", f"/v1/auctions/{later:%F}").json()["closes_at"])
        assert f"{closes.astimezone(later.tzinfo):%F %T}" == f"{later - timedelta(days=1):%F} 12:00:00"

    closure = datetime.now(UTC) + timedelta(seconds=8 if CAN_FORK else 16)  # Three services start by then.
    soon = timetable(time_zone="UTC", gate_closure=f"{closure:%T}")
    first, second, third = (f"/v1/auctions/{closure + timedelta(days=n):%F}" for n in (1, 2, 3))
    with served("tso", tmp_path, **soon) as tso, served("px", tmp_path, zones=["A"], **soon) as px:
        peers = [
            {"name": n, "url": s["url"], "token": PEER_TOKEN, "zones": ["A"]}
            for n, s in (("t", tso), ("p", px))
        ]
        call(tso, "PUT", "/v1/default-domain", {}).raise_for_status()
        book = Book.model_validate({"curve_orders": [order("s", "sell", 10, 5), order("b", "buy", 30, 2)]})
        for path in (first, second):
            call(px, "POST", path + "/zones/A/orders", book.model_dump()).raise_for_status()
        with served("coordinator", tmp_path, tsos=peers[:1], exchanges=peers[1:], **soon) as coordinator:
            assert eventually(lambda: call(coordinator, "GET", first + "/result").json().get("welfare")) == 40
            eventually(lambda: call(px, "GET", third).is_success)
            assert [call(px, "GET", path).json()["state"] for path in (first, second, third)] == [
                "firm",
                "open",
                "open",
            ]
