"""Rule 6: the product against optima that it did not compute."""

import json

import pytest
from markets import block, buy, cleared, link, market, sell
from random_cases import random_case

import fmc
from fmc._cli import main
from fmc._reference.search import baseline, optimum
from fmc_schemas import Case

# 100 MW are wanted at 50. The cheap block can only be placed in full by pushing the price down to 5.
PARADOX = market(
    {"A": [buy("load", 100, 50), buy("sink", 50, 5), sell("plant", 100, 40), block("big", [120], 10)]}
)
WORTHWHILE_BLOCK = market({"A": [buy("load", 100, 50), sell("plant", 100, 40), block("cheap", [60], 10)]})

WORKED_OUT = {
    "a block that would lose": (PARADOX, 100 * (50 - 40)),
    "a child that carries its parent": (
        market(
            {
                "A": [
                    buy("load", 100, 50),
                    sell("plant", 100, 40),
                    block("parent", [20], 45),
                    block("child", [20], 10, parent="parent"),
                ]
            }
        ),
        100 * 50 - 60 * 40 - 20 * 45 - 20 * 10,
    ),
    "one of a group": (
        market(
            {
                "A": [
                    buy("load", 100, 50),
                    block("small", [30], 10, exclusive_group="g"),
                    block("large", [70], 20, exclusive_group="g"),
                ]
            }
        ),
        70 * (50 - 20),
    ),
    "a divisible block that sets the price": (
        market({"A": [buy("load", 60, 50), block("part", [100], 20, min_ratio=0.5)]}),
        60 * (50 - 20),
    ),
    "an interpolated order": (
        market({"A": [buy("load", 100, 37), sell("ramp", 100, 0, price_end=100)]}),
        37 * 37 / 2,
    ),
    "a link that could burn power both ways": (
        market({"A": [sell("wind", 100, -50)], "B": [buy("load", 9, 10)]}, [link("A", "B", 500, loss=0.1)]),
        10 * 50 + 9 * 10,
    ),
}


@pytest.mark.parametrize("name", WORKED_OUT)
def test_the_reference_finds_optima_worked_out_on_paper(name):
    data, welfare = WORKED_OUT[name]
    reference = optimum(Case.model_validate(data), 60)
    assert reference.proven
    assert (reference.welfare, reference.bound) == pytest.approx((welfare, welfare), abs=0.05)


def test_the_baseline_forbids_a_losing_block_and_solves_again():
    central = baseline(Case.model_validate(PARADOX), 60)
    assert (central.solves, central.proven) == (2, False)
    assert central.welfare == pytest.approx(1000)
    assert central.bound >= 100 * 50 + 20 * 5 - 120 * 10


def test_the_reference_claims_nothing_when_time_is_up():
    reference = optimum(Case.model_validate(PARADOX), 0)
    assert (reference.proven, reference.welfare) == (False, None)


@pytest.mark.parametrize("seed", ["1", "13", "15"])  # on 13 and 15 the no-loss rule costs welfare
def test_product_and_reference_reach_the_listed_optimum(shared, referee, seed):
    listed = json.loads((shared / "cases" / "benchmarks.json").read_text())["small"][seed]["optimum"]
    data = json.loads(referee("make_case", "--size", "small", "--seed", seed))
    reference, result = optimum(Case.model_validate(data), 120), cleared(data)
    assert reference.proven
    assert reference.welfare == pytest.approx(listed, abs=0.05)
    assert result.welfare == pytest.approx(listed, abs=5)
    assert result.welfare_bound >= listed - 0.05


def few_blocks(seed):
    """The reference tries selections one by one, which a quick test can afford only for a few blocks."""
    return sum(len(book["block_orders"]) for book in random_case(seed)["books"].values()) <= 6


@pytest.mark.parametrize("seed", list(filter(few_blocks, range(40))))
def test_welfare_is_the_optimum_and_the_bound_is_true(seed):
    data = random_case(seed)
    reference = optimum(Case.model_validate(data), 120)
    if reference.welfare is None:
        assert reference.proven
        with pytest.raises(fmc.AuctionFailed):
            cleared(data)
        return
    result = cleared(data)
    assert reference.welfare - 0.1 <= result.welfare <= reference.bound + 0.1
    assert result.welfare_bound >= reference.welfare - 0.1


@pytest.fixture
def verify_command(tmp_path):
    def arguments(data, result):
        (tmp_path / "case.json").write_text(json.dumps(data))
        (tmp_path / "result.json").write_text(result.model_dump_json())
        return ["verify", str(tmp_path / "case.json"), str(tmp_path / "result.json"), "--optimum"]

    return arguments


def test_verify_confirms_an_optimal_result(verify_command, capsys):
    assert main(verify_command(PARADOX, cleared(PARADOX))) == 0
    assert "The optimum is 1,000.00 EUR. The shortfall is 0.00 EUR." in capsys.readouterr().out


def test_verify_fails_a_valid_result_that_leaves_out_a_good_block(verify_command, capsys):
    without = cleared(market({"A": [buy("load", 100, 50), sell("plant", 100, 40)]}))
    forgone = 60 * (without.prices["A"][0] - 10)
    result = without.model_copy(update={"paradoxically_rejected": {"A": {"cheap": forgone}}})
    assert main(verify_command(WORTHWHILE_BLOCK, result)) == 1
    printed = capsys.readouterr().out
    assert "The shortfall is 1,800.00 EUR" in printed
    assert "welfare_bound is 1,800.00 EUR below" in printed


def test_verify_refuses_a_case_past_the_size_limit(verify_command, capsys):
    data = market({"A": [buy("load", 1, 5), *(block(f"b{n}", [1], 90) for n in range(101))]})
    assert main(verify_command(data, cleared(data))) == 2
    assert "101 block orders" in capsys.readouterr().err
