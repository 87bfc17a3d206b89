"""An exchange and a TSO of the released version couple with this coordinator."""

import json
import os
import subprocess
from contextlib import ExitStack, closing

import pytest
from deployment import FMC, PEER_TOKEN, ROOT, call, eventually, free_ports, running, saved, served

import fmc
from benchmarks.faults.trial import make_case
from fmc._day import Address, Day
from fmc_schemas import Case

RELEASE = "dc8cabe"
_PACKAGE_FOLDERS = (".", "schemas", "services/common", "services/coordinator", "services/px", "services/tso")


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """The environment in which this Python runs the release."""
    folder = tmp_path_factory.mktemp("release")
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"this clone lacks the commit {RELEASE}")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return {"PYTHONPATH": os.pathsep.join(str(folder / part) for part in _PACKAGE_FOLDERS)}


def shared_with_the_release():
    """The released exchange keeps three zones. All that it does not know is at a second one, in Z2."""
    case = make_case(1)
    for zone in case["zones"]:
        zone["exchange"] = "released"
    for row in case["network"]["regions"][0]["constraints"]:
        del row["tso"]
    for orders in case["books"]["Z2"].values():
        for order in orders:
            if order.keys() & {"periods", "loop"}:
                order["exchange"] = "second"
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
