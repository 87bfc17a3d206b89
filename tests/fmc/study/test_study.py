"""`fmc study`"""

import json
import re
import signal
import subprocess
import sys
from contextlib import ExitStack

import pandas as pd
import psutil
import pytest
from deployment import FMC, command, eventually, free_ports, is_gone, running, saved
from markets import ROOT, block, buy, cleared, link, market, region, sell
from random_cases import random_case

import fmc

SCENARIOS = """
scenarios = [
  {name = "off", off = ["l?ne"]},
  {name = "kept", off = ["*", "typo"], on = ["line"]},
  {name = "wider", scale = {"line" = 1.5}},
  {name = "merged", merge = {A = "AC", C = "AC"}},
  {name = "other", domain = "domains/{day}.json"},
  {name = "switch", ntc_after = 2026-06-16, ntc_domain = "domains/2026-06-17.json"},
]
"""


def example(day):
    """The worked example of docs/money.md: A sells at 10 and C at 50, under 0.5 A + 0.25 B <= 100."""
    return json.loads((ROOT / "examples/money/case.json").read_text()) | {"delivery_day": day}


def worth(from_a):
    """Of serving all 500 MW of load."""
    return 500 * 100 - 10 * from_a - 50 * (500 - from_a)


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    directory = tmp_path_factory.mktemp("study")
    for name in ("days", "domains"):
        (directory / name).mkdir()
    for day, capacity in (("2026-06-16", 150), ("2026-06-17", 120)):
        saved(directory / "days", example(day), f"{day}.json")
        domain = market({z: [] for z in "ABC"}, links=[link("A", "C", capacity), link("C", "B", 500)])
        saved(directory / "domains", domain, f"{day}.json")
    (directory / "scenarios.toml").write_text(SCENARIOS, encoding="utf-16")
    flags = "--scenarios", directory / "scenarios.toml", "--compare-networks", "--out", directory / "out"
    code, printed = command("study", directory / "days", *flags)
    assert code == 0, printed
    return directory / "out", json.loads((directory / "out/summary.json").read_text())


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        ("base", [worth(250)] * 2),
        ("off", [worth(500)] * 2),
        ("kept", [worth(250)] * 2),
        ("wider", [worth(350)] * 2),
        ("merged", [worth(500)] * 2),
        ("other", [worth(150), worth(120)]),
        ("switch", [worth(250), worth(120)]),
        ("unconstrained", [worth(500)] * 2),
        ("isolated", [400 * 50] * 2),
        # A>B, A>C and B>C load the line by 0.25, 0.5 and 0.25, so each gets 100 MW, and A can export 200.
        ("ntc", [worth(200)] * 2),
    ],
)
def test_each_scenario_by_hand(studied, scenario, expected):
    found = studied[1]["scenarios"][scenario]
    assert [run["welfare"] for run in found["cases"].values()] == pytest.approx(expected)
    assert found["gain"] == pytest.approx(sum(expected) - 2 * worth(250))
    surplus = sum(sum(zone.values()) for zone in found["zones"].values())
    assert surplus + found["congestion_income"] == pytest.approx(sum(expected))


def test_bottlenecks_tables_and_a_pattern_that_names_nothing(studied):
    out, summary = studied
    worst = summary["scenarios"]["base"]["bottlenecks"]
    assert [(row["id"], row["periods_binding"], row["shadow_price_sum"]) for row in worst] == [
        ("line", 2, 160)
    ]
    assert [row["id"] for row in summary["scenarios"]["other"]["bottlenecks"]] == ["AC forward"]
    assert summary["notes"] == ["scenario 'kept': 'typo' names no constraint in any case"]
    wider = pd.read_parquet(out / "constraints").query("scenario == 'wider' and case == '2026-06-17'")
    assert wider[["flow_mw", "limit_mw", "shadow_price"]].values.tolist() == [[150, 150, 80]]
    assert str(wider.start_utc.iloc[0]) == "2026-06-16 22:00:00+00:00"
    assert pd.read_parquet(out / "zones").query("scenario == 'base'").price.tolist() == [10, 30, 50] * 2


def test_merged_zones_keep_their_own_families_and_share_a_ptdf(tmp_path):
    """A offers 300 MW and B 100, so together they load the line by 0.4, and may export 100 MW."""
    family = [block("p", [10], 1, exclusive_group="g"), block("c", [10], 1, parent="p")]
    orders = {
        "A": [sell("s", 280, 10), *family],
        "B": [sell("s", 80, 20), *family],
        "C": [buy("b", 900, 100)],
    }
    case = market(orders, regions=[region("ABC", {"id": "line", "ram": 40, "ptdf": {"A": 0.5, "B": 0.1}})])
    scenarios = [fmc.Scenario(name="one", merge={"B": "A"}), fmc.Scenario(name="slip", merge={"X": "A"})]
    found = fmc.study([saved(tmp_path, case)], tmp_path / "out", scenarios=scenarios, workers=1).scenarios
    assert found["one"].welfare == pytest.approx(100 * 100 - 40 * 1 - 60 * 10)
    assert "no bidding zone 'X'" in found["slip"].cases["case"].failure


def test_a_failed_day_loses_no_other_and_a_penalty_lets_it_through_on_resuming(tmp_path):
    """The line needs 80 MW from A, which has 50, and so is overloaded by 15 MW."""
    orders = {"A": [sell("s", 50, 70)], "B": [sell("s", 500, 20), buy("b", 100, 90)]}
    impossible = market(orders, regions=[region("AB", {"id": "line", "ram": -40, "ptdf": {"A": -0.5}})])
    cases = [saved(tmp_path, impossible, "hard.json"), saved(tmp_path, example("2026-06-16"), "easy.json")]
    out = tmp_path / "out"

    def outcome(*flags):
        code, printed = command("study", *cases, "--out", out, "--workers", 1, *flags)
        return code, printed, json.loads((out / "summary.json").read_text())

    code, printed, summary = outcome()
    assert (code, summary["cases"]["hard"]["status"], summary["cases"]["easy"]["welfare"]) == (
        1,
        "failed",
        worth(250),
    )
    assert "hard under base failed: the orders cannot meet the domain: constraint line" in printed
    code, _, summary = outcome("--overload-penalty", 1000)
    assert (code, summary["cases"]["easy"]["welfare"]) == (0, worth(250))
    assert [summary["cases"]["hard"][key] for key in ("welfare", "penalty")] == pytest.approx(
        [9000 - 3500 - 1000, 15_000]
    )
    overload = {"case": "hard", "region": "grid", "id": "line", "period": 1, "megawatts": pytest.approx(15)}
    assert summary["scenarios"]["base"]["overloads"] == [overload]

    stamps = {file: file.stat().st_mtime_ns for file in out.glob("*/*.parquet")}
    saved(tmp_path, example("2026-06-16") | {"network": {}}, "easy.json")
    assert outcome("--overload-penalty", 1000)[2]["cases"]["easy"]["welfare"] == 20_000
    assert all((file.stat().st_mtime_ns == stamp) == ("hard" in file.name) for file, stamp in stamps.items())


def test_bad_arguments_are_refused_before_any_work(tmp_path):
    (tmp_path / "twin").mkdir()
    case, twin = (saved(folder, example("2026-06-16")) for folder in (tmp_path, tmp_path / "twin"))
    (tmp_path / "s.toml").write_text('[[scenarios]]\nname = "x"\nof = ["line"]\n')
    for arguments, cause in (
        ([case, twin], "same stem"),
        ([tmp_path / "none.json"], "no such file"),
        ([case, "--scenarios", tmp_path / "s.toml"], "s.toml: scenarios[0].of: unknown field"),
        ([case, "--overload-penalty", 10**7], "overload_penalty"),
    ):
        code, printed = command("study", *arguments, "--out", tmp_path / "out")
        assert (code, cause in printed, (tmp_path / "out").exists()) == (2, True, False), printed


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_figures_of_single_runs(tmp_path):
    files = [saved(tmp_path, random_case(seed), f"{seed}.json") for seed in range(8)]
    (port,) = free_ports(1)
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local, silent = (
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        {"stderr": subprocess.DEVNULL},
    )
    with ExitStack() as held:
        held.enter_context(running([*dask, "scheduler", "--port", port, *local], **silent))
        worker = [
            *dask,
            "worker",
            address,
            "--nthreads",
            1,
            "--no-nanny",
            "--local-directory",
            tmp_path,
            *local,
        ]
        workers = [held.enter_context(running(worker, **silent)) for _ in range(2)]
        from distributed import Client

        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        ended = []

        def on_run(*run):
            ended.append(run)
            if len(ended) == 3:
                workers[0].kill()

        summary = fmc.study(files, tmp_path / "out", scheduler=address, on_run=on_run)
        assert (workers[0].wait(10), len(ended)) == (-signal.SIGKILL, 8)
    tables = pd.read_parquet(tmp_path / "out/zones")
    for seed in range(8):
        found = summary.cases[str(seed)]
        if found.failure:
            with pytest.raises(fmc.AuctionFailed, match=re.escape(found.failure)):
                cleared(random_case(seed))
            continue
        single = cleared(random_case(seed))
        assert (found.status, found.stop_reason, found.welfare, found.welfare_bound) == (
            single.status,
            single.stop_reason,
            single.welfare,
            single.welfare_bound,
        )
        shown = (
            tables[tables.case == str(seed)]
            .astype({"price": object})
            .fillna({"price": "unset"})
            .groupby("zone")
            .price.apply(list)
        )
        assert shown.to_dict() == {
            zone: ["unset" if t in single.unset_prices.get(zone, ()) else p for t, p in enumerate(prices, 1)]
            for zone, prices in single.prices.items()
        }


def test_ctrl_c_leaves_no_worker_and_loses_no_finished_run(tmp_path):
    files = [saved(tmp_path, example("2026-06-16"), f"{n}.json") for n in range(60)]
    arguments = ["study", *files, "--out", tmp_path / "out", "--workers", 1]
    with running([*FMC, *arguments], stderr=subprocess.PIPE, text=True) as study:
        assert re.match(r"1 of 60 runs, 0 failed", study.stderr.readline())
        workers = psutil.Process(study.pid).children(recursive=True)
        study.send_signal(signal.SIGINT)
        assert (study.wait(30), "Traceback" in study.stderr.read()) == (130, False)
    eventually(lambda: all(map(is_gone, workers)))
    kept = {file: file.stat().st_mtime_ns for file in (tmp_path / "out/runs").glob("*.json")}
    assert 0 < len(kept) < 60
    assert command(*arguments)[0] == 0
    assert all(file.stat().st_mtime_ns == stamp for file, stamp in kept.items())
    assert len(pd.read_parquet(tmp_path / "out/constraints")) == 60
