"""Properties of every result. FMC_TEST_SEEDS=1000 tries more cases than a usual run has time for."""

import copy
import json
import os
import random
from functools import cache

import pytest
from feasibility import can_be_met
from markets import cleared
from random_cases import random_case

import fmc

SEEDS = range(int(os.environ.get("FMC_TEST_SEEDS", "48")))


def outcome(case):
    try:
        return cleared(case)
    except fmc.AuctionFailed as failure:
        return failure


@cache
def outcome_of(seed):
    return outcome(random_case(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_result_is_valid_unless_the_domain_cannot_be_met(seed):
    result = outcome_of(seed)
    if isinstance(result, fmc.AuctionFailed):
        assert "cannot meet the domain: constraint" in str(result)
        assert not can_be_met(random_case(seed))
    else:
        assert result.status == "converged"


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_the_verifier_and_the_referee_agree(seed, referee, tmp_path):
    result = outcome_of(seed)
    if isinstance(result, fmc.AuctionFailed):
        assert not can_be_met(random_case(seed))
        return
    (tmp_path / "case.json").write_text(json.dumps(random_case(seed)))
    (tmp_path / "result.json").write_text(result.model_dump_json())
    referee("check", tmp_path / "case.json", tmp_path / "result.json")


def shuffled(value, dice, key=None):
    """Lists of things are reordered; a list over periods and a `via` have an order that means something."""
    if isinstance(value, dict):
        return {name: shuffled(value[name], dice, name) for name in dice.sample(list(value), len(value))}
    if isinstance(value, list) and key != "via" and all(isinstance(part, dict | str) for part in value):
        return [shuffled(part, dice) for part in dice.sample(value, len(value))]
    return value


def decisions(case, result):
    """All that rule 8 is about, with long-term flows named by their border."""
    if isinstance(result, fmc.AuctionFailed):
        return "refused"
    found = result.model_dump(exclude={"seconds", "iterations"})
    for region in case["network"]["regions"]:
        part = found["regions"][region["id"]]
        part["shadow_prices"] = {(s["id"], s["period"]): s["price"] for s in part["shadow_prices"]}
        borders = [(border["from"], border["to"]) for border in region.get("lta", [])]
        for mix in part.get("lta", []):
            mix["flows"] = dict(zip(borders, mix["flows"], strict=True))
    return found


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_neither_the_order_of_lists_nor_the_deployment_matters(seed):
    case, dice = random_case(seed), random.Random(seed)
    other = shuffled(copy.deepcopy(case), dice)
    exchanges = dice.choice([["one"], ["one", "two"], [None]])
    for zone in other["zones"]:
        if not zone.get("virtual"):
            zone["exchange"] = dice.choice(exchanges)
    assert decisions(other, outcome(other)) == decisions(case, outcome_of(seed))


def test_the_usual_seeds_hold_every_kind_of_order_and_network():
    cases = [random_case(seed) for seed in range(48)]
    text = json.dumps(cases)
    for field in ("price_end", "min_ratio", "parent", "exclusive_group", "loss", "lta", "via", "virtual"):
        assert f'"{field}"' in text
    for piece in ('"ram": -', '"trader"', '"region-1"', '"curve_orders": [], "block_orders": []'):
        assert piece in text
    assert {case["mtu_minutes"] for case in cases} == {15, 30, 60}
    books = [book["curve_orders"] for case in cases for book in case["books"].values()]
    assert any(len(orders) > 2 and len({order["side"] for order in orders}) == 1 for orders in books)
