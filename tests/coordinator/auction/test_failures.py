"""Runs in which an exchange or a TSO fails, on real processes behind a relay."""

import json
import threading
import time
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from deployment import command, eventually, saved
from markets import bid, block, buy, market, region, sell

import fmc
from benchmarks.faults.relay import Message
from benchmarks.faults.stage import Stage
from benchmarks.faults.trial import Trial, make_case
from fmc_schemas import Case, Result

# A sells to C through B, as far as the line allows: 40 MW. B's block serves its own load, coupled or not.
CASE = market(
    {
        "A": [sell("hydro", 100, 10)],
        "B": [sell("gas", 100, 70), buy("town", 30, 200), block("coal", [20], 40), block("big", [500], 1)],
        "C": [sell("oil", 100, 90), buy("city", 80, 200)],
    },
    regions=[
        region(
            "ABC",
            {"id": "out", "ram": 40, "ptdf": {"A": 1}, "tso": "N"},
            {"id": "in", "ram": 60, "ptdf": {"C": -1}, "tso": "S"},
        )
    ],
    bids=[bid("move", "B", "C", 5, 500)],
)
QUICK = {"time_limit": 60, "decouple_after": 0.7}


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    with closing(Stage(Case.model_validate(CASE), tmp_path_factory.mktemp("stage"))) as stage:
        yield stage


@pytest.fixture
def stage(services, request):
    services.carry, services.path = Message.deliver, f"/v1/auctions/{abs(hash(request.node.name))}"
    services.load(services.path, CASE)
    for zone, book in CASE["books"].items():
        services.call(f"px-{zone}", "POST", f"{services.path}/zones/{zone}/orders", book).raise_for_status()
    return services


def run(stage, route="/run", **limits):
    stage.call("coordinator", "POST", stage.path + route, QUICK | limits).raise_for_status()
    return stage.await_state("coordinator", stage.path, "published", "failed")


def valid_result(stage):
    result = Result.model_validate(stage.gather(stage.path))
    assert fmc.verify(Case.model_validate(CASE), result) == []
    return result


def altering(peer, step, change):
    def carry(message):
        reply = message.deliver()
        if (message.peer, message.step) != (peer, step) or reply[0] != 200:
            return reply
        answer = json.loads(reply[1])
        change(answer["zones"]["B"])
        return 200, json.dumps(answer).encode()

    return carry


def silent(*peers, steps=None):
    return lambda m: None if m.peer in peers and (steps is None or m.step in steps) else m.deliver()


def hanging(message):
    if (message.peer, message.step) == ("px-B", "reselection"):
        time.sleep(3)
    return message.deliver()


FAULTS = {
    "down": (silent("px-B"), "does not answer"),
    "down at the end": (silent("px-B", steps=["outcome"]), "does not answer"),
    "late": (hanging, "does not answer"),
    "not JSON": (
        lambda m: (200, b"<html>") if (m.peer, m.step) == ("px-B", "curves") else m.deliver(),
        "malformed",
    ),
    "NaN": (
        altering("px-B", "curves", lambda z: z["curves"][0].update(prices=[float("nan"), 200])),
        "malformed",
    ),
    "falling": (altering("px-B", "curves", lambda z: z["curves"][0]["prices"].reverse()), "falls"),
    "a period too many": (
        altering("px-B", "curves", lambda z: z["curves"].append(z["curves"][0])),
        "wrong length",
    ),
    "a false shift": (
        altering("px-B", "reselection", lambda z: z["shift"].update(net_export=[9999])),
        "exceeds",
    ),
    "false totals": (
        altering("px-B", "outcome", lambda z: z.update(welfare=z["welfare"] + 50)),
        "keep to its curves",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_exchange_is_decoupled_and_clears_alone(stage, fault):
    stage.carry, reason = FAULTS[fault]
    status = run(stage)
    assert reason in next(party["reason"] for party in status["parties"] if party["state"] == "decoupled")
    result = valid_result(stage)
    assert (result.status, result.decoupled_zones) == ("decoupled", ["B"])
    assert result.prices == {"A": [10], "B": [None], "C": [90]}
    assert result.net_positions == {"A": [40], "B": [0], "C": [-40]}
    stage.carry = Message.deliver
    stage.await_state("px-B", stage.path, "decoupled")
    alone = stage.call("px-B", "GET", stage.path + "/zones/B/schedule").json()
    assert (alone["decoupled"], alone["prices"]) == (True, [70])
    assert alone["accepted"] == {"curve_orders": {"gas": 10, "town": 30}, "block_orders": {"coal": 1}}


@pytest.mark.parametrize(("step", "killed"), [("outcome", True), ("outcome", False), ("curves", False)])
def test_an_exchange_that_dies_or_hangs_until_the_limit_is_left_out(stage, tmp_path, step, killed):
    over, failed = threading.Event(), threading.Event()

    def carry(message):
        if (message.peer, message.step) == ("px-C", step) and not failed.is_set():
            failed.set()
            if killed:
                stage.kill("px-C")
        if message.peer == "px-C" and failed.is_set() and not killed:
            over.wait(60)
        return message.deliver()

    stage.carry = carry
    try:
        run(stage, time_limit=2, decouple_after=2)
    finally:
        over.set()
        if killed:
            stage.restart("px-C")
    result, log = valid_result(stage), tmp_path / "log.jsonl"
    assert result.decoupled_zones == ["C"]
    log.write_bytes(stage.call("coordinator", "GET", stage.path + "/messages").content)
    assert command("replay", log)[0] == 0


def test_a_long_search_ends_early_enough_to_outlast_a_hang(stage):
    def carry(message):
        time.sleep(1.2 * (message.step in ("reselection", "margin")))
        return message.deliver()

    stage.carry = carry
    run(stage, time_limit=4, decouple_after=None)
    result = valid_result(stage)
    # 5.4 s are promised, and a hang takes 2.5 s of them. Load only makes the search end sooner.
    assert (result.status, result.iterations[-1].seconds < 2.9) == ("time_limit", True)


def test_a_slow_exchange_outlasts_a_tiny_limit(stage):
    def carry(message):
        time.sleep(1.3 * ((message.peer, message.step) == ("px-B", "outcome")))
        return message.deliver()

    stage.carry = carry
    run(stage, time_limit=0.2, decouple_after=None)
    assert valid_result(stage).decoupled_zones == []


def test_full_decoupling_passes_the_referee(stage, referee, tmp_path):
    stage.carry = silent("px-A", "px-B", "px-C")
    run(stage)
    result = valid_result(stage)
    assert (result.decoupled_zones, result.welfare, result.congestion_income) == (["A", "B", "C"], 0, 0)
    referee("check", saved(tmp_path, CASE), saved(tmp_path, result.model_dump(), "result.json"))


def test_an_exchange_that_has_left_is_not_waited_for(stage):
    assert stage.call("px-B", "POST", stage.path + "/isolated-clearing").json()["state"] == "decoupled"
    run(stage, decouple_after=1000)
    assert valid_result(stage).decoupled_zones == ["B"]


def refusing(message):
    refusal = (
        b'{"type": "urn:flowcouple:problem:infeasible-schedules", "detail": "constraint in is overloaded"}'
    )
    return (422, refusal) if (message.peer, message.step) == ("tso-S", "schedules") else message.deliver()


@pytest.mark.parametrize(
    ("carry", "named"),
    [(refusing, "overloaded"), (silent("tso-S", steps=["schedules"]), "tso-S does not answer")],
)
def test_nothing_is_firm_without_every_tso(stage, carry, named):
    stage.carry = carry
    assert named in run(stage, time_limit=1.5)["failure"]
    for name, route in (("tso-N", "/schedules"), ("px-A", "/zones/A/schedule"), ("coordinator", "/result")):
        assert stage.call(name, "GET", stage.path + route).status_code == 404
    eventually(lambda: stage.call("px-B", "POST", stage.path + "/isolated-clearing").is_success)
    stage.carry = Message.deliver
    assert run(stage, "/retry")["state"] == "published"
    assert valid_result(stage).decoupled_zones == ["B"]


def test_once_one_tso_is_firm_the_others_are_awaited_across_a_restart(stage):
    stage.carry = silent("tso-S", steps=["confirmation"])
    stage.call("coordinator", "POST", stage.path + "/run", QUICK)
    stage.await_state("tso-N", stage.path, "firm")
    stage.restart("coordinator")
    assert stage.call("coordinator", "GET", stage.path + "/result").status_code == 404
    stage.carry = Message.deliver
    stage.await_state("coordinator", stage.path, "published")
    firm = [
        stage.call(name, "GET", stage.path + "/schedules").json()["net_positions"]
        for name in ("tso-N", "tso-S")
    ]
    assert firm == [valid_result(stage).net_positions] * 2


def test_bids_are_replaced_and_cancelled(stage):
    path, changed = stage.path + "/bids", {"price_difference_bids": [bid("move", "B", "C", 7, 1)]}
    assert stage.call("coordinator", "POST", path, changed).status_code == 422
    assert stage.call("coordinator", "PUT", path, changed).status_code == 200
    assert stage.call("coordinator", "GET", path).json() == changed
    assert [stage.call("coordinator", "DELETE", path + "/move").json()["cancelled"] for _ in range(2)] == [
        1,
        0,
    ]


def test_the_clock_starts_the_run(stage):
    terms = {key: CASE[key] for key in ("delivery_day", "mtu_minutes", "periods", "zones")}
    soon = datetime.now(UTC) + timedelta(seconds=1)
    stage.call("coordinator", "PUT", f"{stage.path}?closes_at={soon:%Y-%m-%dT%H:%M:%S.%fZ}", terms)
    stage.await_state("coordinator", stage.path, "running", "published")
    assert datetime.now(UTC) >= soon
    stage.await_state("coordinator", stage.path, "published")
    assert valid_result(stage).status == "converged"
    assert 'fmc_auctions{state="published"}' in stage.call("coordinator", "GET", "/metrics").text


def slow(message):
    time.sleep(0.25 * (message.step in ("reselection", "margin")))
    return message.deliver()


@pytest.mark.parametrize(
    ("carry", "limit", "status"), [(Message.deliver, 60, "converged"), (slow, 0.4, "time_limit")]
)
def test_replay_finds_the_same_result_and_any_change(stage, tmp_path, carry, limit, status):
    stage.carry = carry
    run(stage, time_limit=limit, decouple_after=30)
    log, published = tmp_path / "log.jsonl", stage.call("coordinator", "GET", stage.path + "/result").json()
    log.write_bytes(stage.call("coordinator", "GET", stage.path + "/messages").content + b'{"cut sho')
    assert published["status"] == status
    assert command("replay", log, "--result", saved(tmp_path, published))[0] == 0
    published["prices"]["A"][0] += 0.01
    code, printed = command("replay", log, "--result", saved(tmp_path, published))
    assert (code, "prices.A[0]: 10.01 is published" in printed) == (1, True)
    log.write_text(log.read_text().replace(r"\"ram\":40.0", r"\"ram\":35.0"))
    assert command("replay", log)[0] == 1
    assert command("replay", saved(tmp_path, published))[0] == 2


@pytest.mark.slow
def test_seeded_kills_and_a_bad_network_break_no_promise(tmp_path, new_database):
    tally = Counter()
    with closing(Stage(Case.model_validate(make_case(0)), tmp_path, new_database)) as stage:
        assert Trial(stage, 3 if new_database else 1, tally).faults() == []
    assert any(event.startswith("kills") for event in tally)
