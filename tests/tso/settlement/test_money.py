"""`fmc rights` and `fmc settle`. FMC_TEST_SEEDS=1000 tries more cases than a usual run has time for."""

import csv
import json
import os
import random
import re
from collections import Counter
from decimal import Decimal
from functools import cache
from itertools import combinations, permutations

import pytest
from deployment import command, saved, written
from grids import triangle
from markets import ROOT, bid, buy, cleared, link, market, region, sell
from random_cases import random_case

import fmc

SEEDS = range(int(os.environ.get("FMC_TEST_SEEDS", "22")))
EXAMPLE = ROOT / "examples" / "money"


def sold(directory, case, *flags):
    return written(directory / "rights.json", "rights", saved(directory, case, "bids.json"), *flags)


def settled(directory, case, *flags, result=None):
    (directory / "result.json").write_text((result or cleared(case)).model_dump_json())
    written(directory / "settled.json", "settle", saved(directory, case), directory / "result.json", *flags)
    return json.loads((directory / "settled.json").read_text(), parse_float=Decimal)


def example(name="case"):
    return json.loads((EXAMPLE / f"{name}.json").read_text())


def test_the_worked_example_of_the_docs(tmp_path):
    rights = sold(tmp_path, example("bids"), "--fraction", 0.5)
    assert (rights["accepted"], rights["income"]) == ({"a-c": 80, "b-c": 40}, 2000)
    assert rights["prices"] == {"A>C": [20], "B>C": [10]}
    money = settled(tmp_path, example(), "--rights", tmp_path / "rights.json")
    table = re.findall(r"^\| `(\w+)` \|.*\| (-?[\d,]+) \|$", (ROOT / "docs/money.md").read_text(), re.M)
    assert money["participants"] | money["tsos"] == {"default": 0} | {
        name: int(amount.replace(",", "")) for name, amount in table
    }
    assert money["congestion_income"]["sources"] == [{"kind": "constraint", "id": "line", "amount": 8000}]


def test_obligations_net_and_options_do_not(tmp_path):
    bids = [bid("out", "A", "B", 150, 10), bid("back", "B", "A", 30, 1)]
    case = market({"A": [], "B": []}, links=[link("A", "B", 100)], bids=bids)
    options, obligations = (sold(tmp_path, case, "--product", own) for own in ("option", "obligation"))
    assert (options["accepted"], options["prices"]) == ({"out": 100, "back": 30}, {"A>B": [10], "B>A": [0]})
    assert obligations["accepted"] == {"out": 130, "back": 30}
    assert (obligations["prices"], obligations["income"]) == ({"A>B": [10], "B>A": [-10]}, 1000)


def test_equal_bids_share_pro_rata_and_a_negative_margin_sells_nothing(tmp_path):
    rows = {"id": "ahead", "ram": 40, "ptdf": {"A": 0.5}}, {"id": "back", "ram": -10, "ptdf": {"A": -0.5}}
    bids = [bid("small", "A", "B", 50, 7), bid("large", "A", "B", 150, 7), bid("back", "B", "A", 10, 99)]
    rights = sold(tmp_path, market({"A": [], "B": []}, regions=[region("AB", *rows)], bids=bids))
    assert rights["accepted"] == pytest.approx({"small": 20, "large": 60, "back": 0})


def test_unused_options_are_paid_or_lost_and_an_obligation_may_be_charged(tmp_path):
    bids = example("bids") | {
        "price_difference_bids": [bid("back", "C", "A", 10, 1), bid("out", "A", "C", 5, 1)]
    }
    flags = "--rights", tmp_path / "rights.json"
    sold(tmp_path, bids)
    assert settled(tmp_path, example(), *flags)["participants"]["trader"] == 5 * 40
    assert settled(tmp_path, example(), *flags, "--unused-rights", "lose")["participants"]["trader"] == 0
    sold(tmp_path, bids, "--product", "obligation")
    assert (
        settled(tmp_path, example(), *flags, "--unused-rights", "lose")["participants"]["trader"] == -5 * 40
    )


def test_rights_are_paid_first_and_a_shortfall_is_shown(tmp_path):
    bids = example("bids") | {"price_difference_bids": [bid("out", "A", "C", 250, 1)]}
    bids["network"]["regions"][0]["constraints"][0]["ram"] = 500
    sold(tmp_path, bids)
    money = settled(tmp_path, example(), "--rights", tmp_path / "rights.json", "--key", "A>C=0.75")
    assert (money["participants"]["trader"], money["congestion_income"]["shortfall"]) == (10_000, 2000)
    assert money["tsos"] == {"default": 0, "west": -1500, "east": -500}


def test_with_a_grid_borders_share_by_flow_times_spread(tmp_path):
    """300 MW go from 1 to 3, 200 of them directly. At 10, 30 and 50 EUR the borders weigh 8, 2 and 2."""
    (tmp_path / "grid.m").write_text(triangle())
    row = {"id": "1-3", "ram": 200, "ptdf": {"1": 2 / 3, "2": 1 / 3}}
    orders = {"1": [sell("s", 900, 10)], "2": [], "3": [sell("s", 900, 50), buy("b", 700, 99)]}
    case = market(orders, regions=[region("123", row)], zones=[{"id": z, "tso": f"T{z}"} for z in "123"])
    money = settled(tmp_path, case, "--grid", tmp_path / "grid.m")
    assert money["tsos"] == {"default": 0, "T1": 5000, "T2": 2000, "T3": 5000}


def test_remainders_are_booked_openly_and_names_stay_text(tmp_path):
    sellers = [sell(f"s{n}", 1, 0.004, participant=f"=firm{n}") for n in range(3)]
    case = market({"A": [*sellers, sell("marginal", 9, 0.004), buy("b", 12, 0.004, participant="town")]})
    money = settled(tmp_path, case, "--csv", tmp_path / "lines.csv")
    assert (money["participants"]["town"], money["tsos"]) == (Decimal("-0.05"), {"default": Decimal("0.01")})
    lines = list(csv.DictReader((tmp_path / "lines.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [line["amount_eur"] for line in lines if line["item"] == "rounding"] == ["0.01"]
    assert not any(line["name"].startswith("=") for line in lines)


def test_a_result_that_breaks_the_rules_is_not_settled(tmp_path):
    result = cleared(example()).model_dump(mode="json")
    result["prices"]["B"] = [45]
    out = tmp_path / "out.json"
    code, printed = command("settle", EXAMPLE / "case.json", saved(tmp_path, result), "--out", out)
    assert (code, out.exists()) == (1, False)
    assert "not settled" in printed


@cache
def random_results():
    found = []
    for case in map(random_case, SEEDS):
        try:
            found.append((case, cleared(case)))
        except fmc.AuctionFailed:
            continue
    return found


@pytest.mark.slow
def test_every_entry_and_the_whole_ledger_add_up_to_zero(tmp_path):
    for case, result in random_results():
        sold(tmp_path, case)
        money = settled(tmp_path, case, "--rights", tmp_path / "rights.json", result=result)
        entries = Counter()
        for line in money["ledger"]:
            assert line["amount"] == round(line["amount"], 2)
            entries[line["entry"]] += line["amount"]
        assert not any(entries.values())
        assert sum(money["participants"].values()) + sum(money["tsos"].values()) == 0


def test_income_is_shadow_price_times_margin_and_link_rents(tmp_path):
    earned = []
    for case, result in random_results():
        regions = case["network"]["regions"]
        if result.uncut_prices or any("lta" in own for own in regions):
            continue
        rents = [
            shadow.price * row["ram"]
            for own in regions
            for shadow in result.regions[own["id"]].shadow_prices
            for row in own["constraints"]
            if row["id"] == shadow.id and row.get("period", shadow.period) == shadow.period
        ]
        for own in case["network"]["links"]:
            for n, flow in enumerate(result.link_flows[own["id"]]):
                sending, receiving = [result.prices[own[end]][n] for end in ("from", "to")][
                    :: 1 if flow > 0 else -1
                ]
                rents.append(abs(flow) * ((1 - own.get("loss", 0)) * receiving - sending))
        earned.append(sum(rents) * case["mtu_minutes"] / 60)
        income = settled(tmp_path, case, result=result)["congestion_income"]
        assert float(income["total"]) == pytest.approx(earned[-1], abs=0.1)
        assert all(source["kind"] != "other" for source in income["sources"])
    assert sum(amount > 1 for amount in earned) >= 3


def meshed(dice):
    """Four zones and six rows, bids on random borders, and books that keep prices off their limits."""
    rows = [
        {
            "id": f"row-{n}",
            "ram": dice.randint(-5, 80),
            "ptdf": {z: round(dice.uniform(-0.5, 0.5), 3) for z in "ABCD"},
        }
        for n in range(6)
    ]
    borders = dice.choices(list(permutations("ABCD", 2)), k=7)
    bids = [
        bid(f"bid-{n}", *ends, dice.randint(20, 200), dice.randint(1, 9)) for n, ends in enumerate(borders)
    ]
    orders = {z: [sell("s", 9000, dice.randint(10, 60), price_end=200), buy("b", 3000, 300)] for z in "ABCD"}
    return market(orders, regions=[region("ABCD", *rows)], bids=bids)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_any_subset_of_sold_options_fits_and_no_better_bid_is_left(seed, tmp_path):
    case = meshed(random.Random(seed))
    rights, bids = sold(tmp_path, case, "--fraction", 0.6), case["price_difference_bids"]
    for row in case["network"]["regions"][0]["constraints"]:
        flows = [rights["accepted"][b["id"]] * (row["ptdf"][b["from"]] - row["ptdf"][b["to"]]) for b in bids]
        worst = max(sum(subset) for size in range(len(bids) + 1) for subset in combinations(flows, size))
        assert worst <= 0.6 * max(row["ram"], 0) + 1e-6
    for own in bids:
        gain = own["price"] - rights["prices"][f"{own['from']}>{own['to']}"][0]
        if abs(gain) > 1e-5:
            assert rights["accepted"][own["id"]] == pytest.approx(own["quantity"] * (gain > 0), abs=1e-6)


def test_with_lta_inclusion_income_covers_the_rights(tmp_path):
    """The day-ahead margins are a tenth of those that the rights were sold on."""
    short_without = 0
    for seed in SEEDS[::4]:
        case = meshed(random.Random(seed))
        held, grid = Counter(), case["network"]["regions"][0]
        for right in sold(tmp_path, case)["rights"]:
            held[right["from"], right["to"]] += right["megawatts"]
        for row in grid["constraints"]:
            row["ram"] = max(row["ram"], 0) / 10
        flags = "--rights", tmp_path / "rights.json"
        short_without += settled(tmp_path, case, *flags)["congestion_income"]["shortfall"] > 1
        grid["lta"] = [{"from": source, "to": sink, "capacity": mw} for (source, sink), mw in held.items()]
        income = settled(tmp_path, case, *flags)["congestion_income"]
        assert income["total"] >= income["remuneration"] - Decimal("0.02")
    assert short_without >= 2
