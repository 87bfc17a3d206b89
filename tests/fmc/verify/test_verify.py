"""The verifier accepts results worked out by hand, and catches each way of spoiling them."""

import json
import math
from functools import reduce
from operator import getitem

import pytest
from markets import bid, block, buy, complex_order, link, market, region, sell

import fmc
from fmc._cli import main
from fmc_schemas import Case, Result

GONE = object()


def series(value):
    return value if isinstance(value, list) else [value]


def result(welfare, prices, positions, accepted, blocks=None, **more):
    return {
        "format": "fmc-result/1",
        "status": "converged",
        "welfare": welfare,
        "welfare_bound": welfare,
        "prices": {zone: series(price) for zone, price in prices.items()},
        "net_positions": {zone: series(positions.get(zone, 0)) for zone in prices},
        "accepted": {z: {"curve_orders": mw, "block_orders": blocks or {}} for z, mw in accepted.items()},
        "congestion_income": 0,
        "paradoxically_rejected": {},
        "iterations": [],
        "disclosed_blocks": 0,
        "decoupled_zones": [],
        "seconds": {"first_valid": 0, "total": 0},
        **more,
    }


def two_books():
    return {"A": [sell("a", 500, 10)], "B": [sell("b", 500, 50), buy("load", 300, 100)]}


def grid():
    """The line lets 100 MW through, of which the bid takes 20. The spread of 40 is 0.5 x 80."""
    line, idle = {"id": "line", "ram": 50, "ptdf": {"A": 0.5}}, {"id": "idle", "ram": 900, "ptdf": {}}
    bids = [bid("keen", "A", "B", 20, 45), bid("shy", "A", "B", 20, 35)]
    prices = {"reference_prices": [50], "shadow_prices": [{"id": "line", "period": 1, "price": 80}]}
    return market(two_books(), regions=[region("AB", line, idle)], bids=bids), result(
        30000 - 800 - 11000 + 900,
        {"A": 10, "B": 50},
        {"A": 100, "B": -100},
        {"A": {"a": 80}, "B": {"b": 220, "load": 300}},
        regions={"grid": prices},
        price_difference_bids={"keen": 20},
        congestion_income=4000,
    )


def long_term():
    """The allocation of 200 MW is worth more than the 100 MW of the line: 8,000 against 4,000 EUR."""
    case, _ = grid()
    case["price_difference_bids"] = []
    case["zones"] += [{"id": "VA", "virtual": True}, {"id": "VB", "virtual": True}]
    case["network"]["links"] = [link("VA", "VB", 1000)]
    area = case["network"]["regions"][0]
    area["zones"] += ["VA", "VB"]
    area["lta"] = [{"from": "A", "to": "B", "capacity": [200], "via": ["VA", "VB"]}]
    prices = {"reference_prices": [50], "shadow_prices": [{"id": "line", "period": 1, "price": 80}]}
    return case, result(
        30000 - 2000 - 5000,
        {"A": 10, "B": 50, "VA": 50, "VB": 50},
        {"A": 200, "B": -200},
        {"A": {"a": 200}, "B": {"b": 100, "load": 300}},
        regions={"grid": prices | {"lta": [{"share": 0, "flows": [200]}]}},
        link_flows={"VAVB": [200]},
        congestion_income=8000,
    )


def cable():
    """For half an hour, 100 MW are sent and 90 arrive."""
    return market(two_books(), [link("A", "B", 100, loss=0.1)], mtu_minutes=30), result(
        (30000 - 1000 - 10500) / 2,
        {"A": 10, "B": 50},
        {"A": 100, "B": -90},
        {"A": {"a": 100}, "B": {"b": 210, "load": 300}},
        link_flows={"AB": [100]},
        congestion_income=(4500 - 1000) / 2,
    )


def burning():
    """Both directions pay, and the link runs in one of them."""
    orders = {"A": [sell("a", 500, -100)], "B": [sell("b", 500, -100), buy("load", 300, 0)]}
    return market(orders, [link("A", "B", 100, loss=0.1)]), result(
        31000,
        {"A": -100, "B": -100},
        {"A": 100, "B": -90},
        {"A": {"a": 100}, "B": {"b": 210, "load": 300}},
        link_flows={"AB": [100]},
        congestion_income=1000,
    )


def slope():
    """The 40th MW of the sale costs 28, and the 40 MW cost 24 on average."""
    orders = [sell("ramp", 100, 20, price_end=40), buy("load", 40, 100)]
    return market({"A": orders}), result(4000 - 960, {"A": 28}, {}, {"A": {"ramp": 40, "load": 40}})


def family():
    """At 50, the parent loses 100 EUR, its child 50, and the grandchild earns 400."""
    blocks = [
        block("parent", [10], 60),
        block("child", [10], 55, parent="parent"),
        block("grandchild", [10], 10, parent="child"),
        block("either", [10], 20, exclusive_group="one"),
        block("or", [10], 30, exclusive_group="one"),
        block("part", [20], 50, min_ratio=0.4),
        block("huge", [1000], 45),
    ]
    return market({"A": [sell("s", 500, 50), buy("load", 300, 100), *blocks]}), result(
        30000 - 12500 - 600 - 550 - 100 - 200 - 500,
        {"A": 50},
        {},
        {"A": {"s": 250, "load": 300}},
        {"parent": 1, "child": 1, "grandchild": 1, "either": 1, "part": 0.5},
        paradoxically_rejected={"A": {"huge": 5000}},
    )


def transit():
    """M is decoupled: its order and the bid take no part, but power crosses it."""
    orders = two_books() | {"M": [buy("left-out", 10, 900)]}
    case = market(orders, [link("A", "M", 100), link("M", "B", 500)], bids=[bid("out", "A", "M", 5, 900)])
    return case, result(
        30000 - 1000 - 10000,
        {"A": 10, "B": 50, "M": None},
        {"A": 100, "B": -100},
        {"A": {"a": 100}, "B": {"b": 200, "load": 300}},
        link_flows={"AM": [100], "MB": [100]},
        uncut_prices={"M": [50]},
        status="decoupled",
        decoupled_zones=["M"],
        congestion_income=4000,
    )


def capped():
    """A's marginal value is B's 50, above A's own limit of 30."""
    case = market({"A": [sell("a", 100, 10)], "B": two_books()["B"]}, [link("A", "B", 500)])
    case["zones"][0]["price_max"] = 30
    return case, result(
        30000 - 1000 - 10000,
        {"A": 30, "B": 50},
        {"A": 100, "B": -100},
        {"A": {"a": 100}, "B": {"b": 200, "load": 300}},
        link_flows={"AB": [100]},
        uncut_prices={"A": [50]},
        congestion_income=2000,
    )


def two_prices(*orders):
    """Two half hours, at 20 and at 60, in each of which 100 MW are wanted at 100."""
    plants = [sell("s1", 500, 20), sell("s2", 500, 60, 2), buy("b1", 100, 100), buy("b2", 100, 100, 2)]
    return market({"A": [*orders, *plants]}, periods=2, mtu_minutes=30)


def at_two_prices(cost, first, second, accepted=None, blocks=None, **more):
    """Other orders sell `first` and `second` MW, at `cost` EUR."""
    welfare = (20000 - 20 * (100 - first) - 60 * (100 - second)) / 2 - cost
    curves = {"s1": 100 - first, "s2": 100 - second, "b1": 100, "b2": 100, **(accepted or {})}
    return result(welfare, {"A": [20, 60]}, {"A": [0, 0]}, {"A": curves}, blocks, **more)


def hourly():
    """The mean price is 40, which the sloped order reaches at its 20th MW."""
    orders = [sell("hour", 30, 35, periods=2), sell("rising", 40, 30, price_end=50, periods=2)]
    return two_prices(*orders), at_two_prices(30 * 35 + 20 * 35, 50, 50, {"hour": 30, "rising": 20})


def hourly_at_the_cap():
    """At uncut prices of 300 and 20 both are in the money. Cut to 100, only one of them is."""
    hours = [sell("cheap", 10, 50, periods=2), sell("dear", 10, 70, periods=2)]
    case = market({"A": [*hours, sell("s", 500, 20, 2), buy("b", 50, 100, 2)], "B": [buy("far", 90, 300)]})
    case |= {"periods": 2, "mtu_minutes": 30, "network": {"links": [link("A", "B", [500, 0])]}}
    case["zones"][0]["price_max"] = 100
    return case, result(
        (3000 + 5000 - 800) / 2 - 500,
        {"A": [100, 20], "B": [300, 20]},
        {"A": [10, 0], "B": [-10, 0]},
        {"A": {"cheap": 10, "s": 40, "b": 50}, "B": {"far": 10}},
        uncut_prices={"A": [300, 20]},
        link_flows={"AB": [10, 0]},
        paradoxically_rejected={"A": {"dear": -100}},
        congestion_income=1000,
    )


def battery():
    """Charging loses 50 EUR, and discharging earns 80."""
    charge = block("charge", [10], 10, side="buy", loop="battery")
    case = two_prices(charge, block("discharge", [0, 8], 40, loop="battery"))
    return case, at_two_prices(160 - 50, -10, 8, blocks={"charge": 1, "discharge": 1})


def plants():
    """One loses 50 EUR on its minimum and then earns 450, of which it needs 300. The other would earn 150."""
    steps = [(2, 20, 70), (2, 30, 30), (1, 30, 30)]
    running = complex_order("running", steps, fixed_term=300, min_volume=10)
    idle = complex_order("idle", [(2, 20, 40)], fixed_term=50, min_volume=5)
    answer = at_two_prices(600 + 300, 10, 30, paradoxically_rejected={"A": {"idle": 150}})
    answer["accepted"]["A"]["complex_orders"] = {"running": [10, 30]}
    return two_prices(running, idle), answer


def shared_zone():
    """The exchange with the cheapest offer has dropped out."""
    orders = [buy("load", 80, 100), sell("s", 500, 30, exchange="guest"), sell("lost", 9, 1, exchange="gone")]
    return market({"A": [*orders, block("lost-block", [5], 1, exchange="gone")]}), result(
        80 * 70,
        {"A": 30},
        {},
        {"A": {"load": 80, "s": 80}},
        exchange_positions={"A": {"A": [-80], "guest": [80]}},
        status="decoupled",
        decoupled_exchanges=["gone"],
    )


def tolled():
    """The link has room, so the spread is its tariff."""
    return market(two_books(), [link("A", "B", 500, tariff=5)]), result(
        30000 - 3000 - 1500,
        {"A": 10, "B": 15},
        {"A": 300, "B": -300},
        {"A": {"a": 300}, "B": {"load": 300}},
        link_flows={"AB": [300]},
        congestion_income=1500,
    )


def forced():
    """100 MW must go from the dear zone to the cheap one."""
    orders = {"A": [sell("a", 500, 10), buy("load", 300, 100)], "B": [sell("b", 500, 50)]}
    return market(orders, [link("A", "B", 500, capacity_forward=-100)]), result(
        30000 - 2000 - 5000,
        {"A": 10, "B": 50},
        {"A": -100, "B": 100},
        {"A": {"a": 200, "load": 300}, "B": {"b": 100}},
        link_flows={"AB": [-100]},
        congestion_income=-4000,
    )


def ramped():
    """The cable gains 100 MW an hour. One more MW in the first would be worth 40 EUR in each."""
    orders = two_books()
    orders["A"] += [sell("a2", 500, 10, 2)]
    orders["B"] += [sell("b2", 500, 50, 2), buy("load2", 300, 100, 2)]
    ramp = {"id": "ramp", "links": {"AB": 1}, "ramp_up": 100, "initial": 20}
    return market(orders, [link("A", "B", 500)], limits=[ramp], periods=2), result(
        60000 - 3400 - 13000,
        {"A": [10, 10], "B": [50, 50]},
        {"A": [120, 220], "B": [-120, -220]},
        {"A": {"a": 120, "a2": 220}, "B": {"b": 180, "b2": 80, "load": 300, "load2": 300}},
        link_flows={"AB": [120, 220]},
        limits={"ramp": {"level_prices": [0, 0], "ramp_prices": [80, 40]}},
        congestion_income=340 * 40,
    )


def limited_zone():
    """B may import 90 MW. The way round by C weighs twice as much as the straight one, so takes a third."""
    borders = [{"from": "A", "to": "B", "weight": 2}, {"from": "C", "to": "A", "weight": 3}]
    area = region("ABC", borders=[*borders, {"from": "C", "to": "B"}])
    prices = {"reference_prices": [10], "shadow_prices": []}
    limits = [{"id": "import", "zones": {"B": 2}, "min": -180}]
    return market(two_books() | {"C": []}, regions=[area], limits=limits), result(
        30000 - 900 - 10500,
        {"A": 10, "B": 50, "C": 10},
        {"A": 90, "B": -90},
        {"A": {"a": 90}, "B": {"b": 210, "load": 300}},
        regions={"grid": prices | {"exchanges": {"A>B": [60], "C>A": [-30], "C>B": [30]}}},
        limits={"import": {"level_prices": [-20], "ramp_prices": [0]}},
        congestion_income=3600,
    )


def limited_end():
    """As `cable`, but it is B's import that is limited: its link sees a price of 10 / 0.9 there."""
    case, answer = cable()
    limit = {"id": "import", "zones": {"B": 1}, "min": -90}
    case["network"] = {"links": [link("A", "B", 500, loss=0.1)], "limits": [limit]}
    return case, answer | {"limits": {"import": {"level_prices": [10 / 0.9 - 50], "ramp_prices": [0]}}}


SOUND = [grid, long_term, cable, burning, slope, family, transit, capped, hourly, hourly_at_the_cap]
SOUND += [battery, plants, shared_zone, tolled, forced, ramped, limited_zone, limited_end]
CURVES, COMPLEX = "case/books/A/curve_orders", "case/books/A/complex_orders"
LISTED, RUNS = "result/paradoxically_rejected/A", "result/accepted/A/complex_orders"
LINK, LIMIT, BORDERS = "case/network/links/0", "case/network/limits/0", "result/regions/grid/exchanges"
GRID, RATIOS = "case/network/regions/0", "result/accepted/A/block_orders"
SHADOWS, BLOCKS = "result/regions/grid/shadow_prices", "case/books/A/block_orders"
SPOILED = [
    (grid, "result/net_positions/A/0", 100.02, "rule 1", "zone 'A'"),
    (grid, "result/accepted/B/curve_orders/b", 221, "rule 1", "region 'grid'"),
    (cable, "case/network/links/0/loss", 0, "rule 1", "zone 'B'"),
    (grid, f"{GRID}/constraints/0/ram", 49.98, "rule 2", "'line'"),
    (cable, "case/network/links/0/capacity_forward", [99], "rule 2", "link 'AB'"),
    (long_term, f"{GRID}/lta/0/capacity", 199, "rule 2", "long-term flow"),
    (long_term, "result/regions/grid/lta/0/flows/0", 190, "rule 2", "'line'"),
    (long_term, "result/regions/grid/lta/0/share", -0.1, "rule 2", "share"),
    (grid, f"{SHADOWS}/0/price", 80.02, "rule 3", "zone 'A'"),
    (grid, f"{SHADOWS}/0/price", -80, "rule 3", "below 0"),
    (grid, f"{GRID}/constraints/0/ram", 50.02, "rule 3", "to spare"),
    (cable, "case/network/links/0/capacity_forward", 101, "rule 3", "link 'AB'"),
    (cable, "result/prices/B/0", 11, "rule 3", "link 'AB'"),
    (burning, "case/network/links/0/capacity_forward", 101, "rule 3", "link 'AB'"),
    (long_term, f"{GRID}/constraints/0/ram", 101, "rule 3", "flow-based domain earns"),
    (long_term, "result/regions/grid/lta/0/share", 0.1, "rule 3", "long-term domain earns"),
    (long_term, f"{GRID}/lta/0/capacity", 201, "rule 3", "long-term flow"),
    (capped, "result/prices/A/0", 50, "rule 3", "limits"),
    (grid, "case/books/A/curve_orders/0/price", 9.99, "rule 4", "'a' of zone 'A', period 1: gains"),
    (grid, "case/books/B/curve_orders/1/price", 49.99, "rule 4", "'load' of zone 'B', period 1: loses"),
    (grid, "case/books/A/curve_orders/0/quantity", 79, "rule 4", "not between"),
    (slope, "result/prices/A/0", 24, "rule 4", "'ramp'"),
    (capped, "case/books/A/curve_orders/0", sell("a", 200, 30), "rule 4", "'a'"),
    (grid, "case/price_difference_bids/0/price", 39, "rule 4", "'keen'"),
    (grid, "case/price_difference_bids/1/price", 41, "rule 4", "'shy'"),
    (transit, "result/price_difference_bids", {"out": 5}, "rule 4", "'out'"),
    (family, f"{RATIOS}/part", 0.3, "rule 5", "'part'"),
    (family, f"{RATIOS}/either", 1.01, "rule 5", "'either'"),
    (family, f"{RATIOS}/parent", GONE, "rule 5", "its parent 'parent'"),
    (family, f"{RATIOS}/or", 1, "rule 5", "group 'one'"),
    (family, f"{RATIOS}/grandchild", 0, "rule 5", "'parent' of zone 'A': loses 150.00"),
    (family, f"{BLOCKS}/2/price", 40, "rule 5", "'parent' of zone 'A': loses 50.00"),
    (family, f"{BLOCKS}/5/price", 49, "rule 5", "not at the money"),
    (family, "result/paradoxically_rejected/A", GONE, "rule 5", "leaves it out"),
    (family, "result/paradoxically_rejected/A/huge", 4000, "rule 5", "says 4000"),
    (family, "result/paradoxically_rejected/A/either", 300, "rule 5", "lists it"),
    (cable, "result/welfare", 9252, "totals", "welfare is"),
    (cable, "result/welfare_bound", 9248, "totals", "welfare_bound"),
    (cable, "result/congestion_income", 1752, "totals", "congestion_income"),
    (grid, "result/prices/B", GONE, "shape", "lacks 'B'"),
    (grid, "result/prices/B", [50, 50], "shape", "2 values"),
    (grid, "result/prices/B", [None], "shape", "null"),
    (grid, "result/net_positions/X", [0], "shape", "'X'"),
    (grid, "result/regions/grid", GONE, "shape", "lacks 'grid'"),
    (grid, f"{SHADOWS}/0/period", 2, "shape", "period 2"),
    (grid, "result/accepted/A/curve_orders/ghost", 1, "shape", "'ghost'"),
    (grid, "result/price_difference_bids/ghost", 1, "shape", "'ghost'"),
    (grid, "result/status", "decoupled", "shape", "status"),
    (cable, "result/link_flows", GONE, "shape", "lacks 'AB'"),
    (long_term, "result/regions/grid/lta", GONE, "shape", "lta"),
    (transit, "result/prices/M/0", 0, "shape", "must be null"),
    (transit, "result/uncut_prices", GONE, "shape", "lacks 'M'"),
    (hourly, f"{CURVES}/0/periods", 1, "rule 1", "zone 'A', period 2"),
    (hourly, f"{CURVES}/0/price", 40.01, "rule 4", "'hour' of zone 'A', period 1: loses"),
    (hourly, f"{CURVES}/1/price_end", 49, "rule 4", "'rising' of zone 'A', period 1: gains"),
    (hourly_at_the_cap, f"{CURVES}/0/price", 61, "rule 4", "loses 1.0000 EUR/MWh at the published"),
    (hourly_at_the_cap, LISTED, GONE, "rule 4", "'dear' of zone 'A', period 1: gains"),
    (hourly_at_the_cap, f"{LISTED}/cheap", 100, "rule 4", "lists it"),
    (hourly_at_the_cap, f"{LISTED}/s", 100, "shape", "names 's'"),
    (battery, f"{RATIOS}/charge", GONE, "rule 5", "only 1 of its 2"),
    (battery, f"{BLOCKS}/1/price", 50, "rule 5", "loop 'battery' of zone 'A': its blocks lose 10.00"),
    (plants, f"{COMPLEX}/0/min_volume", [11, 0], "rule 5", "period 1: 10.000 MW is not between 11"),
    (plants, f"{RUNS}/running/1", 51, "rule 5", "period 2: 51.000 MW is not between"),
    (plants, f"{RUNS}/idle", [1, 20], "rule 5", "period 1: 1.000 MW is not between"),
    (plants, f"{COMPLEX}/0/min_volume", 9, "rule 5", "step at 30 EUR/MWh loses"),
    (plants, f"{COMPLEX}/0/steps/0/price", 59, "rule 5", "step at 59 EUR/MWh gains"),
    (plants, f"{COMPLEX}/0/fixed_term", 401, "rule 5", "loses 1.00 EUR"),
    (plants, f"{COMPLEX}/0/fixed_term", 298, "totals", "welfare is"),
    (plants, LISTED, GONE, "rule 5", "150.00 EUR, yet paradoxically_rejected leaves it out"),
    (plants, f"{LISTED}/idle", 200, "rule 5", "says 200"),
    (plants, f"{LISTED}/running", 100, "rule 5", "lists it"),
    (plants, f"{RUNS}/running", [10], "shape", "1 values"),
    (plants, f"{RUNS}/ghost", [0, 0], "shape", "'ghost'"),
    (shared_zone, "result/exchange_positions/A/guest/0", 79, "rule 1", "exchange 'guest'"),
    (shared_zone, "result/exchange_positions/A/gone", [9], "rule 1", "exchange 'gone'"),
    (shared_zone, "result/exchange_positions/A/guest", GONE, "shape", "lacks 'guest'"),
    (shared_zone, "result/exchange_positions/A/guest", [], "shape", "0 values"),
    (shared_zone, "result/exchange_positions/X", {}, "shape", "'X'"),
    (shared_zone, "result/accepted/A/curve_orders/lost", 9, "shape", "holds orders of 'gone'"),
    (shared_zone, LISTED, {"lost-block": 145}, "shape", "lists orders of 'gone'"),
    (shared_zone, "result/decoupled_exchanges", ["gone", "ghost"], "shape", "'ghost'"),
    (shared_zone, "result/decoupled_zones", ["A"], "shape", "its exchange 'A' is not"),
    (shared_zone, "result/status", "converged", "shape", "status"),
    (shared_zone, f"{CURVES}/2/exchange", "guest", "rule 4", "'lost'"),
    (tolled, f"{LINK}/tariff", 4, "rule 3", "gains 1.0000"),
    (tolled, f"{LINK}/tariff", [6], "rule 3", "loses 1.0000"),
    (tolled, "result/welfare", 27000, "totals", "welfare is"),
    (forced, f"{LINK}/capacity_forward", -101, "rule 2", "not between 101"),
    (forced, f"{LINK}/capacity_forward", -99, "rule 3", "loses 40"),
    (ramped, f"{LIMIT}/ramp_up", [100, 99], "rule 2", "ramp of limit 'ramp', period 2"),
    (ramped, f"{LIMIT}/initial", 19, "rule 2", "ramp of limit 'ramp', period 1"),
    (ramped, LIMIT, {"id": "ramp", "links": {"AB": -1}, "ramp_down": 99}, "rule 2", "period 2"),
    (ramped, f"{LIMIT}/max", 219, "rule 2", ": limit 'ramp', period 2"),
    (ramped, f"{LIMIT}/initial", GONE, "rule 3", "period 1: priced at 80"),
    (ramped, f"{LIMIT}/ramp_up", [100, 101], "rule 3", "period 2: priced at 40"),
    (ramped, "result/limits/ramp/ramp_prices/0", 40, "rule 3", "link 'AB'"),
    (ramped, "result/limits", GONE, "rule 3", "link 'AB'"),
    (ramped, "result/limits/ramp/ramp_prices", [80], "shape", "ramp_prices"),
    (ramped, "result/limits/ramp/level_prices", [], "shape", "level_prices"),
    (ramped, f"{LIMIT}/id", "other", "shape", "limits names 'ramp'"),
    (limited_zone, f"{LIMIT}/min", -179, "rule 2", "limit 'import'"),
    (limited_zone, f"{LIMIT}/min", -181, "rule 3", "1.000 MW to spare"),
    (limited_zone, "result/limits/import/level_prices/0", 20, "rule 3", "priced at 20"),
    (limited_zone, "result/limits/import/level_prices/0", -40, "rule 3", "zone 'B'"),
    (limited_end, "result/limits/import/level_prices/0", -40, "rule 3", "link 'AB'"),
    (limited_zone, f"{BORDERS}/A>B/0", 61, "rule 1", "border exchanges add up to 91"),
    (limited_zone, BORDERS, {"A>B": [90], "C>A": [0], "C>B": [0]}, "rule 1", "least squares give 60"),
    (limited_zone, f"{GRID}/borders/0/weight", 4, "rule 1", "least squares give 45"),
    (limited_zone, f"{BORDERS}/C>B", GONE, "shape", "lacks 'C>B'"),
    (limited_zone, f"{BORDERS}/B>A", [0], "shape", "'B>A'"),
]


def spoiled(sound, path, value):
    case, answer = sound()
    *way, last = (int(step) if step.isdigit() else step for step in path.split("/"))
    holder = reduce(getitem, way, {"case": case, "result": answer})
    if value is GONE:
        del holder[last]
    else:
        holder[last] = value
    return case, answer


def faults(case, answer):
    return fmc.verify(Case.model_validate(case), Result.model_validate(answer))


def saved(folder, case, answer):
    paths = [folder / "case.json", folder / "result.json"]
    for path, data in zip(paths, (case, answer), strict=True):
        path.write_text(json.dumps(data))
    return list(map(str, paths))


@pytest.mark.parametrize("sound", SOUND)
def test_a_sound_result_passes(sound):
    assert faults(*sound()) == []


@pytest.mark.parametrize("sound", SOUND)
def test_the_referee_finds_these_results_sound_too(sound, referee, tmp_path):
    referee("check", *saved(tmp_path, *sound()))


@pytest.mark.parametrize(("sound", "path", "value", "rule", "words"), SPOILED)
def test_a_break_is_caught_and_named(sound, path, value, rule, words):
    found = faults(*spoiled(sound, path, value))
    assert any(fault.startswith(rule) and words in fault for fault in found), found


@pytest.mark.parametrize(("path", "value"), [("net_positions/A/0", 100.009), ("prices/A/0", 10.004)])
def test_a_figure_within_its_tolerance_passes(path, value):
    assert faults(*spoiled(grid, f"result/{path}", value)) == []


def test_nan_does_not_slip_through_the_comparisons():
    case, answer = grid()
    answer = Result.model_validate(answer)
    answer.accepted["A"].curve_orders["a"] = math.nan
    assert "not a finite number" in fmc.verify(Case.model_validate(case), answer)[0]


def test_the_command_takes_another_programs_result(tmp_path):
    case, answer = grid()
    answer["solver"] = {"name": "other"}
    answer["regions"]["grid"]["shadow_prices"][0]["flow"] = 50
    assert main(["verify", *saved(tmp_path, case, answer)]) == 0


def test_the_command_tells_a_broken_rule_from_a_broken_file(tmp_path, capsys):
    assert main(["verify", *saved(tmp_path, *spoiled(grid, "result/welfare", 0))]) == 1
    assert "welfare is given as 0.00" in capsys.readouterr().out
    assert main(["verify", *saved(tmp_path, *spoiled(grid, "result/format", GONE))]) == 2
    assert "result.json: format" in capsys.readouterr().err
