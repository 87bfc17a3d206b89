"""Redispatch at the services: offers, one plan for several TSOs, activations and money."""

import pytest
from grids import matpower
from lxml import etree
from markets import buy, market, sell
from whole_day import as_participant, delayed, received, refused, run, services, silent, table

from benchmarks.faults.whole_day import until_idle
from fmc_schemas import Calculation, CapacityRules

# All the 300 MW come from zone 1. Nobody monitors the direct line, so it carries 200 MW of 150.
LINES = [(1, 2, 0.1, 900), (2, 3, 0.1, 900), (1, 3, 0.1, 150)]
BUSES = [(1, 300, 0), (2, 1, 1), (3, 1, 301)]
CASE = market(
    {"1": [sell("s", 300, 5)], "2": [], "3": [buy("b", 300, 90)]},
    zones=[{"id": zone, "tso": tso, "exchange": "one"} for zone, tso in zip("123", "ABC", strict=True)],
)
HEAD = "id,participant,node,direction,quantity,price"


def begin(day, grids=None):
    rules = CapacityRules(contingencies="none", elements=["1-2-1"])
    for name, tso in day.tsos.items():
        tso.open_auction(day.auction_id, day._case)
        tso.upload_grid("g", matpower(BUSES, (grids or {}).get(name, LINES)).encode())
        tso.calculate_domain(day.auction_id, Calculation(grid="g", rules=rules))
    day.load_market()
    day.tsos["A"].offer_redispatch(day.auction_id, table(HEAD, "1,secret-wind,1,down,500,10"))
    day.tsos["B"].offer_redispatch(day.auction_id, table(HEAD, "1,secret-hydro,2,up,60,30"))
    run(day)
    return day.auction_id, *day.tsos.values()


def test_plans_add_up_and_the_owners_of_the_line_share_their_cost(shared):
    with services(CASE) as day:
        name, a, b, c = begin(day)
        with refused(422, "none of this TSO's zones"):
            a.offer_redispatch(name, table(HEAD, "2,secret-wind,3,up,5,10"))
        first = day.coordinator.redispatch(name)
        assert [(own.element, round(own.flow, 3)) for own in first.overloads] == [("1-3-1", 180)]
        assert day.coordinator.redispatch(name).number == 1
        with refused(409, "a plan activates"):
            b.withdraw_redispatch_offer(name, "1")
        gas = as_participant(day, c, "secret-gas")
        gas.offer_redispatch(name, table("id,node,direction,quantity,price", "1,3,up,500,70", "2,3,up,5,71"))
        gas.withdraw_redispatch_offer(name, "2")
        with refused(403, "cannot act for"):
            gas.offer_redispatch(name, table(HEAD, "3,rival,3,up,5,10"))
        second = day.coordinator.redispatch(name)
        assert (second.number, second.overloads, second.cost) == (2, [], pytest.approx(45 * 60, abs=0.01))
        assert [(own.id, round(own.megawatts, 3), own.price) for own in gas.redispatch_activations(name)] == [
            ("1", 45, 70)
        ]
        assert sum(own.megawatts for own in a.redispatch_activations(name)) == pytest.approx(105)
        assert as_participant(day, c, "rival").redispatch_activations(name) == []
        statements = [tso.redispatch_statement(name) for tso in (a, b, c)]
        assert [received(own) for own in statements] == [
            {"secret-wind": -1050},
            {"secret-hydro": 1800},
            {"secret-gas": 3150},
        ]
        assert [received(own, "tso")[tso] for own, tso in zip(statements, "ABC", strict=True)] == [
            -1950,
            0,
            -1950,
        ]
        picture = b.grid_picture(name)
        assert (picture.before[0][2], picture.after[0][2]) == (1.3333, 1)
        schema = etree.XMLSchema(
            file=str(shared / "data/balancing/xsd/iec62325-451-7-activationdocument_v6_2.xsd")
        )
        schema.assertValid(etree.fromstring(gas.redispatch_activations_file(name, "xml")))
        kept = b"".join(
            file.read_bytes()
            for file in day.folder.rglob("*")
            if "coordinator" in str(file) and file.is_file()
        )
        assert b"redispatch" in kept
        assert b"secret" not in kept


def test_a_plan_is_firm_at_every_tso_or_at_none():
    with services(CASE) as day:
        name, *tsos = begin(day)
        for step in ("pool", "promises/1"):
            with silent(day, tsos[2], step), refused(503, "not every TSO"):
                day.coordinator.redispatch(name)
        assert [tso.redispatch_plans(name) for tso in tsos] == [[], [], []]
        with silent(day, tsos[1], "confirmation"):
            day.coordinator.redispatch(name)
            with refused(409, "promised to the coordinator"):
                tsos[1].redispatch(name)
        assert day.coordinator.redispatch(name).number == 1
        assert [len(tso.redispatch_plans(name)) for tso in tsos] == [1, 1, 1]
        assert received(tsos[1].redispatch_statement(name)) == {"secret-hydro": 1800}


def test_messages_of_an_aborted_plan_that_arrive_late_change_nothing():
    with services(CASE) as day:
        name, a, b, c = begin(day)
        with (
            delayed(day, c, "PUT", "promises/1") as promise_arrives,
            delayed(day, b, "DELETE", "promises/1") as release_arrives,
            refused(503, "not every TSO"),
        ):
            day.coordinator.redispatch(name)
        assert promise_arrives() == [409]
        with silent(day, b, "confirmation"):
            day.coordinator.redispatch(name)
            assert set(release_arrives()) == {409}
        day.coordinator.redispatch(name)
        until_idle(day.running)
        assert [len(tso.redispatch_plans(name)) for tso in (a, b, c)] == [1, 1, 1]


def test_a_tso_whose_grid_stays_overloaded_refuses_and_each_can_then_plan_alone():
    with services(CASE) as day:
        name, a, *_ = begin(day, {"C": [LINES[0], (2, 3, 0.1, 110), LINES[2]]})
        with refused(409, "'2-3-1' stays at 109% in period 1"):
            day.coordinator.redispatch(name)
        alone = a.redispatch(name)
        assert (alone.cost, len(alone.overloads)) == (0, 1)
