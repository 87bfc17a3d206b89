"""Balancing and imbalances at the services."""

from unittest.mock import Mock

import pytest
from entsoe.parsers import parse_imbalance_prices
from lxml import etree
from markets import buy, link, market, sell
from whole_day import as_participant, delayed, exchange_of, received, refused, run, services, silent, table

from benchmarks.faults.whole_day import until_idle
from fmc_schemas import ContinuousOrder

BIDS, NEEDS = "id,participant,zone,period,direction,quantity,price", "zone,period,megawatts"
METERS = "participant,zone,period,metered"


def two_tsos(**more):
    """In each of four hours, 20 of the link's 30 MW are used from N to S, at 10 EUR/MWh."""
    north = [sell(f"s{t}", 100, 10, t, participant="wind") for t in range(1, 5)]
    south = [buy(f"b{t}", 20, 90, t, participant="city") for t in range(1, 5)]
    zones = [{"id": zone, "tso": zone} for zone in "NS"]
    return market({"N": north, "S": south}, links=[link("N", "S", 30)], periods=4, zones=zones, **more)


def begin(day):
    name, n, s = day.auction_id, *day.tsos.values()
    day.load()
    run(day)
    n.bid_for_balancing(name, table(BIDS, *((t, "secret-hydro", "N", t, "up", 50, 40) for t in range(1, 5))))
    s.bid_for_balancing(name, table(BIDS, *((t, "secret-gas", "S", t, "up", 20, 100) for t in range(1, 5))))
    s.state_needs(name, table(NEEDS, *(("S", t, 25) for t in range(1, 5))))
    return name, n, s


@pytest.fixture
def day():
    with services(two_tsos()) as day:
        yield day


def valid(shared, schema, document):
    etree.XMLSchema(file=str(shared / f"data/balancing/xsd/iec62325-451-{schema}.xsd")).assertValid(
        etree.fromstring(document)
    )
    return document.decode()


def test_it_is_coupled_within_what_intraday_left_and_names_no_provider(day, shared):
    name, n, s = begin(day)
    day.coordinator.open_intraday(name, by_clock=False)
    for who, zone, side in (("wind", "N", "sell"), ("city", "S", "buy")):
        order = ContinuousOrder(id="o", participant=who, zone=zone, side=side, period=1, quantity=4, price=20)
        exchange_of(day, zone).submit_intraday_order(name, order)
    with refused(409, "still traded continuously"):
        day.coordinator.balance(name, 1)
    day.coordinator.close_intraday(name)
    first = day.coordinator.balance(name, 1)
    assert (first.net_positions, first.prices, first.unmet) == (
        {"N": 6, "S": -6},
        {"N": 40, "S": 100},
        {"N": 0, "S": 0},
    )
    assert day.coordinator.balance(name, 1) == first == n.balanced_periods(name)[0]
    gas = as_participant(day, s, "secret-gas")
    assert [(own.id, own.megawatts, own.price) for own in gas.balancing_activations(name)] == [("1", 19, 100)]
    assert "<quantity>19.0</quantity>" in valid(
        shared, "7-activationdocument_v6_2", gas.balancing_activations_file(name, "xml")
    )
    assert received(gas.balancing_statement(name)) == {"secret-gas": 1900}
    # N is paid 6 x 40 and S pays 6 x 100, and each gets half of the 360 between them.
    assert [received(tso.balancing_statement(name), "tso")[own] for tso, own in ((n, "N"), (s, "S"))] == [
        180,
        -2320,
    ]
    for late in (
        lambda: gas.bid_for_balancing(name, table(BIDS, "late,,S,1,up,5,1")),
        lambda: gas.withdraw_balancing_bid(name, "1"),
        lambda: s.state_needs(name, table(NEEDS, "S,1,3")),
    ):
        with refused(409, "the gate of period 1 has closed"):
            late()
    kept = b"".join(
        file.read_bytes() for file in day.folder.rglob("*") if "coordinator" in str(file) and file.is_file()
    )
    assert (b"balancing" in kept, b"secret" in kept) == (True, False)


def test_a_tso_that_is_cut_off_balances_alone_and_shows_what_is_unmet(day):
    name, n, s = begin(day)
    for period, step in ((1, "closure"), (2, "promises/2")):
        with silent(day, s, step):
            coupled = day.coordinator.balance(name, period)
        assert (coupled.cut_off, coupled.net_positions) == (["S"], {"N": 0, "S": 0})
        alone = s.balance(name, period)
        assert (alone.cut_off, alone.unmet, alone.prices) == (["N"], {"S": 5}, {"S": 15_000})
    s.balance(name, 3)
    assert day.coordinator.balance(name, 3).cut_off == ["S"]
    assert n.balancing_activations(name) == []
    with silent(day, s, "confirmation"):
        assert day.coordinator.balance(name, 4).net_positions == {"N": 10, "S": -10}
        with refused(409, "promised to the coordinator"):
            s.balance(name, 4)


def test_a_promise_that_arrives_after_its_release_blocks_nothing(day):
    name, _, s = begin(day)
    with delayed(day, s, "PUT", "promises/1") as arrive:
        assert day.coordinator.balance(name, 1).cut_off == ["S"]
    until_idle(day.running)
    assert arrive() == [409]
    assert s.balance(name, 1).prices == {"S": 15_000}
    assert s.imbalance_prices(name)["S"][0] == 15_000


def test_a_promise_that_was_left_by_a_crash_is_released(day, monkeypatch):
    name, n, s = begin(day)
    coordinator = day.running[-1]
    transport = day.transports[s._connection.url]
    answer = transport.handle_request

    def crash_once_it_has_promised(request):
        answered = answer(request)
        if request.method == "PUT":
            monkeypatch.setattr(coordinator.database, "writing", Mock(side_effect=OSError))
        return answered

    monkeypatch.setattr(transport, "handle_request", crash_once_it_has_promised)
    with refused(503, "nothing was stored"):
        day.coordinator.balance(name, 1)
    with refused(409, "promised to the coordinator"):
        s.balance(name, 1)
    monkeypatch.undo()
    for job in coordinator.jobs:
        job.end_pauses()
    until_idle(day.running)
    assert [tso.balance(name, 1).cut_off for tso in (n, s)] == [["S"], ["N"]]


def test_a_ramp_counts_the_periods_on_both_sides():
    limit = {"id": "ramp", "links": {"NS": 1}, "ramp_up": 8, "ramp_down": 3}
    with services(two_tsos(limits=[limit])) as day:
        name, *_ = begin(day)
        # It must be able to fall to what the next period has. The last has no next.
        assert [day.coordinator.balance(name, t).net_positions["N"] for t in (3, 4, 2)] == [3, 10, 6]


def test_imbalances_their_prices_and_corrections(day, shared):
    name, _, s = begin(day)
    day.coordinator.balance(name, 1)
    s.state_needs(name, table(NEEDS, "S,2,0"))
    day.coordinator.balance(name, 2)
    city, shop = as_participant(day, s, "city"), as_participant(day, s, "shop")
    said = "id,counterparty,zone,side,period,quantity"
    city.notify(name, table(said, "c,shop,S,sell,1,5"))
    assert [(own.notified_by_counterparty, own.agreed) for own in shop.bilateral_contracts(name)] == [(-5, 0)]
    shop.notify(name, table(said, "c,city,S,buy,1,5"))
    city.notify(name, table(said, "c,shop,S,sell,1,0"))  # It cannot back out by itself.
    assert [own.megawatts[0] for own in shop.positions(name)] == [-5]
    s.send_readings(name, table(METERS, "city,S,1,-17", "shop,S,1,-5", "city,S,3,-21"))
    with silent(day, exchange_of(day, "S")), refused(503, "positions are not all known"):
        s.settle_imbalances(name)
    settled = s.settle_imbalances(name)
    assert (settled.version, settled.waiting) == (1, ["zone 'S' has no imbalance price in period 3"])
    assert s.settle_imbalances(name) == settled
    assert received(city.balancing_statement(name)) == {"city": -200}
    assert {own.participant for own in city.imbalances(name).imbalances} == {"city"}
    with refused(422, "only in case or spaces"):
        s.send_readings(name, table(METERS, "City,S,1,-17"))
    with refused(409, "no more notifications"):
        shop.notify(name, table(said, "c,city,S,buy,1,0"))
    day.coordinator.balance(name, 3)
    s.report_product_prices(
        name, table("zone,period,product,direction,price", "S,1,aFRR,up,130", "S,3,aFRR,down,1")
    )
    s.send_readings(name, table(METERS, "city,S,1,-16"))
    assert s.imbalance_prices(name) == {"S": [130, 10, 100, None]}
    lines = city.balancing_statement(name).lines
    assert [(own.item, own.amount) for own in lines] == [
        ("imbalance", -200),
        ("correction", -100),
        ("correction", -60),
        ("correction", 130),
    ]
    assert s.imbalances(name).remainder == {"S": 230 - 2 * (1500 + 1000 - 300)}
    published = parse_imbalance_prices(
        valid(shared, "6-balancing_v4_4", s.imbalance_prices_file(name, "xml", table="S"))
    )
    assert published["Long"].tolist() == published["Short"].tolist() == [130, 10, 100]
    with refused(403, "position_readers"):
        exchange_of(day, "S").zone_positions(name)


def test_positions_that_do_not_add_up_to_the_schedule_are_not_settled():
    moved = {
        "id": "m",
        "participant": "trader",
        "from": "N",
        "to": "S",
        "period": 2,
        "quantity": 5,
        "price": 50,
    }
    with services(two_tsos(price_difference_bids=[moved])) as day:
        name, _, s = begin(day)
        transport = day.transports[s._connection.url]
        sources = transport._asgi.app.state.party.settings.position_sources
        sources[:] = [own for own in sources if own.name != "coordinator"]
        with refused(409, "differ from its schedule by +5.00 MW in period 2"):
            s.settle_imbalances(name)


def test_a_price_that_no_bid_sets_gives_way_to_the_day_ahead_price(day):
    name, n, s = begin(day)
    s.state_needs(name, table(NEEDS, "S,1,0", "S,2,4"))
    n.state_needs(name, table(NEEDS, "N,2,-4"))
    assert [day.coordinator.balance(name, t).prices for t in (1, 2)] == [{"N": None, "S": None}] * 2
    assert s.imbalance_prices(name)["S"][:2] == [10, 10]
    assert received(n.balancing_statement(name), "tso") == {"N": 40, "S": -40}
