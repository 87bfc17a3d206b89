"""What a case file may hold, and how the rest is refused."""

import json
import math
from datetime import UTC, datetime
from functools import reduce
from operator import getitem

import pytest
from markets import ROOT, bid, block, buy, cleared, complex_order, link, market, region, sell

import fmc
from fmc._cli import main
from fmc_schemas import Case, InvalidInput


def sound():
    orders = {
        "A": [sell("s", 10, 20), buy("b", 10, 50), block("x", [5, 0], 30), block("y", [5], 30, parent="x")],
        "B": [],
        "Ø": [],
    }
    lines = [{"id": "line", "ram": -5, "ptdf": {"A": 0.5}}, {"id": "late", "period": 2, "ram": 9, "ptdf": {}}]
    lta = [{"from": "A", "to": "B", "capacity": 5, "via": ["V", "W"]}]
    regions = [region("ABVW", *lines, lta=lta), region("Ø", id="island")]
    case = market(orders, [link("V", "W", [5, 5])], regions, [bid("d", "A", "B", 5, -1)], periods=2)
    case["zones"] += [{"id": "V", "virtual": True}, {"id": "W", "virtual": True}]
    return case


def today():
    hour = sell("hour", 10, 20, periods=4)
    blocks = [block("in", [5], 9, side="buy", loop="store"), block("out", [5], 30, loop="store")]
    blocks += [block("x", [5], 30, exclusive_group="g"), block("y", [5], 30, exclusive_group="g")]
    plant = complex_order("plant", [(1, 5, 20), (1, 5, 30), (3, 20, 20)], min_volume=10, fixed_term=50)
    area = region("ABC", borders=[{"from": "A", "to": "B"}, {"from": "C", "to": "B", "weight": 2}])
    limits = [
        {"id": "ramp", "links": {"AD": 1}, "ramp_up": 5, "max": 9},
        {"id": "net", "zones": {"A": 1}, "min": 0},
    ]
    orders = {"A": [hour, *blocks, block("child", [5], 30, parent="x"), plant], "B": [], "C": [], "D": []}
    return market(orders, [link("A", "D", 9, tariff=1)], [area], limits=limits, periods=6, mtu_minutes=15)


def changed(changes, start=sound):
    case = start()
    for path, value in changes.items():
        *way, last = (int(step) if step.isdigit() else step for step in path.split("/"))
        reduce(getitem, way, case)[last] = value
    return case


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "case.json"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return fmc.read_case(path)

    return read


SALE, BLOCK, BID = "books/A/curve_orders/0", "books/A/block_orders/0", "price_difference_bids/0"
GRID, LINK = "network/regions/0", "network/links/0"
REFUSED = [
    ("format", "fmc-case/2", ["format", "fmc-case/1"]),
    ("colour", 1, ["colour", "unknown field"]),
    ("delivery_day", "2026-02-30", ["delivery_day", "2026-02-30"]),
    ("delivery_day", 86400, ["delivery_day", "YYYY-MM-DD"]),
    ("delivery_day", "9999-12-31", ["delivery_day", "2999"]),
    ("time_zone", "Europe/Atlantis", ["time_zone", "Atlantis"]),
    ("time_zone", "Europe", ["time_zone"]),
    ("mtu_minutes", 20, ["mtu_minutes", "15, 30 or 60"]),
    ("periods", 25, ["periods", "24"]),
    ("zones/1/id", "A", ["zones[1]", "'A'", "duplicate"]),
    ("zones/0/price_min", 5000, ["zones[0]", "5000", "4000"]),
    ("zones/3/price_max", 100, ["'V'", "no price limits"]),
    ("zones/3/virtual", "yes", ["'V'", "true or false"]),
    ("books/X", {}, ["books.X", "unknown zone"]),
    ("books/V", {"curve_orders": [sell("v", 1, 1)]}, ["books.V", "virtual"]),
    (f"{SALE}/price", 4000.01, ["books.A.curve_orders[0]", "'s'", "4000.01", "price_max of 4000"]),
    (f"{SALE}/price", -601, ["'s'", "-600"]),
    (f"{SALE}/price", math.nan, ["curve_orders[0].price", "'s'", "finite"]),
    (f"{SALE}/price", "20", ["'s'", "number"]),
    (f"{SALE}/quantity", True, ["'s'", "number"]),
    (f"{SALE}/quantity", 0, ["'s'", "above 0"]),
    (f"{SALE}/quantity", 1e300, ["'s'", "at most 1000000000"]),
    (f"{SALE}/period", 0, ["'s'", "at least 1"]),
    (f"{SALE}/period", 1.5, ["'s'", "whole"]),
    (f"{SALE}/period", 3, ["'s'", "last period, 2"]),
    (f"{SALE}/price_end", 20, ["'s'", "above"]),
    (f"{SALE}/price_end", 4001, ["'s'", "4000"]),
    ("books/A/curve_orders/1/price_end", 51, ["'b'", "below"]),
    (f"{SALE}/id", "b", ["'b'", "duplicate"]),
    (f"{SALE}/id", "x", ["'x'", "duplicate"]),
    (f"{SALE}/id", "", ["curve_orders[0].id", "empty"]),
    (f"{SALE}/id", "a\0", ["NUL"]),
    (f"{SALE}/participant", "\ud800", ["'s'", "Unicode"]),
    (f"{SALE}/prize", 1, ["'s'", "prize", "unknown field"]),
    (BLOCK, sell("misplaced", 1, 1), ["'misplaced'", "quantities", "required"]),
    (f"{BLOCK}/first_period", 2, ["'x'", "last period, 2"]),
    (f"{BLOCK}/quantities", [0, 0], ["'x'", "all 0"]),
    (f"{BLOCK}/quantities", [1, -1], ["'x'", "quantities[1]", "at least 0"]),
    (f"{BLOCK}/min_ratio", 1.1, ["'x'", "at most 1"]),
    (f"{BLOCK}/price", 4001, ["'x'", "4000"]),
    (f"{BLOCK}/parent", "s", ["'x'", "unknown parent 's'"]),
    (f"{BLOCK}/parent", "y", ["cycle", "'x' -> 'y' -> 'x'"]),
    (f"{BLOCK}/parent", "x", ["cycle", "'x' -> 'x'"]),
    (f"{BID}/to", "X", ["'d'", "unknown zone 'X'"]),
    (f"{BID}/to", "V", ["'d'", "virtual"]),
    (f"{BID}/to", "A", ["'d'", "both"]),
    (f"{BID}/period", 3, ["'d'", "last period"]),
    ("network/regions/1/zones", ["A"], ["'island'", "'A'", "already in region 'grid'"]),
    ("network/regions/1/id", "grid", ["'grid'", "duplicate"]),
    (f"{GRID}/constraints/0/ptdf/Ø", 1, ["'line'", "'Ø'", "not in region"]),
    (f"{GRID}/constraints/0/ptdf/X", 1, ["'line'", "unknown zone 'X'"]),
    (f"{GRID}/constraints/0/ram", math.inf, ["'line'", "finite"]),
    (f"{GRID}/constraints/1/id", "line", ["'line'", "duplicate id in period 2"]),
    (f"{GRID}/constraints/1/period", 3, ["'late'", "last period"]),
    (f"{GRID}/lta/0/to", "Ø", ["lta[0]", "not in region"]),
    (f"{GRID}/lta/0/via", ["V"], ["lta[0]", "two"]),
    (f"{GRID}/lta/0/via", ["V", "B"], ["lta[0]", "not virtual"]),
    (f"{LINK}/capacity_forward", [5], ["'VW'", "2 periods"]),
    (f"{LINK}/capacity_backward", -6, ["'VW'", "capacity_backward -6", "no room in period 1"]),
    (f"{LINK}/loss", 1, ["'VW'", "below 1"]),
    (f"{LINK}/from_zone", "V", ["from_zone", "unknown field"]),
]


@pytest.mark.parametrize(("path", "value", "words"), REFUSED)
def test_a_fault_is_refused_with_its_place_id_and_limit(path, value, words, read):
    with pytest.raises(InvalidInput) as refusal:
        read(changed({path: value}))
    assert any(all(word in problem for word in words) for problem in refusal.value.problems), refusal.value


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (f"{SALE}/quantity", 1e-12),
        (f"{SALE}/price", -600),
        (f"{SALE}/period", 2.0),
        (f"{SALE}/price_end", None),
        (f"{BLOCK}/min_ratio", 0),
        ("books/A/block_orders/1/exclusive_group", "g"),
        ("books/B/curve_orders", [sell("s", 1, 1)]),
        ("books/V", {}),
        (f"{GRID}/constraints/0", {"id": "late", "period": 1, "ram": 0, "ptdf": {}}),
    ],
)
def test_what_the_format_allows_is_read(path, value, read):
    case = read(changed({path: value}))
    assert "null" not in case.model_dump_json()
    assert read(case.model_dump_json().encode()) == case


BLOCKS, PLANT, LIMIT = "books/A/block_orders", "books/A/complex_orders/0", "network/limits/0"


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (f"{SALE}/periods", 3, ["'hour'", "45 minutes", "30 or 60"]),
        (f"{SALE}/periods", 0, ["'hour'", "at least 1"]),
        (f"{SALE}/period", 3, ["'hour'", "boundary"]),
        (f"{SALE}/period", 5, ["'hour'", "period 8", "last period, 6"]),
        (f"{SALE}/exchange", "", ["'hour'", "exchange", "empty"]),
        ("mtu_minutes", 60, ["'hour'", "240 minutes"]),
        (f"{BLOCKS}/0/min_ratio", 0.5, ["'in'", "fill-or-kill"]),
        (f"{BLOCKS}/0/parent", "x", ["'in'", "no parent"]),
        (f"{BLOCKS}/0/exclusive_group", "g", ["'in'", "exclusive group"]),
        (f"{BLOCKS}/4/parent", "in", ["'child'", "no children"]),
        (f"{BLOCKS}/1/exchange", "guest", ["'out'", "'guest'", "its loop"]),
        (f"{BLOCKS}/3/exchange", "guest", ["'y'", "'guest'", "its exclusive group"]),
        (f"{BLOCKS}/4/exchange", "guest", ["'child'", "'guest'", "its parent"]),
        (f"{PLANT}/id", "hour", ["complex_orders[0]", "duplicate"]),
        (f"{PLANT}/steps", [], ["'plant'", "steps"]),
        (f"{PLANT}/steps/2/period", 7, ["'plant'", "steps[2]", "last period, 6"]),
        (f"{PLANT}/steps/1/price", 4001, ["'plant'", "steps[1]", "4000"]),
        (f"{PLANT}/steps/1/quantity", 0, ["'plant'", "above 0"]),
        (f"{PLANT}/fixed_term", -1, ["'plant'", "at least 0"]),
        (f"{PLANT}/min_volume", 11, ["'plant'", "11", "10 MW", "period 1"]),
        (f"{PLANT}/min_volume", [1, 1], ["'plant'", "6 periods"]),
        (f"{LINK}/tariff", -1, ["'AD'", "tariff", "at least 0"]),
        (f"{LINK}/tariff", [1], ["'AD'", "tariff", "6 periods"]),
        (f"{LINK}/capacity_forward", [0, -10, 0, 0, 0, 0], ["'AD'", "no room in period 2"]),
        (f"{LIMIT}/id", "net", ["'net'", "duplicate"]),
        (f"{LIMIT}/links", {"X": 1}, ["'ramp'", "unknown link 'X'"]),
        (f"{LIMIT}/zones", {"X": 1}, ["'ramp'", "unknown zone 'X'"]),
        (f"{LIMIT}/links", {}, ["'ramp'", "no link and no zone"]),
        (f"{LIMIT}/min", 10, ["'ramp'", "min 10 and max 9"]),
        (f"{LIMIT}/ramp_down", -6, ["'ramp'", "no room"]),
        (f"{LIMIT}/ramp_up", [5], ["'ramp'", "6 periods"]),
        ("network/limits/1/min", None, ["'net'", "at least one of"]),
        (f"{GRID}/borders/1/from", "D", ["borders[1]", "'D'", "not in region"]),
        (f"{GRID}/borders/1/from", "B", ["borders[1]", "both"]),
        (f"{GRID}/borders/1", {"from": "B", "to": "A"}, ["borders[1]", "twice"]),
        (f"{GRID}/borders/1/weight", 0, ["borders[1].weight", "at least"]),
        (f"{GRID}/borders", [{"from": "A", "to": "B"}], ["'grid'", "do not connect 'C'"]),
    ],
)
def test_a_fault_in_todays_orders_or_network_is_refused(path, value, words, read):
    with pytest.raises(InvalidInput) as refusal:
        read(changed({path: value}, today))
    assert any(all(word in problem for word in words) for problem in refusal.value.problems), refusal.value


@pytest.mark.parametrize(
    "changes",
    [
        {f"{SALE}/periods": 2, f"{SALE}/period": 5, f"{SALE}/price_end": 30},
        {f"{BLOCKS}/0/exchange": "guest", f"{BLOCKS}/1/exchange": "guest", f"{BLOCKS}/4/exchange": "A"},
        {f"{PLANT}/min_volume": [10, 99, 20, 0, 0, 0]},
        {f"{LINK}/capacity_backward": -9},
        {f"{LIMIT}/ramp_down": -5, f"{LIMIT}/initial": 0},
    ],
)
def test_what_todays_format_allows_is_read_and_written_back(changes, read):
    case = read(changed(changes, today))
    assert read(case.model_dump_json().encode()) == case


def test_several_faults_are_told_at_once_but_not_thousands(read):
    with pytest.raises(InvalidInput) as refusal:
        read(changed({f"{SALE}/price": 5000, f"{BID}/to": "X", f"{LINK}/to": "Y"}))
    assert len(refusal.value.problems) == 3
    with pytest.raises(InvalidInput) as refusal:
        read(changed({"books/B/curve_orders": [sell(str(n), 1, 5000) for n in range(2000)]}))
    assert len(refusal.value.problems) == 51


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_usual_encoding_gives_the_same_case(encoding, read):
    text = json.dumps(sound(), ensure_ascii=False, indent=1).replace("\n", "\r\n")
    assert read(text.encode(encoding)) == Case.model_validate(sound())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b" \n", "empty"),
        (b"[]", "must be an object"),
        (b'{\n "periods": 1,\n oops}', "line 3, column 2"),
        (b'{\n"id": "\x81"}', "line 2, column 8.*UTF-8"),
        (b'{"zones": [{"id": "A", "tso": "x", "tso": "y"}]}', r"zones\[0\] \(id 'A'\): duplicate key 'tso'"),
        pytest.param(b"[" * 100_000, "nested too deeply", id="deep"),
        pytest.param(b"9" * 10_000, "digits", id="long"),
    ],
)
def test_a_file_that_is_no_json_object_is_refused(content, words, read):
    with pytest.raises(InvalidInput, match=f"case.json: .*{words}"):
        read(content)


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "sparse.json").open("wb") as file:
        file.truncate(2**31 + 1)
    with pytest.raises(InvalidInput, match="2 GiB"):
        fmc.read_case(tmp_path / "sparse.json")


@pytest.mark.parametrize(
    ("day", "periods", "first", "last"),
    [("2026-03-29", 92, (3, 28, 23), (3, 29, 21, 45)), ("2026-10-25", 100, (10, 24, 22), (10, 25, 22, 45))],
)
def test_a_clock_change_sets_how_many_periods_a_day_has(day, periods, first, last, read):
    case = market({"A": []}, delivery_day=day, mtu_minutes=15, periods=periods)
    starts = read(case).period_starts()
    assert [starts[0], starts[-1]] == [datetime(2026, *moment, tzinfo=UTC) for moment in (first, last)]
    with pytest.raises(InvalidInput, match=f"more than the {periods} periods"):
        read(case | {"periods": periods + 1})


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (json.dumps(changed({f"{SALE}/price": 5000})), "curve_orders[0] (id 's')"),
        ("{", "line 1"),
        (None, "read"),
    ],
    ids=["price", "syntax", "missing"],
)
def test_the_command_exits_2_and_writes_nothing(content, words, tmp_path, capsys):
    case, out = tmp_path / "case.json", tmp_path / "result.json"
    if content:
        case.write_text(content)
    assert main(["clear", str(case), "--out", str(out), "--in-process"]) == 2
    assert words in capsys.readouterr().err
    assert not out.exists()


def test_the_manuals_case_gives_the_figures_it_states():
    result = cleared(
        json.loads((ROOT / "docs" / "formats.md").read_text().split("```json")[1].split("```")[0])
    )
    assert result.prices == {"A": [pytest.approx(10)], "B": [pytest.approx(50)]}
    assert (result.welfare, result.congestion_income) == pytest.approx((19_000, 4_000))
