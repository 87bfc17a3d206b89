"""Rule 6: the product against optima that it did not compute."""

import json
import os

import pytest
from markets import ROOT, block, buy, cleared, complex_order, link, market, sell
from random_cases import random_case

import fmc
from fmc._cli import main
from fmc._reference.search import baseline, optimum
from fmc_schemas import Case

TODAYS_SEEDS = ["1", "2", "5", "6", "8", "9", "10", "11", "13", "14"]
# FMC_TEST_SEEDS=40 tries that many random cases, and all the listed ones.
MORE_SEEDS = int(os.environ.get("FMC_TEST_SEEDS", "0"))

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
    "an interpolated order for an hour, at a mean price of 30": (
        market(
            {
                "A": [
                    buy("early", 99, 20),
                    buy("late", 99, 40, 2),
                    sell("ramp", 90, 0, price_end=90, periods=2),
                ]
            },
            periods=2,
            mtu_minutes=30,
        ),
        30 * 30 / 2,
    ),
    "a complex purchase that pays its fixed term": (
        market(
            {"A": [sell("wind", 100, -20), complex_order("mill", [(1, 30, 10)], side="buy", fixed_term=400)]}
        ),
        30 * 30 - 400,
    ),
    "a limit on a zone at the end of a lossy link": (
        market(
            {"A": [sell("plant", 500, 10)], "B": [buy("load", 500, 50)]},
            [link("A", "B", 500, loss=0.1, tariff=2)],
            limits=[{"id": "import", "zones": {"B": 1}, "min": -90}],
        ),
        90 * 50 - 100 * (10 + 2),
    ),
}
# The welfare of the trade that each case's own file states.
STATED = {
    "border-exchanges": 1300 * (4000 - 10),
    "complex-min-volume": 200 * 4000 - 90 * 40 - 40 * 90 - 70 * 5 - 500,
    "complex-order": 2 * (100 * 4000 - 60 * 20 - 40 * 50) - 3000,
    "complex-paradox": 200 * (4000 - 80),
    "forced-flow": 2000 * 4000 - 900 * 10 - 1100 * 50,
    "hour-among-quarters": (1000 * 4000 - 400 * 20 - 200 * 80) / 4 - 100 * 47,
    "link-ramp": 6000 * 4000 - 3400 * 10 - 1700 * 50 - 900 * 5,
    "link-set": 3000 * 4000 - 1300 * 10 - 900 * 50 - 800 * 70,
    "loop-blocks": 2000 * 4000 - 1100 * 10 - 920 * 55 + 100 * 30 - 80 * 60,
    "net-position-limit": 3000 * 4000 - 1250 * 10 - 850 * 50 - 900 * 70,
    "tariff": 2200 * 4000 - 2100 * 10 - 100 * 5 - 100 * 13,
    "two-exchanges": 80 * (4000 - 30),
}


def rule_case(name):
    return json.loads((ROOT / "tests" / "cases" / f"{name}.json").read_text())


WORKED_OUT |= {name: (rule_case(name), welfare) for name, welfare in STATED.items()}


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


@pytest.mark.parametrize(
    ("name", "welfare"), [("complex-paradox", 784_000), ("hour-at-a-cut-price", 200_000)]
)
def test_the_baseline_forbids_other_losing_orders_too(name, welfare):
    central = baseline(Case.model_validate(rule_case(name)), 60)
    assert (central.solves, central.welfare) == (2, pytest.approx(welfare))


def test_the_reference_leaves_a_longer_order_at_a_cut_price_undecided():
    reference = optimum(Case.model_validate(rule_case("hour-at-a-cut-price")), 60)
    assert "longer order at a cut price" in reference.doubt
    assert reference.bound == pytest.approx(200_000 + 50 * (3000 - 2500), abs=0.05)


def test_the_reference_claims_nothing_when_time_is_up():
    reference = optimum(Case.model_validate(PARADOX), 0)
    assert (reference.proven, reference.welfare) == (False, None)


@pytest.mark.parametrize("seed", ["13", "15"] + ["1"] * bool(MORE_SEEDS))
def test_product_and_reference_reach_the_listed_optimum(shared, referee, seed):
    """On 13 and 15 the no-loss rule costs welfare."""
    listed = json.loads((shared / "cases" / "benchmarks.json").read_text())["small"][seed]["optimum"]
    data = json.loads(referee("make_case", "--size", "small", "--seed", seed))
    reference, result = optimum(Case.model_validate(data), 120), cleared(data)
    assert reference.proven
    assert reference.welfare == pytest.approx(listed, abs=0.05)
    assert result.welfare == pytest.approx(listed, abs=5)
    assert result.welfare_bound >= listed - 0.05


def todays_small_case(shared, referee, seed):
    listed = json.loads((shared / "cases" / "benchmarks.json").read_text())["small --today"]
    assert list(listed) == TODAYS_SEEDS
    data = referee("make_case", "--size", "small", "--today", "--seed", seed)
    return Case.model_validate_json(data), listed[seed]["optimum"]


@pytest.mark.parametrize("seed", TODAYS_SEEDS if MORE_SEEDS else TODAYS_SEEDS[::3])
def test_the_product_reaches_todays_listed_optimum(shared, referee, seed, tmp_path):
    case, listed = todays_small_case(shared, referee, seed)
    result = fmc.clear(case, in_process=True)
    assert result.welfare == pytest.approx(listed, abs=5)
    assert result.welfare_bound >= listed - 0.05
    assert fmc.verify(case, result) == []
    (tmp_path / "case.json").write_text(case.model_dump_json())
    (tmp_path / "result.json").write_text(result.model_dump_json())
    referee("check", tmp_path / "case.json", tmp_path / "result.json")


def test_the_reference_reaches_todays_listed_optimum(shared, referee):
    case, listed = todays_small_case(shared, referee, "1")
    reference = optimum(case, 120)
    assert reference.proven
    assert reference.welfare == pytest.approx(listed, abs=0.05)


def few_choices(seed, today):
    """The reference tries selections one by one, which a quick test can afford only for a few orders."""
    books = random_case(seed, today)["books"].values()
    return sum(len(book["block_orders"]) + len(book.get("complex_orders", ())) for book in books) <= 6


@pytest.mark.parametrize(
    ("seed", "today"),
    [
        (seed, today)
        for today in (False, True)
        for seed in range(MORE_SEEDS or 16)
        if few_choices(seed, today)
    ],
)
def test_welfare_is_the_optimum_and_the_bound_is_true(seed, today):
    data = random_case(seed, today)
    reference = optimum(Case.model_validate(data), 120)
    if reference.welfare is None and reference.proven:
        with pytest.raises(fmc.AuctionFailed):
            cleared(data)
        return
    result = cleared(data)
    assert result.welfare <= reference.bound + 0.1
    if reference.welfare is None:
        assert "longer order" in reference.doubt
    else:
        assert min(result.welfare, result.welfare_bound) >= reference.welfare - 0.1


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


def test_verify_leaves_a_decoupled_exchange_out_of_the_optimum(verify_command, capsys):
    orders = [buy("load", 100, 50), sell("plant", 100, 40)]
    dropped = {"status": "decoupled", "decoupled_exchanges": ["gone"]}
    result = cleared(market({"A": orders})).model_copy(update=dropped)
    assert main(verify_command(market({"A": [*orders, sell("lost", 50, 1, exchange="gone")]}), result)) == 0
    assert "The optimum is 1,000.00 EUR" in capsys.readouterr().out


def test_verify_refuses_a_case_past_the_size_limit(verify_command, capsys):
    data = market({"A": [buy("load", 1, 5), *(block(f"b{n}", [1], 90) for n in range(101))]})
    assert main(verify_command(data, cleared(data))) == 2
    assert "101 blocks and complex orders" in capsys.readouterr().err
