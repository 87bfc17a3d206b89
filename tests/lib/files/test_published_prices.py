"""A result beside ENTSO-E's and OMIE's published prices."""

import json
import random
from datetime import UTC, datetime, timedelta

import pytest
from deployment import command, saved
from markets import buy, market, sell

from fmc_lib.files import Source, read_source
from fmc_lib.files.prices import read_published
from fmc_schemas import Auction, InvalidInput

BE, DE, NL = "10YBE----------2", "10Y1001A1001A82H", "10YNL----------L"
MIDNIGHT = datetime(2026, 6, 15, 22, tzinfo=UTC)
SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


def series(area, prices, minutes=60, curve="A01", start=MIDNIGHT, more=""):
    """A price of None has no point."""
    end = start + timedelta(minutes=minutes * len(prices))
    points = "".join(
        f"<Point><position>{n}</position><price.amount>{price}</price.amount></Point>"
        for n, price in enumerate(prices, 1)
        if price is not None
    )
    return f"""<TimeSeries><in_Domain.mRID>{area}</in_Domain.mRID><out_Domain.mRID>{area}</out_Domain.mRID>
        {more}<currency_Unit.name>EUR</currency_Unit.name><curveType>{curve}</curveType><Period>
        <timeInterval><start>{start:%Y-%m-%dT%H:%MZ}</start><end>{end:%Y-%m-%dT%H:%MZ}</end></timeInterval>
        <resolution>PT{minutes}M</resolution>{points}</Period></TimeSeries>"""


def document(*parts):
    return f"<Publication_MarketDocument><type>A44</type>{''.join(parts)}</Publication_MarketDocument>"


def marginal(day, count):
    rows = "".join(f"{day.replace('-', ';')};{n};{n}.5;{-n};\n" for n in range(1, count + 1))
    return f"MARGINALPDBC;\n{rows}*\n"


def auction(zones=("BE", "DE_LU"), day="2026-06-16", minutes=60, periods=2):
    return Auction(delivery_day=day, mtu_minutes=minutes, periods=periods, zones=[{"id": z} for z in zones])


def read(text, *wanted, **terms):
    return read_published([Source("prices", text.encode())], auction(**terms), wanted)


def test_each_series_has_its_own_curve_resolution_zone_and_day():
    found = read(
        document(
            series(BE, [7, 8], start=MIDNIGHT - timedelta(days=1)),
            series(BE, [None, 20]),
            series(DE, [10, None, 30, None, -4, None, None, None], 15, "A03"),
            series(NL, [1, 2]),
        )
    )
    assert found.prices == {"BE": [None, 20], "DE_LU": [20, -4]}
    assert all(word in " ".join(found.notes) for word in ("2026-06-15", "'NL'", "their mean"))


@pytest.mark.parametrize("seed", range(20))
def test_any_layout_of_the_same_prices_reads_the_same(seed):
    chance = random.Random(seed)
    hourly = [chance.choice([-5.25, 0, 80.1]) for _ in range(25)]
    start, parts = datetime(2025, 10, 25, 22, tzinfo=UTC), []
    for first, last in ((0, cut := chance.randrange(1, 25)), (cut, 25)):
        minutes, curve = chance.choice([15, 30, 60]), chance.choice(["A01", "A03"])
        own = [price for price in hourly[first:last] for _ in range(60 // minutes)]
        if curve == "A03":
            own = [None if n and price == own[n - 1] else price for n, price in enumerate(own)]
        parts.append(series(BE, own, minutes, curve, start + timedelta(hours=first)))
    chance.shuffle(parts)
    found = read(document(*parts), day="2025-10-26", minutes=30, periods=50)
    assert found.prices == {"BE": [price for price in hourly for _ in range(2)]}


def test_several_auctions_are_told_apart_or_refused():
    both = document(*(series(DE, [n, n], more=f"<{SEQUENCE}>{n}</{SEQUENCE}>") for n in (1, 2)))
    with pytest.raises(InvalidInput, match="--published-series among 'sequence=1', 'sequence=2'"):
        read(both)
    assert read(both, "sequence=2").prices == {"DE_LU": [2, 2]}
    unmarked = document(series(DE, [1, 1]), series(DE, [2] * 8, 15))
    with pytest.raises(InvalidInput, match="'resolution=15', 'resolution=60'"):
        read(unmarked)
    assert read(unmarked, "resolution=60").prices == {"DE_LU": [1, 1]}
    intraday = "<contract_MarketAgreement.type>A07</contract_MarketAgreement.type>"
    found = read(document(series(DE, [1, 1]), series(DE, [9, 9], more=intraday)))
    assert found.prices == {"DE_LU": [1, 1]}
    assert "contract=A07" in found.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (">EUR<", ">PLN<", "'PLN'"),
        ("A44", "A25", "no price document"),
        (">A01<", ">A05<", "curveType"),
        ("PT60M", "P1D", "resolution"),
        ("22:00Z", "22:00", "offset"),
        ("<position>2", "<position>3", "positions 1 to 2"),
        ("<position>2", "<position>1", "twice"),
        (">11<", ">NaN<", "not a number"),
        ("</type>", "</type><docStatus><value>A13</value></docStatus>", "A13"),
        ("<Period>", "<cancelledTS>A01</cancelledTS><Period>", "'cancelledTS'.*a status"),
        ("</Point>", "<Reason><code>B48</code></Reason></Point>", "B48"),
        ("<price.amount>", '<price.amount currency="GBP">', "a currency"),
        (BE, NL, "no published price(.|\n)*'NL'"),
    ],
)
def test_what_may_change_a_document_s_meaning_is_refused(old, new, cause):
    with pytest.raises(InvalidInput, match=cause):
        read(document(series(BE, [10, 11])).replace(old, new))


def test_what_is_unknown_and_harmless_is_named():
    found = read(document(series(BE, [10, 11], more="<colour>red</colour>")))
    assert found.notes == ["prices: left out: TimeSeries's element 'colour'"]
    found = read("Saved by me\n" + marginal("2026-06-16", 24), zones=["ES"])
    assert "prices: left out: line 1, 'Saved by me'" in found.notes


@pytest.mark.parametrize(
    ("day", "count", "minutes"),
    [("2025-06-21", 24, 60), ("2025-03-30", 23, 60), ("2025-10-26", 100, 15), ("2026-03-29", 92, 15)],
)
def test_omie_lists_portugal_before_spain(day, count, minutes):
    found = read(marginal(day, count), zones=["ES", "PT"], day=day, minutes=minutes, periods=count)
    numbers = range(1, count + 1)
    assert found.prices == {"PT": [n + 0.5 for n in numbers], "ES": [-n for n in numbers]}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (";-3;", ";-3;44.1;", "line 4: '44.1' follows"),
        ("*", "", "cut short"),
        ("2026;06;16;24;24.5;-24;\n", "", "23 periods"),
        (";3.5;", ";3.500;", "line 4: '3.500'"),
        ("*", "provisional\n*", "line 26"),
        ("PDBC", "PIBC", "neither"),
    ],
)
def test_a_doubtful_omie_file_is_refused(old, new, cause):
    with pytest.raises(InvalidInput, match=cause):
        read(marginal("2026-06-16", 24).replace(old, new), zones=["ES"])


def test_the_summary_counts_cents_and_names_what_has_no_counterpart(tmp_path):
    orders = [order for n in (1, 2, 3, 4) for order in (sell(f"s{n}", 9, 10.004, n), buy(f"b{n}", 5, 50, n))]
    case = saved(tmp_path, market({"BE": orders, "FR": orders}, periods=5))
    (tmp_path / "prices.xml").write_text(document(series(BE, [10, 13, 9.99, None, 8])))
    flags = "--in-process", "--out", tmp_path / "result.json", "--published", tmp_path / "prices.xml"
    code, printed = command("clear", case, *flags)
    assert code == 0, printed
    assert "BE 1 of 3 1.00 3.00 2" in " ".join(printed.split())
    for words in (
        "'FR', for which",
        "period 4, where no price is published",
        "period 5, where the result has",
    ):
        assert words in printed


def test_the_transparency_platform_s_own_document(shared):
    source = read_source(shared / "data/cim/BE_60M.xml")
    found = read_published([source], auction(day="2024-10-08", periods=24))
    assert (found.prices["BE"][:3], found.notes) == ([64.98, 57.86, 53.73], [])


def test_omie_s_file_holds_the_prices_that_its_day_is_known_to_have(shared):
    expected = json.loads((shared / "cases/iberia/omie-2025-06-21.expected.json").read_text())["prices"]
    source = read_source(shared / "data/omie/marginalpdbc_20250621.1")
    found = read_published([source], auction(["ES", "PT"], "2025-06-21", periods=24))
    assert found.prices == {zone: expected[zone] for zone in ("ES", "PT")}
