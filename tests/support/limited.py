"""Cases whose networks have borders, limits, ramps, tariffs and forced flows."""

import random

from markets import buy, link, market, region, sell


def borders(*pairs):
    return [{"from": one, "to": other} for one, other in pairs]


def with_tsos(case):
    return case | {"zones": [zone | {"tso": f"T{zone['id']}"} for zone in case["zones"]]}


def at_prices(**prices):
    """Books so deep that each zone keeps these prices, one for each period, whatever flows."""
    return {
        zone: [
            order
            for period, price in enumerate(own, 1)
            for order in (sell(f"s{period}", 4000, price, period), buy(f"b{period}", 2000, 300, period))
        ]
        for zone, own in prices.items()
    }


def chain():
    """A, B and C lie in a row. A's limit lets it export 250 MW: 150 to C, and 100 over a cable to D.

    The line does not bind. The limit costs 50 - 10 = 40; the cable's spread of 70 - 50 pays a tariff of 5.
    D is forced to send 20 MW to E, at a loss of 70 - 30.
    """
    orders = at_prices(A=[10], B=[], C=[50], D=[70], E=[30])
    orders["A"][0]["exchange"] = "second"
    grid = region("ABC", {"id": "line", "ram": 900, "ptdf": {"A": 1}}, borders=borders("AB", "CB"))
    links = [link("A", "D", 100, tariff=5), link("E", "D", 60, capacity_forward=-20)]
    return with_tsos(market(orders, links, [grid], limits=[{"id": "export", "zones": {"A": 1}, "max": 250}]))


def ramped():
    """The cable carries 100, 200 and 100 MW: the last from 10 to 5 EUR, as it cannot turn in time."""
    ramp = {"id": "cable", "links": {"AB": 1}, "ramp_up": 100, "ramp_down": 100, "initial": 0}
    orders = at_prices(A=[10, 10, 10], B=[50, 50, 5])
    return with_tsos(market(orders, [link("A", "B", 500)], limits=[ramp], periods=3))


def random_limited(seed):
    """Everything at once, with books that keep prices off their limits."""
    dice = random.Random(seed)
    orders = {
        zone: [
            order
            for t in (1, 2, 3)
            for order in (
                sell(f"s{t}", 4000, dice.randint(-60, 60), t, price_end=120),
                buy(f"b{t}", dice.randint(1000, 2500), 300, t),
            )
        ]
        for zone in "ABCDE"
    }
    rows = [
        {"id": f"row-{n}", "ram": 60, "ptdf": {z: round(dice.uniform(-0.5, 0.5), 2) for z in "ABC"}}
        for n in range(4)
    ]
    links = [
        link("A", "D", 300, tariff=dice.choice([0, 3, [1, 40, 0]]), loss=dice.choice([0, 0.03])),
        link("E", "D", 200, capacity_forward=[200, dice.choice([-30, 200]), 200], tariff=2),
        link("C", "E", 250),
    ]
    limits = [
        {"id": "ramp", "links": {"AD": 1}, "ramp_up": 70, "ramp_down": 90, "initial": 20},
        {"id": "set", "links": {"AD": 1, "CE": 0.5}, "min": -150, "max": 120},
        {"id": "zone", "zones": {dice.choice("ABCD"): 1}, "min": -90, "max": 80, "ramp_up": 100},
    ]
    grid = region("ABC", *rows, borders=borders("AB", "BC", "CA"))
    return with_tsos(market(orders, links, [grid], limits=limits, periods=3, mtu_minutes=15))
