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
from fmc._reference.search import optimum
from fmc_schemas import Case

USUAL_SEEDS = [*range(18), 27]  # Enough to put every feature to work, as the last two tests show.
SEEDS = range(int(os.environ.get("FMC_TEST_SEEDS", "0"))) or USUAL_SEEDS


def outcome(case):
    try:
        return cleared(case)
    except fmc.AuctionFailed as failure:
        return failure


@cache
def outcome_of(seed, today=False):
    return outcome(random_case(seed, today))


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


@pytest.mark.parametrize("seed", SEEDS)
def test_todays_result_passes_the_referee_unless_none_exists(seed, referee, tmp_path):
    case, result = random_case(seed, today=True), outcome_of(seed, today=True)
    if isinstance(result, fmc.AuctionFailed):
        reference = optimum(Case.model_validate(case), 60)
        assert (reference.proven, reference.welfare) == (True, None)
        return
    assert result.status == "converged"
    (tmp_path / "case.json").write_text(json.dumps(case))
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


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_the_order_of_todays_lists_does_not_matter(seed):
    case = random_case(seed, today=True)
    other = shuffled(copy.deepcopy(case), random.Random(seed))
    assert decisions(other, outcome(other)) == decisions(case, outcome_of(seed, today=True))


def prices_and_allocation(case):
    result = outcome(case)
    if isinstance(result, fmc.AuctionFailed):
        return {}
    series = {("price", zone): prices for zone, prices in result.prices.items()}
    series |= {("flow", link): flows for link, flows in result.link_flows.items()}
    figures = {(*name, t): value for name, values in series.items() for t, value in enumerate(values)}
    for zone, book in case["books"].items():
        accepted = result.accepted[zone].curve_orders if zone in result.accepted else {}
        figures |= {order["id"]: accepted.get(order["id"], 0.0) for order in book["curve_orders"]}
    return figures | {
        bid["id"]: result.price_difference_bids.get(bid["id"], 0) for bid in case["price_difference_bids"]
    }


@pytest.mark.parametrize("seed", SEEDS[1::3])
def test_moving_curve_orders_to_a_second_exchange_changes_nothing(seed):
    case, dice = random_case(seed, today=True), random.Random(seed)
    case["books"] = {zone: {"curve_orders": book["curve_orders"]} for zone, book in case["books"].items()}
    orders = [order for book in case["books"].values() for order in book["curve_orders"]]
    for order in orders:
        order.pop("exchange", None)
    together = prices_and_allocation(case)
    for order in dice.sample(orders, len(orders) // 2):
        order["exchange"] = "second"
    assert prices_and_allocation(case) == pytest.approx(together, abs=1e-5)


def test_todays_usual_seeds_put_every_feature_to_work():
    used = set()
    for seed in USUAL_SEEDS:
        case, result = random_case(seed, today=True), outcome_of(seed, today=True)
        if not isinstance(result, fmc.AuctionFailed):
            negative = any(price < 0 for prices in result.prices.values() for price in prices)
            sloped = "price_end" in json.dumps(case)
            used |= {name for name, at_work in features(case, result) if at_work and negative and sloped}
    assert used >= {"longer", "interpolated longer", "loop", "complex", "shared"}
    assert used >= {"tariff", "forced", "level", "ramp", "border"}


def features(case, result):
    for zone, accepted in result.accepted.items():
        book = case["books"].get(zone, {"curve_orders": [], "block_orders": []})
        for order in book["curve_orders"]:
            if "periods" in order:
                yield (
                    "interpolated longer" if "price_end" in order else "longer",
                    accepted.curve_orders.get(order["id"]),
                )
        yield "loop", any(accepted.block_orders.get(b["id"]) for b in book["block_orders"] if "loop" in b)
        yield "complex", accepted.complex_orders
    for link in case["network"]["links"]:
        yield "tariff", link.get("tariff") and any(result.link_flows[link["id"]])
        yield "forced", "-" in json.dumps([link["capacity_forward"], link["capacity_backward"]])
    for prices in result.limits.values():
        yield "level", any(prices.level_prices)
        yield "ramp", any(prices.ramp_prices)
    yield "shared", result.exchange_positions
    yield (
        "border",
        any(any(flows) for region in result.regions.values() for flows in region.exchanges.values()),
    )


def test_the_usual_seeds_hold_every_kind_of_order_and_network():
    cases = [random_case(seed) for seed in USUAL_SEEDS]
    text = json.dumps(cases)
    for field in ("price_end", "min_ratio", "parent", "exclusive_group", "loss", "lta", "via", "virtual"):
        assert f'"{field}"' in text
    for piece in ('"ram": -', '"trader"', '"region-1"', '"curve_orders": [], "block_orders": []'):
        assert piece in text
    assert {case["mtu_minutes"] for case in cases} == {15, 30, 60}
    books = [book["curve_orders"] for case in cases for book in case["books"].values()]
    assert any(len(orders) > 2 and len({order["side"] for order in orders}) == 1 for orders in books)
