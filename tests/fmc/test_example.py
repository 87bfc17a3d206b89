"""In the bundled example, each kind of block, the grid and the price-difference bids change the outcome."""

import numpy as np
import pytest
from markets import cleared

import fmc


def example():
    return fmc.example_case().model_dump(mode="json")


@pytest.fixture(scope="module")
def result():
    return cleared(example())


def greatest_price_change(one, other):
    return max(np.abs(np.subtract(one.prices[zone], other.prices[zone])).max() for zone in one.prices)


def test_a_child_carries_its_losing_parent(result):
    assert result.accepted["East"].block_orders == {"unit-1": 1, "unit-2": 1}
    assert np.mean(result.prices["East"][7:20]) < 110 - 1


def test_one_of_the_group_is_taken_though_both_would_earn(result):
    assert result.accepted["West"].block_orders == {"evening": 1}
    assert np.mean(result.prices["West"][6:9]) > 30 + 1


def test_the_divisible_block_sets_the_price(result):
    assert 0.2 < result.accepted["North"].block_orders["electrolyser"] < 0.9
    assert np.mean(result.prices["North"][:5]) == pytest.approx(38, abs=0.005)


def test_a_block_is_paradoxically_rejected(result):
    assert result.paradoxically_rejected["South"]["peaker"] > 10_000


def test_congestion_splits_the_prices(result):
    case = example()
    case["network"]["regions"][0]["constraints"] = []
    copper_plate = cleared(case)
    assert copper_plate.welfare > result.welfare + 10_000
    assert greatest_price_change(result, copper_plate) > 10


def test_the_price_difference_bids_move_the_prices(result):
    assert result.price_difference_bids == pytest.approx({"wheeling-9": 150, "wheeling-19": 150})
    assert greatest_price_change(result, cleared(example() | {"price_difference_bids": []})) > 1
