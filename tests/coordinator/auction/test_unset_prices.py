"""A price that no order bounds is listed, so that nobody takes it for a market's."""

import pytest
from markets import bid, block, buy, link, market, region, sell

import fmc
from fmc_lib.clearing import clear_directly, zone_books
from fmc_schemas import Case

TRADE = [buy("load", 10, 80), sell("plant", 20, 50)]
LINE = {"id": "line", "ram": 100, "ptdf": {"A": 0.5}}
SHUT = [{"id": way, "ram": 0, "ptdf": {"A": sign}} for way, sign in (("out", 1), ("in", -1))]

CASES = {
    "a period without orders": (market({"A": TRADE}, periods=3), {"A": [2, 3]}),
    "one order bounds one side": (market({"A": [sell("plant", 20, 50)]}), {}),
    "a link with room": (market({"A": TRADE, "B": []}, [link("A", "B", 5)]), {}),
    "a link without": (market({"A": TRADE, "B": []}, [link("A", "B", 0)]), {"B": [1]}),
    "a link one way": (market({"A": TRADE, "B": []}, [link("A", "B", 5, capacity_backward=0)]), {}),
    "an idle lossy link": (market({"A": TRADE, "B": []}, [link("A", "B", 5, loss=0.1)]), {}),
    "empty at both ends": (
        market({"A": TRADE, "B": []}, [link("A", "B", 5, loss=0.1)], periods=2),
        {"A": [2], "B": [2]},
    ),
    "bounded from the wrong side": (
        market({"A": [sell("plant", 20, 50)], "B": []}, [link("A", "B", 0, capacity_backward=5)]),
        {"B": [1]},
    ),
    "a domain with room": (market({"A": TRADE, "B": []}, regions=[region("AB", LINE)]), {}),
    "a domain without": (market({"A": TRADE, "B": []}, regions=[region("AB", *SHUT)]), {"B": [1]}),
    "a virtual zone": (market({"A": TRADE}, zones=[{"id": "A"}, {"id": "hub", "virtual": True}]), {}),
    "a price-difference bid": (market({"A": TRADE, "B": []}, bids=[bid("move", "A", "B", 5, 3)]), {}),
    "accepted blocks": (market({"A": [block("s", [10], 5), block("b", [10], 3000, side="buy")]}), {}),
    "a rejected block": (market({"A": [block("s", [10], 5)]}), {"A": [1]}),
    "an hourly order": (
        market({"A": [sell("hour", 10, 50, periods=2)]}, mtu_minutes=30, periods=3),
        {"A": [3]},
    ),
}


@pytest.mark.parametrize(("data", "unset"), CASES.values(), ids=CASES)
def test_a_price_is_unset_only_if_no_order_bounds_it_on_either_side(data, unset):
    case = Case.model_validate(data)
    result = clear_directly(case, case.network, case.price_difference_bids, zone_books(case), 60)
    assert result.unset_prices == unset
    assert fmc.verify(case, result) == []
