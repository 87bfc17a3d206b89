"""Rights and congestion income with borders, limits, ramps, tariffs and forced flows."""

import json
from decimal import Decimal

import pytest
from deployment import saved, written
from grids import triangle
from limited import at_prices, borders, chain, ramped, random_limited, with_tsos
from markets import bid, cleared, link, market, region


def settled(directory, case, *flags):
    result = saved(directory, cleared(case).model_dump(mode="json"), "result.json")
    written(directory / "settled.json", "settle", saved(directory, case), result, *flags)
    return json.loads((directory / "settled.json").read_text(), parse_float=Decimal)


def amounts(money, part="sources"):
    return {(own["kind"], own["id"]): own["amount"] for own in money["congestion_income"][part]}


def test_a_limit_a_tariff_and_a_forced_flow_each_have_their_own_rent(tmp_path):
    money = settled(tmp_path, chain())
    assert amounts(money) == {
        ("limit", "export"): 250 * 40,
        ("tariff", "AD"): 100 * 5,
        ("link", "AD"): 100 * 15,
        ("link", "ED"): -20 * 40,
    }
    assert money["tsos"] == {"default": 0, "TA": 11_000, "TB": 0, "TC": 0, "TD": 600, "TE": -400}


def test_a_ramp_earns_for_its_link_s_border(tmp_path):
    money = settled(tmp_path, ramped())
    assert amounts(money) == {("limit", "cable"): 100 * 40 + 200 * 40 - 100 * 5}
    assert money["tsos"] == {"default": 0, "TA": 5750, "TB": 5750}


def test_without_a_grid_borders_share_by_exchange_times_spread(tmp_path):
    """300 MW go from A to C, 200 of them directly. At 10, 30 and 50 EUR the borders weigh 8, 2 and 2."""
    row = {"id": "line", "ram": 200, "ptdf": {"A": 2 / 3, "B": 1 / 3}, "tso": "TA"}
    case = market(
        at_prices(A=[10], B=[], C=[50]), regions=[region("ABC", row, borders=borders("AB", "BC", "AC"))]
    )
    assert settled(tmp_path, with_tsos(case))["tsos"] == {"default": 0, "TA": 5000, "TB": 2000, "TC": 5000}
    unnamed = settled(tmp_path, case)
    assert unnamed["tsos"] == {"default": 0, "TA": 12_000}
    assert "names no TSO" in unnamed["congestion_income"]["notes"][0]


def test_with_a_grid_a_forced_link_keeps_its_loss(tmp_path):
    (tmp_path / "grid.m").write_text(triangle())
    row = {"id": "1-3", "ram": 200, "ptdf": {"1": 2 / 3, "2": 1 / 3}}
    orders = at_prices(**{"1": [10], "2": [], "3": [50], "4": [20]})
    case = market(orders, [link("4", "3", 90, capacity_forward=-10, tariff=1)], [region("123", row)])
    assert amounts(settled(tmp_path, with_tsos(case), "--grid", tmp_path / "grid.m"), "borders") == {
        ("border", "1>3"): 8000,
        ("border", "1>2"): 2000,
        ("border", "2>3"): 2000,
        ("tariff", "43"): 10,
        ("link", "43"): -310,
    }


@pytest.mark.parametrize("seed", range(6))
def test_every_cent_has_a_source_and_a_tso(seed, tmp_path):
    money = settled(tmp_path, random_limited(seed))
    collected = money["congestion_income"]["total"]
    shared = [
        line for line in money["ledger"] if line["entry"] == "congestion income" and line["role"] == "tso"
    ]
    assert sum(line["amount"] for line in shared) == collected
    assert sum(money["tsos"].values()) == -sum(money["participants"].values())
    assert abs(money["tsos"]["default"]) <= Decimal("0.05")
    for part in ("sources", "borders"):
        assert "other" not in {kind for kind, _ in amounts(money, part)}
        assert abs(sum(amounts(money, part).values()) - collected) <= Decimal("0.1")


def test_rights_fit_the_limits_and_none_is_sold_against_a_forced_flow(tmp_path):
    links = [link("A", "B", 100), link("A", "C", 100), link("D", "A", 100, capacity_backward=-20)]
    limits = [
        {"id": "set", "links": {"AB": 1, "AC": 1}, "max": 120, "ramp_up": 1},
        {"id": "import", "zones": {"A": 1}, "min": -30},
    ]
    bids = [
        bid(a + b, a, b, 200, price)
        for a, b, price in (("A", "B", 9), ("A", "C", 4), ("A", "D", 7), ("D", "A", 2))
    ]
    case = market({zone: [] for zone in "ABCD"}, links, bids=bids, limits=limits)
    rights = written(tmp_path / "rights.json", "rights", saved(tmp_path, case))
    assert rights["accepted"] == pytest.approx({"AB": 100, "AC": 20, "AD": 0, "DA": 30})
