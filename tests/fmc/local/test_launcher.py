"""`fmc clear`, `fmc up` and `fmc.clear`: their files, their exit codes and their processes."""

import json
import os
import signal
import subprocess
import sys

import psutil
import pytest
from deployment import (
    CHEAP,
    DEAR,
    FMC,
    call,
    command,
    eventually,
    fmc,
    is_gone,
    order,
    running,
    saved,
    segment,
    two_zones,
    up,
)


def test_clear_gives_one_result_and_one_trace_however_it_is_deployed(tmp_path):
    case = two_zones()
    case["price_difference_bids"] = [
        {
            "id": "move",
            "participant": "house",
            "from": CHEAP,
            "to": DEAR,
            "period": 1,
            "quantity": 5,
            "price": 1,
        }
    ]
    case_file, results, traces = saved(tmp_path, case), [], []
    unusable_proxy = os.environ | {"http_proxy": "none://127.0.0.1:1", "no_proxy": "", "FMC_PORT": "bad"}
    for flags in ([], ["--in-process"]):
        out, trace = tmp_path / "result.json", tmp_path / "trace.jsonl"
        done = fmc("clear", case_file, "--out", out, "--trace", trace, *flags, env=unusable_proxy)
        assert done.returncode == 0, done.stderr
        assert CHEAP in done.stdout
        assert "7,000.00 EUR" in done.stdout
        results.append(json.loads(out.read_text()) | {"seconds": None, "iterations": None})
        traces.append(sorted(trace.read_text().splitlines()))
    assert results[0] == results[1]
    assert results[0]["accepted"][DEAR]["curve_orders"] == pytest.approx({"gas": 50, "city": 80})
    assert traces[0] == traces[1]
    assert {tuple(json.loads(line)) for line in traces[0]} == {("from", "to", "route", "body")}
    assert not [word for word in ("wind", "town", "gas", '"city', "house") if word in "".join(traces[0])]
    assert command("verify", case_file, out)[0] == 0
    tampered = json.loads(out.read_text()) | {"link_flows": {"cable": [31]}}
    assert command("verify", case_file, saved(tmp_path, tampered, "tampered.json"))[0] == 1


def impossible_domain():
    constraints = [{"id": "overloaded", "ram": -5000, "ptdf": {CHEAP: 0.5}}]
    return two_zones() | {
        "network": {"regions": [{"id": "R", "zones": [CHEAP, DEAR], "constraints": constraints}]}
    }


@pytest.mark.parametrize(
    ("case", "out", "code", "named"),
    [
        (impossible_domain(), "result.json", 1, "overloaded"),
        (two_zones() | {"books": {"nowhere": {}}}, "result.json", 2, "nowhere"),
        (two_zones(), "missing/result.json", 2, "missing"),
        (two_zones(), "case.json", 2, "same file"),
    ],
)
def test_a_failure_names_its_cause_and_leaves_nothing(tmp_path, case, out, code, named):
    arguments = ("clear", saved(tmp_path, case), "--out", tmp_path / out, "--trace", tmp_path / "trace")
    done = fmc(*arguments, env=os.environ | {"TMPDIR": str(tmp_path)})
    assert done.returncode == code
    assert named in done.stderr
    assert "Traceback" not in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["case.json"]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL, "a service dies"])
def test_no_process_outlives_the_launcher(tmp_path, ending):
    case = two_zones()
    case["books"][DEAR]["curve_orders"] += [order(f"o{n}", "buy", n / 100, 1) for n in range(30_000)]
    clear = [*FMC, "clear", saved(tmp_path, case), "--out", tmp_path / "result.json"]
    # A test run that was started in the background ignores Ctrl-C, and its children would too.
    options = {"stderr": subprocess.PIPE, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with running(clear, {"TMPDIR": str(tmp_path)}, text=True, **options) as launcher:
        eventually(lambda: len(psutil.Process(launcher.pid).children(recursive=True)) == 5)
        started = psutil.Process(launcher.pid).children(recursive=True)
        if ending == "a service dies":
            started[-1].kill()
        else:
            launcher.send_signal(ending)
        assert "Traceback" not in launcher.communicate(timeout=30)[1]
        assert launcher.returncode == {signal.SIGINT: 130, signal.SIGTERM: 143, signal.SIGKILL: -9}.get(
            ending, 1
        )
    eventually(lambda: all(map(is_gone, started)), seconds=10)
    assert [path.name for path in tmp_path.iterdir()] == ["case.json"]


def test_the_python_api_needs_no_main_guard_and_works_from_threads(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import sys, fmc\n"
        "from concurrent.futures import ThreadPoolExecutor\n"
        "clear = lambda in_process: round(fmc.clear(sys.argv[1], in_process=in_process).welfare)\n"
        "print(*ThreadPoolExecutor().map(clear, [False, True, True]))\n"
    )
    done = subprocess.run(
        [sys.executable, script, saved(tmp_path, two_zones())], capture_output=True, text=True
    )
    assert done.stdout == "7000 7000 7000\n", done.stderr


@pytest.mark.slow
def test_up_restarts_what_dies_and_carries_on_with_what_is_stored(tmp_path):
    case_file, state = saved(tmp_path, two_zones()), tmp_path / "state"
    extra = {"curve_orders": [order("extra", "buy", 60, 10)]}
    with up(case_file, state, fresh=True) as first:
        px, orders = first.service("px", DEAR), f"{first.path}/zones/{segment(DEAR)}/orders"
        assert call(px, "POST", orders, extra).status_code == 201
        assert (state / "services.json").stat().st_mode & 0o077 == 0
        os.kill(px["pid"], signal.SIGKILL)
        eventually(lambda: first.service("px", DEAR)["pid"] != px["pid"])
        assert extra["curve_orders"][0] in call(px, "GET", orders).json()["curve_orders"]
        assert "another `fmc up`" in fmc("up", case_file, "--state", state).stderr
    assert first.process.returncode == 0

    with up(case_file, state, "--no-restart") as second:
        # With the TSO away, the run is still under way when everything stops.
        os.kill(second.service("tso")["pid"], signal.SIGKILL)
        assert call(second.service("coordinator"), "POST", second.path + "/run").json()["state"] == "running"

    with up(case_file, state) as third:
        coordinator = third.service("coordinator")
        result = eventually(lambda: call(coordinator, "GET", third.path + "/result").json().get("welfare"))
        assert result == pytest.approx(7000 + 10 * (60 - 50))

    other = fmc("up", saved(tmp_path, impossible_domain(), "other.json"), "--state", state)
    assert other.returncode == 2
    assert "another case" in other.stderr
