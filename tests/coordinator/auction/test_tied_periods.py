"""Round figures under tight ramps, where nearly everything is tied and the whole day hangs together."""

import random

import pytest
from markets import buy, link, market, sell

import fmc
from fmc_lib.clearing import clear_directly, zone_books
from fmc_schemas import Case

ZONES, PERIODS = "ABCDEF", 24


def ring(seed, prices, loss=0.0, length=1):
    draw, starts = random.Random(seed).choice, range(1, PERIODS + 1, length)
    books = {
        zone: [buy(f"l{t}", draw([200, 400, 800]), 4000, t, periods=length) for t in starts]
        + [sell(f"s{t} {p}", draw([100, 300, 500]), p, t, periods=length) for t in starts for p in prices]
        for zone in ZONES
    }
    links = [link(a, b, 300, loss=loss) for a, b in [*zip(ZONES, ZONES[1:] + "A", strict=True), "AD"]]
    ramp = {"ramp_up": 100, "ramp_down": 100, "initial": 0}
    limits = [{"id": own["id"], "links": {own["id"]: 1}, **ramp} for own in links]
    return market(books, links, limits=limits, periods=PERIODS, mtu_minutes=15)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    "terms",
    [
        {"prices": (20, 40, 60)},
        {"prices": (20, 40, 60), "length": 4},
        {"prices": (-60, -30, 10), "loss": 0.03},
    ],
    ids=["ties", "hourly orders alone", "lossy links at negative prices"],
)
def test_the_result_is_valid_and_its_ties_are_broken(seed, terms):
    case = Case.model_validate(ring(seed, **terms))
    result = clear_directly(case, case.network, [], zone_books(case), 120)
    assert result.status == "converged"
    assert fmc.verify(case, result) == []


@pytest.mark.parametrize(("periods", "mtu_minutes"), [(1, 60), (2, 30), (4, 15)])
def test_hourly_orders_alone_give_the_hourly_price_at_any_resolution(periods, mtu_minutes):
    book = [buy("load", 100, 50, periods=periods), sell("plant", 100, 20, periods=periods)]
    case = Case.model_validate(market({"A": book}, periods=periods, mtu_minutes=mtu_minutes))
    assert clear_directly(case, case.network, [], zone_books(case), 60).prices["A"] == pytest.approx(
        [35] * periods
    )
