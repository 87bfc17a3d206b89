"""Rule 7, step by step, and domains that cannot be met. Every figure is worked out by hand."""

import pytest
from markets import block, buy, cleared, link, market, region, sell

import fmc


def taken(result, *names):
    amounts = {name: mw for zone in result.accepted.values() for name, mw in zone.curve_orders.items()}
    return [amounts.get(name, 0.0) for name in names]


def prices(result):
    return {zone: values[0] for zone, values in result.prices.items()}


def scarcity():
    return {"A": [sell("s", 200, 10), buy("a", 100, 4000)], "B": [buy("b", 300, 4000)]}


@pytest.mark.parametrize("network", [{"links": [link("A", "B", 500)]}, {"regions": [region("AB")]}])
def test_price_takers_are_curtailed_by_equal_shares(network):
    assert taken(cleared(market(scarcity(), **network)), "a", "b") == pytest.approx([50, 150], abs=1e-3)


@pytest.mark.parametrize(
    "network",
    [
        {"links": [link("A", "B", 120)]},
        {"regions": [region("AB", {"id": "line", "ram": 60, "ptdf": {"A": 0.5}})]},
    ],
)
def test_curtailment_is_shared_only_as_far_as_the_network_allows(network):
    assert taken(cleared(market(scarcity(), **network)), "a", "b") == pytest.approx([80, 120], abs=1e-3)


def test_zones_that_can_share_curtailment_do_so_beside_one_that_cannot():
    case = market(scarcity() | {"C": [buy("c", 400, 4000)]}, [link("A", "B", 500), link("B", "C", 40)])
    assert taken(cleared(case), "a", "b", "c") == pytest.approx([40, 120, 40], abs=1e-3)


def test_price_taking_sales_are_curtailed_by_equal_shares():
    orders = {"A": [sell("a", 100, -600), buy("load", 100, 30)], "B": [sell("b", 300, -600)]}
    assert taken(cleared(market(orders, [link("A", "B", 500)])), "a", "b") == pytest.approx(
        [25, 75], abs=1e-3
    )


def test_curtailment_is_not_shared_at_a_cost_in_welfare():
    # A tenth of whatever is sent is lost, so A is served first.
    case = market(scarcity(), [link("A", "B", 500, loss=0.1)])
    assert taken(cleared(case), "a", "b") == pytest.approx([100, 90], abs=1e-3)


def test_volume_is_as_large_as_possible_across_a_border():
    case = market({"A": [sell("s", 100, 30)], "B": [buy("b", 80, 30)]}, [link("A", "B", 60)])
    assert taken(cleared(case), "s", "b") == pytest.approx([60, 60], abs=1e-3)


def test_volume_counts_a_block_that_neither_gains_nor_loses():
    result = cleared(market({"A": [block("even", [50], 30), buy("b", 80, 30)]}))
    assert result.accepted["A"].block_orders == {"even": 1}


def test_orders_at_one_price_share_pro_rata():
    orders = [sell("cheap", 20, 5), sell("small", 50, 30), sell("large", 150, 30), buy("b", 100, 90)]
    assert taken(cleared(market({"A": orders})), "cheap", "small", "large") == pytest.approx(
        [20, 20, 60], abs=1e-3
    )


def test_orders_at_one_price_share_pro_rata_across_a_free_border():
    orders = {"A": [sell("small", 50, 30), buy("b", 80, 90)], "B": [sell("large", 150, 30)]}
    assert taken(cleared(market(orders, [link("A", "B", 500)])), "small", "large") == pytest.approx(
        [20, 60], abs=1e-3
    )


def open_ranges(a, b):
    return {
        zone: [sell(f"{zone}s", 10, low), buy(f"{zone}b", 10, high)]
        for zone, (low, high) in (("A", a), ("B", b))
    }


@pytest.mark.parametrize(
    ("a", "b", "capacity", "expected"),
    [
        ((20, 50), (30, 80), 0, {"A": 35, "B": 55}),  # Apart: each its own middle
        ((20, 50), (30, 80), 100, {"A": 45, "B": 45}),  # One price: the mean of the middles
        ((20, 50), (30, 200), 100, {"A": 50, "B": 50}),  # The mean, 75, is outside A's range
    ],
)
def test_prices_lie_as_near_as_possible_to_the_middles(a, b, capacity, expected):
    result = cleared(market(open_ranges(a, b), [link("A", "B", capacity)]))
    assert prices(result) == pytest.approx(expected, abs=1e-3)


def test_the_price_limits_close_a_range_that_orders_leave_open():
    result = cleared(market({"A": [sell("s", 10, 20)], "B": []}))
    assert prices(result) == pytest.approx({"A": -290, "B": 1700}, abs=1e-3)


def test_a_block_moves_prices_off_the_middles_no_further_than_it_must():
    # Both ranges are -600..100. The block needs 10 p1 + 30 p2 >= 0, and (-150, 50) is nearest (-250, -250).
    orders = [buy("first", 10, 100), buy("second", 30, 100, period=2), block("plant", [10, 30], 0)]
    assert cleared(market({"A": orders}, periods=2)).prices["A"] == pytest.approx([-150, 50], abs=1e-3)


def forced_export(ram):
    """In period 2, A must send -ram MW to B."""
    orders = {"A": [sell("s", 50, 10, period=2)], "B": [buy("b", 200, 5, period=2)]}
    constraints = [
        {"id": "harmless", "ram": 1000, "ptdf": {"A": 1}},
        {"id": "forcing", "period": 2, "ram": ram, "ptdf": {"A": -1}},
    ]
    return market(orders, regions=[region("AB", *constraints)], periods=3)


def test_a_negative_margin_is_met_even_at_a_loss():
    assert cleared(forced_export(-50)).welfare == pytest.approx(-250)


def test_a_domain_that_cannot_be_met_names_its_constraint_and_period():
    with pytest.raises(fmc.AuctionFailed, match=r"forcing.* period 2\b") as failure:
        cleared(forced_export(-51))
    assert "harmless" not in str(failure.value)


def test_constraints_that_contradict_each_other_are_both_named():
    case = forced_export(-20)
    case["network"]["regions"][0]["constraints"].append({"id": "capping", "ram": 10, "ptdf": {"A": 1}})
    with pytest.raises(fmc.AuctionFailed, match=r"forcing.* period 2\b") as failure:
        cleared(case)
    assert "capping" in str(failure.value)


def test_a_domain_that_only_a_block_can_meet_is_met():
    case = forced_export(-100)
    case["books"]["A"]["block_orders"] = [block("plant", [100], 4, first_period=2)]
    assert cleared(case).accepted["A"].block_orders == {"plant": 1}
