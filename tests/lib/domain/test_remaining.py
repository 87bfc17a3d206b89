"""What a firm schedule leaves, as a function and as a command."""

import json
import random

import pytest
from deployment import command, saved, written
from markets import buy, link, market, region, sell

from fmc_lib.domain import jointly_remaining, remaining
from fmc_schemas import Case, Network

PERIODS = range(3)


def at(value, t):
    return value[t] if isinstance(value, list) else value


def slacks(network, inside, flows):
    """The MW by which each margin is kept, from positions in the region and link flows; and net positions."""
    net, found = {zone: list(inside.get(zone, [0] * 3)) for zone in "ABCD"}, {}
    for t in PERIODS:
        for own in network["links"]:
            flow = flows[own["id"]][t]
            source, sink = (own["from"], own["to"]) if flow > 0 else (own["to"], own["from"])
            net[source][t] += abs(flow)
            net[sink][t] -= abs(flow) * (1 - own["loss"])
            found[own["id"], "forward", t] = at(own["capacity_forward"], t) - flow
            found[own["id"], "backward", t] = at(own["capacity_backward"], t) + flow
        for row in network["regions"][0]["constraints"]:
            if row.get("period", t + 1) == t + 1:
                found[row["id"], t] = row["ram"] - sum(f * inside[z][t] for z, f in row["ptdf"].items())
    return found, net


def limit_slacks(limit, net, flows):
    found, before = {}, limit.get("initial")
    for t in PERIODS:
        level = limit["zones"]["A"] * net["A"][t] + limit["links"]["CD"] * flows["CD"][t]
        found["max", t], found["min", t] = at(limit["max"], t) - level, level - at(limit["min"], t)
        if before is not None:
            found["up", t] = at(limit["ramp_up"], t) - (level - before)
            found["down", t] = at(limit["ramp_down"], t) + (level - before)
        before = level
    return found


def plus(one, other):
    return {name: [a + b for a, b in zip(one[name], other[name], strict=True)] for name in one}


@pytest.mark.parametrize("seed", range(40))
def test_a_later_schedule_has_the_room_that_both_together_would_have_had(seed):
    """Where the firm one had passed a margin already, the later one may not pass it further."""
    dice = random.Random(seed)

    def series(low=-80, high=80):
        return [dice.uniform(low, high) for _ in PERIODS]

    def schedule():
        return {zone: series() for zone in "ABC"}, {name: series() for name in ("CD", "AB")}

    rows = [
        {"id": f"row {n}", "ram": dice.uniform(-20, 90), "ptdf": {z: dice.uniform(-1, 1) for z in "AB"}}
        | ({"period": n} if n in (1, 2) else {})
        for n in range(5)
    ]
    links = [
        link("C", "D", 100, loss=0.05, tariff=2, capacity_forward=series(-30, 90)),
        link("A", "B", 60, loss=0.0),
    ]
    limit = {"id": "sum", "zones": {"A": 0.5}, "links": {"CD": -1}, "min": series(-90, 20), "max": 70}
    limit |= {"ramp_up": 60, "ramp_down": series(0, 90)} | ({"initial": 25} if seed % 2 else {})
    lta = [{"from": "A", "to": "B", "capacity": 50}]
    data = market(
        dict.fromkeys("ABCD", ()), links, [region("ABC", *rows, lta=lta)], limits=[limit], periods=3
    )
    case, whole = Case.model_validate(data), data["network"]
    (inside, flows), (more_inside, more_flows) = schedule(), schedule()
    firm, net = slacks(whole, inside, flows)
    firm |= limit_slacks(limit, net, flows)

    left = json.loads(remaining(case, case.network, net, flows).model_dump_json())
    Case.model_validate(data | {"network": left})
    assert not left["regions"][0]["lta"]
    assert not any(k["loss"] or "tariff" in k for k in left["links"])
    later, more_net = slacks(left, more_inside, more_flows)
    later |= limit_slacks(left["limits"][0], more_net, more_flows)
    both, _ = slacks(whole, plus(inside, more_inside), plus(flows, more_flows))
    both |= limit_slacks(limit, plus(net, more_net), plus(flows, more_flows))
    assert later == pytest.approx({key: both[key] - min(firm[key], 0) for key in both}, abs=1e-9)


def test_the_terms_of_a_row_still_add_up():
    row = {
        "id": "line",
        "ram": 60,
        "ptdf": {"A": 0.5},
        "fmax": 100,
        "frm": 10,
        "f0": 30,
        "fallback": "default",
    }
    case = Case.model_validate(market({"A": [], "B": []}, regions=[region("AB", row)], periods=2))
    rows = remaining(case, case.network, {"A": [40, 200], "B": [-40, -200]}, {}).regions[0].constraints
    assert [(r.period, r.ram, r.f0, r.amr, r.fallback) for r in rows] == [
        (1, 40, 50, None, "default"),
        (2, 0, 130, 40, "default"),
    ]


def test_of_several_tsos_the_tightest_counts():
    def network(ram, most, least, *own):
        shared = {"id": "shared", "period": 1, "ram": ram, "ptdf": {"A": 1}}
        limit = {"id": "A", "zones": {"A": 1}, "min": least, "max": most}
        return Network.model_validate({"regions": [region("AB", shared, *own)], "limits": [limit]})

    own = {"id": "own", "period": 1, "ram": 7, "ptdf": {"B": 1}}
    joint = jointly_remaining(
        {"east": network(9, [5, 1], [-3, -3]), "west": network(4, [2, 2], [-9, 0], own)}
    )
    assert joint == network(4, [2, 1], [-3, 0], own)


def test_the_command_writes_a_case_that_takes_orders_and_clears(tmp_path):
    day = saved(tmp_path, market({"A": [sell("s", 100, 10)], "B": [buy("b", 20, 90)]}, [link("A", "B", 30)]))
    result, out = tmp_path / "result.json", tmp_path / "left.json"
    written(result, "clear", day, "--in-process")
    left = written(out, "remaining", day, result)
    assert not left["books"]
    (tmp_path / "orders.csv").write_text(
        "id,participant,zone,period,side,price,quantity\nw,p,A,1,sell,5,50\nt,q,B,1,buy,80,50\n"
    )
    assert command("import", "orders", tmp_path / "orders.csv", "--into", out)[0] == 0
    out.rename(tmp_path / "next.json")
    again = written(tmp_path / "again.json", "clear", tmp_path / "next.json", "--in-process")
    assert again["link_flows"] == {"AB": [10]}

    assert command("remaining", tmp_path / "next.json", result, "--out", out)[0] == 2
    tighter = json.loads(day.read_text()) | {"network": {"links": [link("A", "B", 10)]}}
    assert command("remaining", saved(tmp_path, tighter), result, "--out", out)[0] == 1
    code, printed = command("domain", saved(tmp_path, left | {"intraday": {"day_ahead": "x"}}), "--out", out)
    assert code == 2
    assert "intraday" in printed
    assert not out.exists()
