"""Released exchanges and TSOs work with this coordinator, and what a release has backed up is restored."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest
import served_day
from deployment import (
    DEAR,
    FMC,
    PEER_TOKEN,
    call,
    command,
    eventually,
    free_ports,
    order,
    running,
    saved,
    segment,
    served,
    terms,
)
from served_day import ServedDay

import fmc
from benchmarks.faults.trial import make_case
from fmc._day import Address, Day
from fmc_schemas import Case
from tests.stored.write import CASE, FUTURE, fill

_MOMENTS = ("at", "published_at", "issued_at")


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return served_day.release("dc8cabe", tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="module")
def second_release(tmp_path_factory):
    return served_day.release("b91d931", tmp_path_factory.mktemp("release"))


def shared_with_the_release():
    """The released exchange keeps three zones. All that it does not know is at a second one, in Z2."""
    case = make_case(1)
    for zone in case["zones"]:
        zone["exchange"] = "released"
    for row in case["network"]["regions"][0]["constraints"]:
        del row["tso"]
    for orders in case["books"]["Z2"].values():
        for own in orders:
            if own.keys() & {"periods", "loop"}:
                own["exchange"] = "second"
    return Case.model_validate(case)


def transfers(statement):
    return [
        (own.entry, own.amount) for own in statement.lines if (own.item, own.role) == ("transfer", "exchange")
    ]


def test_released_parties_couple_also_in_a_zone_that_they_share(release, tmp_path):
    case = shared_with_the_release()
    zones = {"released": [zone.id for zone in case.zones], "second": ["Z2"]}
    with ExitStack() as stack:
        services = {}
        for (name, role), port in zip((("tso", "tso"), ("released", "px")), free_ports(2), strict=True):
            services[name] = {"url": f"http://127.0.0.1:{port}", "token": "operator-token-of-the-release"}
            settings = {"port": port, "operator_token": services[name]["token"], "peer_token": PEER_TOKEN}
            settings |= (
                {"zones": zones[name], "database_url": "sqlite:///released.db"} if role == "px" else {}
            )
            config = saved(tmp_path, settings, f"{name}.json")
            stack.enter_context(running([*FMC, "serve", role, "--config", config], release, cwd=tmp_path))
        services["second"] = stack.enter_context(served("px", tmp_path, zones=["Z2"], exchange="second"))
        peers = {
            name: {"name": name, "url": own["url"], "token": PEER_TOKEN} for name, own in services.items()
        }
        exchanges = [peers[name] | {"zones": own} for name, own in zones.items()]
        trace = tmp_path / "trace.jsonl"
        services["coordinator"] = stack.enter_context(
            served("coordinator", tmp_path, tsos=[peers["tso"]], exchanges=exchanges, trace_file=str(trace))
        )
        for name, unknown in (("tso", "ramp_up"), ("released", "complex_orders")):
            assert unknown not in eventually(
                lambda name=name: call(services[name], "GET", "/openapi.json").text
            )
        addresses = [
            Address(
                role="px", name=name, zones=zones[name], exchange=name, url=own["url"], token=own["token"]
            )
            if name in zones
            else Address(role=name, name=name, url=own["url"], token=own["token"])
            for name, own in services.items()
        ]
        day = stack.enter_context(closing(Day(case, addresses)))
        day.load()
        day.coordinator.run(day.auction_id, time_limit=60)
        result = day.gather(day.coordinator.wait(day.auction_id))
        assert day.tsos[None].schedules(day.auction_id).net_positions == result.net_positions
        day.tsos[None].settle(day.auction_id, result)
        booked = [transfers(px.settle(day.auction_id)) for px in day.exchanges]
        assert sorted(transfers(day.coordinator.settle(day.auction_id))) == sorted(booked[0] + booked[1])

    assert (result.status, fmc.verify(case, result)) == ("converged", [])
    assert result.exchange_positions["Z2"].keys() == zones.keys()
    assert result.welfare == pytest.approx(fmc.clear(case, in_process=True).welfare, abs=0.01)
    assert result.disclosed_blocks > 0
    messages = map(json.loads, trace.read_text().splitlines())
    assert any(m["from"] == "released" and "min_ratio" in json.dumps(m["body"]) for m in messages)


def answers(day, routes):
    """Without their moments, as a request that is sent again has the clock of its arrival."""

    def timeless(fields):
        return {name: value for name, value in fields if name not in _MOMENTS}

    return {
        (role, path): call(day.service(role), "GET", path).raise_for_status().json(object_pairs_hook=timeless)
        for role, paths in routes.items()
        for path in paths
    }


@pytest.mark.slow
def test_released_and_new_parties_go_through_every_market_together(second_release, tmp_path):
    found = []
    for releases in ({"tso": second_release, "px": second_release}, {"coordinator": second_release}, {}):
        (folder := tmp_path / str(len(releases))).mkdir()
        with ServedDay(CASE, folder, releases=releases) as day:
            assert all(
                ("failing-jobs" in call(day.service(role), "GET", "/openapi.json").text)
                == (role not in releases)
                for role in ("tso", "px", "coordinator")
            )
            day.load()
            found.append(answers(day, fill(day)))
            del found[-1]["px", "/v1/tokens"], found[-1]["coordinator", day.path + "/result"]
    assert found[0] == found[1] == found[2]


@pytest.mark.slow
def test_a_released_backup_is_restored_with_its_log_also_after_the_upgrade(second_release, tmp_path):
    def trade(name, side, price):
        future = {"id": f"{price}", "participant": name, "side": side, "price": price, "quantity": 1}
        call(day.service("px"), "POST", FUTURE.replace("2027", "2028") + "/orders", future).raise_for_status()

    releases = dict.fromkeys(("tso", "px", "coordinator"), second_release)
    with ServedDay(CASE, tmp_path, releases=releases) as day, ThreadPoolExecutor(8) as threads:
        for name in day.services:
            day.back_up(name)
        day.load()
        routes = fill(day)
        for price in range(30, 46):
            trade("seller", "sell", price)
        list(threads.map(trade, "abcdefgh", ["buy"] * 8, [99] * 8))
        before = answers(day, routes)
        day.kill(*day.services)
        day.releases.clear()
        for name in day.services:
            code, printed = day.restore(name)
            assert code == 0, printed
        day.launch(*day.services)
        assert answers(day, routes) == before
        list(threads.map(trade, "abcdefgh", ["buy"] * 8, [98] * 8))
        day.kill(*day.services)
        for name in day.services:
            lost = day.tables(name)
            assert (day.restore(name)[0], day.tables(name)) == (0, lost)


def test_a_copy_from_the_first_release_is_restored_and_its_log_is_said_not_to_reach(
    release, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (port,), orders = free_ports(1), f"/v1/auctions/day/zones/{segment(DEAR)}/orders"
    px = {"url": f"http://127.0.0.1:{port}", "token": "operator-token-of-the-release"}
    config = saved(tmp_path, {"port": port, "operator_token": px["token"], "zones": [DEAR]})
    with running([*FMC, "serve", "px", "--config", config], release):
        eventually(lambda: call(px, "PUT", "/v1/auctions/day", terms()).is_success)
        call(px, "POST", orders, {"curve_orders": [order("early", "buy", 1, 1)]}).raise_for_status()
    shutil.copy("px.db", "copy")
    code, printed = command("restore", "px", "copy", "--config", config, "--replace")
    assert (code, "does not reach past the backup" in printed) == (1, True)
    with served("px", tmp_path, zones=[DEAR]) as px:
        call(px, "POST", orders, {"curve_orders": [order("late", "buy", 1, 1)]}).raise_for_status()
    assert command("restore", "px", "copy", "--config", config, "--replace")[0] == 0
    with served("px", tmp_path, zones=[DEAR]) as px:
        assert [own["id"] for own in call(px, "GET", orders).json()["curve_orders"]] == ["early", "late"]
