"""Nodal pricing beside a zonal market with its redispatch."""

import pytest
from deployment import saved
from grids import matpower
from markets import buy, market, sell

import fmc


def test_what_one_zone_a_split_and_min_ram_cost_by_hand(tmp_path):
    """The line from bus 1 carries 100 MW. Beyond it, gas at 50 must stand in for wind at 10."""
    (tmp_path / "grid.m").write_text(
        matpower([(1, 1, 0), (1, 1, 0), (1, 0, 2)], [(1, 2, 0.1, 100), (2, 3, 0.1, 900)])
    )
    (tmp_path / "sites.csv").write_text("participant,node\nwind,1\ngas,2\n")
    (tmp_path / "split.csv").write_text("node,bidding_zone\n1,north\n2,south\n3,south\n")
    orders = [
        sell("w", 400, 10, participant="wind"),
        sell("g", 400, 50, participant="gas"),
        buy("b", 300, 100),
    ]
    grid = {"file": str(tmp_path / "grid.m"), "sites": str(tmp_path / "sites.csv"), "markup": 5}
    split = str(tmp_path / "split.csv")
    kinds = {
        "one zone": {},
        "nodal": {"split": "nodes"},
        "split": {"split": split},
        "cautious": {"split": split, "rules": {"frm": 0.5, "min_ram": 0}},
    }
    scenarios = [
        fmc.Scenario.model_validate({"name": name, "grid": grid | own}) for name, own in kinds.items()
    ]
    summary = fmc.study(
        [saved(tmp_path, market({"1": orders}))], tmp_path / "out", scenarios=scenarios, workers=1
    )
    found = {
        name: (own.welfare, own.redispatch_cost, own.net_welfare, own.unrelieved)
        for name, own in summary.scenarios.items()
    }
    assert found == {
        "base": (27_000, None, None, None),
        "one zone": pytest.approx((27_000, 200 * (40 + 2 * 5), 17_000, 0)),
        "nodal": pytest.approx((19_000, 0, 19_000, 0)),
        "split": pytest.approx((18_600, 0, 18_600, 0)),
        "cautious": pytest.approx((17_000, 0, 17_000, 0)),
    }
