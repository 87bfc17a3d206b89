"""Books as generators write them: large plants, groups, families, and many equal blocks."""

import json

import pytest
from markets import ROOT, block, buy, cleared, market, sell

import fmc
from benchmarks.clearing.recipes import IDENTICAL_BLOCKS_OPTIMUM, identical_blocks
from benchmarks.make_case import make_case
from fmc_lib.clearing import clear_directly, zone_books
from fmc_schemas import Case

LISTED = json.loads((ROOT / "benchmarks" / "clearing" / "listed.json").read_text())


def directly(data, gap=None):
    case = Case.model_validate(data)
    result = clear_directly(case, case.network, case.price_difference_bids, zone_books(case), 600, gap)
    assert fmc.verify(case, result) == []
    return result


@pytest.mark.parametrize("seed", [1, 3, 5, 8])
def test_plants_come_to_the_best_known_welfare_under_a_near_bound(seed):
    result, listed = directly(make_case("medium", seed, plants=True)), LISTED["medium --plants"][str(seed)]
    assert result.status == "converged"
    assert result.welfare >= listed["best_known"] - 100
    assert listed["best_known"] - 0.1 <= result.welfare_bound <= listed["bound"] + 2000
    assert result.stop_reason == ("proven" if seed == 8 else "effort_spent")


def test_a_block_whose_price_sits_on_a_long_step_does_not_hold_up_the_search():
    """The figure is that of one central MILP."""
    assert directly(make_case("medium", 17, plants=True)).welfare >= 3_488_229_002 - 100


def test_a_search_within_its_gap_says_so():
    result = directly(make_case("medium", 1, plants=True), gap=50_000)
    assert (result.status, result.stop_reason) == ("converged", "within_gap")
    assert result.welfare_bound - result.welfare <= 50_000


def test_a_thousand_equal_blocks_are_one_choice():
    result = cleared(identical_blocks())
    assert result.welfare == pytest.approx(IDENTICAL_BLOCKS_OPTIMUM, abs=0.01)
    assert result.stop_reason == "proven"


def complex_order(name, quantity, price, fixed_term):
    steps = [{"period": 1, "price": price, "quantity": quantity}]
    terms = {"side": "sell", "steps": steps, "fixed_term": fixed_term, "min_volume": quantity / 2}
    return {"id": name, "participant": "firm", **terms}


@pytest.mark.parametrize(
    ("equal", "saved"),
    [
        # Fourteen fit. The fifteenth would take the price to 0, unless it may be partly accepted.
        (lambda n: [block(f"b{n}", [7], 20)], 98 * 30),
        (lambda n: [block(f"b{n}", [7], 20, min_ratio=0.9)], 100 * 30),
        (lambda n: [complex_order(f"c{n}", 7, 20, 35)], 98 * 30 - 14 * 35),
        (lambda n: [block(f"a{n}", [3], 20, loop=f"l{n}"), block(f"b{n}", [4], 20, loop=f"l{n}")], 98 * 30),
        (lambda n: [block(f"p{n}", [7], 20), block(f"c{n}", [1], 60, parent=f"p{n}")], 98 * 30),
        (lambda n: [block(f"b{n}", [7], 20, exclusive_group=f"g{n // 2}")], 98 * 30),
    ],
    ids=["whole", "divisible", "complex", "loops", "families", "groups"],
)
def test_many_equal_orders_of_any_kind_reach_the_optimum(equal, saved):
    book = [buy("load", 100, 90), buy("sink", 500, 0), sell("gas", 200, 50)]
    result = directly(market({"A": book + [order for n in range(300) for order in equal(n)]}))
    assert result.welfare == pytest.approx(100 * 40 + saved, abs=0.01)


def test_equal_divisible_blocks_at_the_money_share_alike():
    book = [buy("load", 100, 90), *(block(f"b{n}", [50], 20, min_ratio=0.2) for n in range(4))]
    accepted = cleared(market({"A": book})).accepted["A"].block_orders
    assert accepted == pytest.approx(dict.fromkeys(["b0", "b1", "b2", "b3"], 0.5))


def test_alternatives_far_from_the_best_of_their_group_stay_in_their_exchange():
    near = [block("big", [110], 35, exclusive_group="g"), block("fits", [60], 30, exclusive_group="g")]
    far = [block(f"dear{n}", [50], 500 + n, exclusive_group="g") for n in range(10)]
    book = [buy("load", 100, 100), buy("sink", 200, 10), sell("plant", 200, 60), *near, *far]
    result = cleared(market({"A": book}))
    assert result.accepted["A"].block_orders == {"fits": 1}
    assert result.stop_reason == "proven"
    assert result.disclosed_blocks <= 2
