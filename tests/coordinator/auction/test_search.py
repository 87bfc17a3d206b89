"""The search at its limits, what it discloses, and what an owner is told."""

import json
import subprocess
import sys
import threading

import highspy
import pytest
from deployment import call, saved, up
from markets import ROOT, block, buy, cleared, link, market, sell

import fmc
from fmc_lib.clearing.book import ZoneMarket
from fmc_schemas import Case


@pytest.fixture(scope="module")
def medium():
    command = [sys.executable, ROOT / "benchmarks" / "make_case.py", "--size", "medium", "--seed", "1"]
    return Case.model_validate_json(subprocess.run(command, capture_output=True, check=True).stdout)


def test_every_iteration_limit_gives_a_valid_result_under_a_true_bound(medium):
    results = [fmc.clear(medium, in_process=True, max_iterations=most) for most in (1, 3, 6)]
    for most, result in zip((1, 3, 6), results, strict=True):
        assert fmc.verify(medium, result) == []
        assert result.status == "iteration_limit"
        assert len(result.iterations) <= most
        assert result.iterations[0].valid
        assert result.welfare == pytest.approx(max(i.welfare for i in result.iterations if i.valid), abs=1)
        assert result.welfare_bound >= max(other.welfare for other in results)
    assert results[-1].welfare > results[0].welfare + 1000


def test_a_solver_that_never_returns_is_left_behind(medium, monkeypatch):
    valid, released = threading.Event(), threading.Event()
    run, reselect = highspy.Highs.run, ZoneMarket.reselect

    def hang_after_the_first_result(solver):
        if valid.is_set():
            released.wait(60)
        return run(solver)

    monkeypatch.setattr(highspy.Highs, "run", hang_after_the_first_result)
    monkeypatch.setattr(ZoneMarket, "reselect", lambda *arguments: valid.set() or reselect(*arguments))
    try:
        result = fmc.clear(medium, in_process=True, time_limit=3)
    finally:
        released.set()
    assert result.status == "time_limit"
    assert len(result.iterations) == 1
    assert fmc.verify(medium, result) == []


def test_a_gap_stops_the_search_and_every_disclosed_block_is_counted(medium, tmp_path):
    result = fmc.clear(medium, in_process=True, gap=20, trace=tmp_path / "trace")
    assert fmc.verify(medium, result) == []
    messages = [json.loads(line) for line in (tmp_path / "trace").read_text().splitlines()]
    parts = [
        (z, part)
        for m in messages
        if m["route"].endswith(("margin", "review"))
        for z, part in m["body"]["zones"].items()
    ]
    left = {(zone, b["number"]) for zone, part in parts for b in part.get("disclosed", ())}
    assert result.disclosed_blocks == len(left) > 0
    assert result.welfare_bound - result.welfare <= 20


def test_blocks_far_from_the_money_stay_in_their_exchange():
    blocks = [block("cheap", [10], 5), block("dear", [10], 90), block("part", [10], 6, min_ratio=0.3)]
    result = cleared(market({"A": [buy("load", 100, 80), sell("plant", 200, 40), *blocks]}))
    assert result.accepted["A"].block_orders == {"cheap": 1, "part": 1}
    assert result.disclosed_blocks == 0
    assert result.welfare_bound == pytest.approx(100 * 80 - 80 * 40 - 10 * 5 - 10 * 6, abs=0.01)


def test_blocks_alone_can_meet_a_negative_margin():
    forced = {"id": "grid", "zones": ["A", "B"], "constraints": [{"id": "c", "ram": -60, "ptdf": {"A": -1}}]}
    result = cleared(market({"A": [block("only", [60], 70)], "B": [buy("load", 100, 30)]}, regions=[forced]))
    assert result.accepted["A"].block_orders == {"only": 1}
    assert result.welfare == pytest.approx(60 * (30 - 70))


def test_two_blocks_in_other_exchanges_replace_a_pair():
    orders = {
        "A": [block("small-sale", [30], 10), block("large-sale", [100], 20)],
        "B": [block("small-load", [30], 90, side="buy"), block("large-load", [100], 60, side="buy")],
    }
    result = cleared(market(orders, [link("A", "B", 100)]))
    assert result.welfare == pytest.approx(100 * (60 - 20))


def test_a_block_at_the_money_is_taken_for_the_volume():
    result = cleared(market({"A": [buy("load", 100, 40), block("even", [100], 40)]}))
    assert result.accepted["A"].block_orders == {"even": 1}


def test_a_divisible_block_shares_pro_rata_with_an_order_at_its_price():
    book = [buy("load", 100, 90), sell("plant", 100, 40), block("part", [300], 40, min_ratio=0.1)]
    result = cleared(market({"A": book}))
    assert result.accepted["A"].curve_orders["plant"] == pytest.approx(25)
    assert result.accepted["A"].block_orders["part"] == pytest.approx(0.25)


def test_an_owner_is_told_why_each_block_went_as_it_did(tmp_path):
    book = [
        buy("load", 100, 100),
        buy("sink", 200, 10),
        sell("plant", 200, 60),
        block("big", [110], 35),
        block("dear", [5], 70),
        block("orphan", [1], 59, parent="dear"),
        block("parent", [2], 61),
        block("child", [2], 20, parent="parent"),
        block("winner", [3], 20, exclusive_group="g"),
        block("rival", [2], 20, exclusive_group="g"),
        block("secret", [1], 20, participant="other"),
    ]
    with up(saved(tmp_path, market({"A": book})), tmp_path / "state") as services:
        assert services.run()["state"] == "published"
        px = services.service("px", "A")
        token = call(px, "POST", "/v1/tokens", {"participant": "firm"}).json()["token"]
        schedule = call(px, "GET", services.path + "/zones/A/schedule", token=token).json()
    told = schedule["explanations"]
    assert {name: told[name]["reason"] for name in told} == {
        "big": "paradoxically_rejected",
        "dear": "out_of_the_money",
        "orphan": "parent_rejected",
        "parent": "carried_by_children",
        "child": "accepted",
        "winner": "accepted",
        "rival": "rival_accepted",
    }
    assert schedule["paradoxically_rejected"] == {"big": pytest.approx(110 * (60 - 35))}
    assert (told["big"]["average_price"], told["big"]["price_if_accepted"]) == pytest.approx((60, 10))
    assert "would lose money" in told["big"]["text"]


@pytest.mark.parametrize(
    "odd",
    [
        sell("steep", 10**6, 0, price_end=5e-324),
        sell("dust", 5e-324, -600, price_end=4000),
        block("speck", [5e-324], 1, min_ratio=5e-324),
        block("giant", [10**6], 4000, side="buy", min_ratio=1e-9),
    ],
    ids=lambda order: order["id"],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_extreme_order_does_not_stop_the_run(odd):
    book = [sell("gas", 100, 50), buy("town", 30, 200), block("coal", [40], 45), odd]
    assert cleared(market({"A": book})).status == "converged"


def test_a_loop_that_buys_and_sells_at_once_earns_its_spread():
    loop = [block("in", [200], 70, side="buy", loop="l"), block("out", [200], 30, loop="l")]
    result = cleared(market({"A": [buy("load", 10, 80), sell("plant", 20, 50), *loop]}))
    assert result.welfare == pytest.approx(10 * 30 + 200 * 40)
    assert result.iterations[0].welfare_bound >= result.welfare
