"""Every scenario on limits, tariffs, forced flows, borders, loops, complex orders and shared zones."""

import pandas as pd
import pytest
from deployment import saved
from markets import block, buy, complex_order, link, market, region, sell

import fmc

BORDERS = [{"from": "A", "to": "B"}, {"from": "B", "to": "C"}, {"from": "A", "to": "C"}]
RAMP = {"id": "ramp", "links": {"CD": 1}, "ramp_up": 30, "initial": 0}
NETWORK = {
    "links": [link("C", "D", 200, tariff=[2])],
    "regions": [region("ABC", {"id": "line", "ram": 900, "ptdf": {"A": 0.5}}, borders=BORDERS)],
}
# A's orders sell 5 MW for a fixed 20 EUR and 95 MW at 10. B's loop would lose. D's own power costs 60.
ORDERS = {
    "A": [complex_order("c", [(1, 5, 0)], fixed_term=20, exchange="X"), sell("s", 95, 10)],
    "B": [block("c", [1], 0, loop="l", exchange="B"), block("d", [1], -5, side="buy", loop="l")],
    "C": [],
    "D": [buy("b", 100, 90, exchange="X"), sell("s", 500, 60)],
}
CASES = {
    "ramp": market(ORDERS, **NETWORK, limits=[RAMP]),
    "export": market(ORDERS, **NETWORK, limits=[{"id": "export", "zones": {"A": 1}, "max": 40}]),
    "forced": market(
        {"A": [sell("s", 100, 70)], "B": [sell("s", 100, 20), buy("b", 50, 90)], "C": [], "D": []},
        [link("A", "B", 80, capacity_backward=-10)],
    ),
    # The line needs 80 MW from A, whose limit lets 40 go, so it is overloaded by 20 MW.
    "overloaded": market(
        {"A": [sell("s", 50, 70)], "B": [sell("s", 500, 20), buy("b", 100, 90)], "C": [], "D": []},
        regions=[region("AB", {"id": "line", "ram": -40, "ptdf": {"A": -0.5}}, borders=BORDERS[:1])],
        limits=[{"id": "export", "zones": {"A": 1}, "max": 40}],
    ),
}


def worth(from_a, tariff=2):
    return 100 * (90 - 60) + from_a * (60 - 10 - tariff) + 30 * bool(from_a)


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    other = market({z: [] for z in "ABCD"}, [link("A", "D", 99, tariff=[3, 4])], periods=2)
    other["network"]["limits"] = [{"id": "cap", "links": {"AD": 1}, "max": [20, 99]}]
    scenarios = [
        *(fmc.Scenario(name=kind, network=kind) for kind in ("ntc", "isolated", "unconstrained")),
        fmc.Scenario(name="wider", scale={"ramp": 2, "export": 2}),
        fmc.Scenario(name="off", off=["ramp", "export"]),
        fmc.Scenario(name="AB", merge={"B": "A"}),
        fmc.Scenario(name="CD", merge={"D": "E", "C": "E"}),
        fmc.Scenario(name="other", domain=str(saved(folder, other, "other.json"))),
    ]
    files = [saved(folder, case, f"{name}.json") for name, case in CASES.items()]
    return folder / "out", fmc.study(
        files, folder / "out", scenarios=scenarios, workers=1, overload_penalty=1000
    )


@pytest.mark.parametrize(
    ("scenario", "ramp", "export"),
    [
        ("base", worth(30), worth(40)),
        ("ntc", worth(30), worth(40)),
        ("isolated", worth(0), worth(0)),
        ("unconstrained", worth(100, 0), worth(100, 0)),
        ("wider", worth(60), worth(80)),
        ("off", worth(100), worth(100)),
        ("AB", worth(30), worth(100)),
        ("CD", worth(100, 0), worth(40, 0)),
        ("other", worth(20, 3), worth(20, 3)),
    ],
)
def test_each_scenario_by_hand(studied, scenario, ramp, export):
    found = studied[1].scenarios[scenario]
    assert [run.failure for run in found.cases.values()] == [None] * 4
    assert [found.cases[name].welfare for name in ("ramp", "export")] == pytest.approx([ramp, export])
    surplus = sum(zone.consumer_surplus + zone.producer_surplus for zone in found.zones.values())
    assert surplus + found.congestion_income - found.tariffs == pytest.approx(found.welfare)


def test_a_limit_that_a_merger_loses_is_named(studied):
    assert [note.partition(" is left out")[0] for note in studied[1].notes] == [
        "scenario 'AB': limit 'export'",
        "scenario 'CD': limit 'ramp'",
    ]


def test_limits_and_forced_flows_are_bottlenecks(studied):
    rows = pd.read_parquet(studied[0] / "constraints").query("scenario == 'base' and shadow_price > 0")
    rows = rows[rows.case != "overloaded"].sort_values("id")
    assert rows[["id", "flow_mw", "limit_mw", "shadow_price"]].round(6).values.tolist() == [
        ["AB backward", -10, -10, 50],
        ["export max", 40, 40, 48],
        ["ramp ramp_up", 30, 30, 48],
    ]


def test_an_overload_keeps_the_limits(studied):
    base = studied[1].scenarios["base"]
    assert [overload.megawatts for overload in base.overloads] == pytest.approx([20])
    assert base.cases["overloaded"].welfare == pytest.approx(9000 - 40 * 70 - 60 * 20)
