"""In the bundled example, each kind of order, the grid, the ramp and the bids change the outcome."""

import numpy as np
import pytest
from markets import cleared

import fmc
from fmc._cli.demo import _as_hosted
from fmc._day import Address


def example():
    return fmc.example_case().model_dump(mode="json")


@pytest.fixture(scope="module")
def result():
    return cleared(example())


def greatest_price_change(one, other):
    return max(np.abs(np.subtract(one.prices[zone], other.prices[zone])).max() for zone in one.prices)


def test_a_child_carries_its_losing_parent(result):
    assert result.accepted["East"].block_orders == {"unit-1": 1, "unit-2": 1}
    assert np.mean(result.prices["East"][28:80]) < 110 - 1


def test_one_of_the_group_is_taken_though_both_would_earn(result):
    assert result.accepted["West"].block_orders == {"evening": 1}
    assert np.mean(result.prices["West"][24:36]) > 30 + 1


def test_the_divisible_block_sets_the_price(result):
    assert 0.2 < result.accepted["North"].block_orders["electrolyser"] < 0.9
    assert np.mean(result.prices["North"][:20]) == pytest.approx(38, abs=0.005)


def test_a_block_is_paradoxically_rejected(result):
    assert result.paradoxically_rejected["South"]["peaker"] > 10_000


def test_the_complex_order_runs_from_its_minimum_up_and_earns_its_fixed_term(result):
    megawatts = np.array(result.accepted["South"].complex_orders["combined-cycle"])
    running, prices = megawatts[64:88], np.array(result.prices["South"][64:88])
    assert (running.min(), running.max(), megawatts.sum()) == pytest.approx((100, 200, running.sum()))
    assert (100 * (prices - 70) + (running - 100) * (prices - 115)).sum() / 4 > 12_000


def test_the_ramp_binds(result):
    assert np.abs(np.diff(result.net_positions["North"])).max() == pytest.approx(10)
    assert np.abs(result.limits["North ramp"].ramp_prices).max() > 1


def test_south_has_hourly_orders_and_two_exchanges(result):
    assert any(name.startswith("harbour-gas") for name in result.accepted["South"].curve_orders)
    assert max(result.exchange_positions["South"]["East"]) > 250


def test_congestion_splits_the_prices(result):
    case = example()
    case["network"]["regions"][0]["constraints"] = []
    copper_plate = cleared(case)
    assert copper_plate.welfare > result.welfare + 10_000
    assert greatest_price_change(result, copper_plate) > 10


def test_the_price_difference_bids_move_the_prices(result):
    assert result.price_difference_bids == pytest.approx(
        {f"wheeling-{n}": 150 for n in (*range(33, 37), *range(73, 77))}
    )
    assert greatest_price_change(result, cleared(example() | {"price_difference_bids": []})) > 1


def test_services_with_one_exchange_in_each_zone_still_run_the_demo(capsys):
    plain = [Address(role="px", name=z, zones=[z], url="http://px", token="t") for z in example()["books"]]
    assert all(
        len(books) == 1 for books in _as_hosted(fmc.example_case(), plain).books_by_exchange().values()
    )
    assert "No service is the exchange East in South" in capsys.readouterr().out
