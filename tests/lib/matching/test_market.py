"""What the services use of the book beyond a plain replay. The answers are worked out from the rules."""

import numpy as np
import pytest
from markets import link, market, region
from tight_networks import tight_case

from benchmarks.intraday.events import invented
from fmc_lib.matching import Capacity, Market, Order, Resting, Unroutable, routed
from fmc_lib.solver import LinearProgramme, SolverFailed
from fmc_schemas import Case

RING = [link("A", "B", 10), link("B", "C", 10), link("A", "C", 5)]


def case_of(links=RING, **more):
    return Case.model_validate(market({"A": [], "B": [], "C": []}, links, **more))


def capacity_of(links=RING, positions=None, closed=(), **more):
    case = case_of(links, **more)
    return Capacity(case, case.network, positions, closed)


def sale(name, zone, quantity, price, period=1, periods=1, **more):
    return Order(name, zone, "sell", period, periods, price, quantity, **more)


def purchase(*terms, **more):
    return sale(*terms, **more)._replace(side="buy")


def brief(matches):
    return [(match.sale.id, match.purchase.id, match.quantity, match.price) for match in matches]


def test_without_a_network_each_zone_trades_alone():
    events = [sale("a", "A", 5, 10), sale("b", "B", 2.5, 20), purchase("p", "B", 9, 30)]
    assert brief(Market().replay(events)) == [("b", "p", 2.5, 20)]


def test_a_trade_takes_every_route_and_one_the_other_way_makes_room():
    book = Market(capacity_of())
    assert brief(book.replay([sale("s", "A", 40, 10), purchase("p", "C", 40, 21)])) == [("s", "p", 15, 10)]
    assert book.resting("p") == Resting(purchase("p", "C", 40, 21), 25, 25, 2)
    assert brief(book.replay([sale("t", "C", 3, 50), "s", purchase("q", "A", 3, 60)])) == [("t", "q", 3, 50)]
    assert brief(book.submit(sale("u", "A", 9, 20))) == [("u", "p", 3, 21)]


def test_more_capacity_trades_resting_orders_at_their_mean_price():
    book = Market(capacity_of([]))
    book.replay([sale("s", "A", 40, 10), purchase("p", "C", 40, 21), purchase("q", "B", 4, 30)])
    assert brief(book.reopen(capacity_of())) == [("s", "q", 4, 20), ("s", "p", 11, 15.5)]


def test_a_closed_pair_trades_neither_way_but_carries_the_trades_of_others():
    book = Market(capacity_of([link("A", "B", 10), link("B", "C", 10)], closed=[("B", "A")]))
    events = [
        sale("s", "A", 3, 10),
        purchase("p", "B", 3, 20),
        sale("t", "B", 3, 30),
        purchase("q", "A", 6, 40),
    ]
    assert brief(book.replay([*events[:2], purchase("r", "C", 3, 15), *events[2:]])) == [("s", "r", 3, 10)]


def test_a_halted_zone_trades_nothing_until_it_reopens():
    book = Market(capacity_of(), halted=["A"])
    assert book.replay([sale("s", "A", 9, 10), purchase("p", "A", 2, 20), purchase("q", "B", 3, 30)]) == []
    assert book.view("A", 1, 1, 5) == ([], [])
    assert book.view("C", 1, 1, 5) == ([(30, 3)], [])
    assert brief(book.reopen(capacity_of())) == [("s", "q", 3, 20), ("s", "p", 2, 15)]


def test_a_view_shows_what_the_network_lets_through_in_turn_and_no_hidden_part():
    book = Market(capacity_of())
    book.replay([sale("a", "A", 12, 10), sale("b", "B", 50, 11), sale("a2", "A", 9, 12)])
    book.replay([sale("c", "C", 90, 11, peak=2), sale("c2", "C", 1, 13), purchase("p", "A", 99, 5)])
    assert book.view("C", 1, 1, 5) == ([(5, 15)], [(10, 12), (11, 5), (13, 1)])
    assert book.view("C", 1, 1, 2)[1] == [(10, 12), (11, 5)]
    assert book.view("C", 2, 1, 5) == ([], [])


def test_contracts_expire_by_their_first_period():
    book = Market(capacity_of(periods=4))
    orders = [sale("hour", "A", 1, 9, 1, 4), sale("second", "A", 1, 9, 2), sale("third", "A", 1, 9, 3)]
    book.replay([*orders, sale("gone", "A", 1, 10, 2), "gone"])
    assert [resting.order for resting in book.expire(2)] == orders[:2]
    assert (book.cancel("hour"), book.count(), book.cancel("third").left) == (None, 1, 1)


@pytest.mark.parametrize(
    "order",
    [sale("s", "B", 1, 1), sale("x", "X", 1, 1), sale("x", "A", 1, 1, 1, 2), sale("x", "A", 1, 1, peak=0)],
)
def test_an_order_that_cannot_be_booked_changes_nothing(order):
    book = Market(capacity_of())
    book.replay([sale("s", "A", 5, 50), purchase("p", "A", 5, 40)])
    with pytest.raises(ValueError, match=repr(order.id)):
        book.submit(order)
    assert book.view("A", 1, 1, 5) == ([(40, 5)], [(50, 5)])


def test_a_failed_solve_is_not_taken_for_a_full_network(monkeypatch):
    book = Market(capacity_of())
    monkeypatch.setattr(LinearProgramme, "solve", lambda _: None)
    with pytest.raises(SolverFailed):
        book.replay([sale("s", "A", 40, 10), purchase("p", "C", 40, 21)])


def test_a_blocked_direction_is_not_solved_again_and_a_plain_domain_never(monkeypatch):
    book = Market(capacity_of())
    book.replay([sale("s", "A", 40, 10), purchase("p", "C", 40, 21)])
    monkeypatch.delattr(LinearProgramme, "solve")
    assert book.replay(purchase(str(n), "C", 5, 30) for n in range(20)) == []
    domain = region("ABC", {"id": "line", "ram": 10, "ptdf": {"A": 0.5, "C": -0.25}})
    events = [sale("s", "A", 40, 10), purchase("p", "C", 40, 21)]
    assert brief(Market(capacity_of([], regions=[domain])).replay(events)) == [("s", "p", 13, 10)]


@pytest.mark.parametrize("seed", range(8))
def test_neither_views_nor_rebuilding_change_the_trades(seed):
    case = Case.model_validate(tight_case(seed, overloaded=seed % 4 == 3))
    events = list(invented(case, 400, seed))
    expected = Market(Capacity(case, case.network)).replay(events)
    book, matches = Market(Capacity(case, case.network)), []
    for start in range(0, len(events), 40):
        matches += book.replay(events[start : start + 20])
        for zone in case.zones:
            book.view(zone.id, 1, 1, 10)
        matches += book.replay(events[start + 20 : start + 40])
        positions = {zone.id: np.zeros(case.periods) for zone in case.zones}
        for match in matches:
            for order, sign in ((match.sale, 1), (match.purchase, -1)):
                positions[order.zone][order.period - 1 :][: order.periods] += sign * match.quantity
        resting = filter(None, (book.resting(f"e{n}") for n in reversed(range(len(events)))))
        book = Market(Capacity(case, case.network, positions), resting)
    assert matches == expected != []


def test_flows_take_the_shortest_way_that_the_limits_leave():
    ramp = {"id": "ramp", "links": {"AC": 1}, "ramp_up": 3, "initial": 0}
    case = case_of(periods=2, limits=[ramp])
    flows = routed(case, case.network, {"A": [4, 12], "C": [-4, -12]})
    assert flows == {"AB": [1, 7], "BC": [1, 7], "AC": [3, 5]}


def test_a_forced_flow_goes_round():
    case = case_of([*RING[:2], link("A", "C", 5, capacity_backward=-2)])
    assert routed(case, case.network, {}) == {"AB": [-2], "BC": [-2], "AC": [2]}


@pytest.mark.parametrize("positions", [{"A": [0, 16], "C": [0, -16]}, {"A": [0, 1]}])
def test_positions_that_do_not_fit_or_balance_are_refused(positions):
    case = case_of(periods=2)
    with pytest.raises(Unroutable, match="period 2"):
        routed(case, case.network, positions)
