"""A price that no order has set is missing wherever prices are shown."""

import csv
import json

import pytest
from deployment import command, saved
from lxml import etree
from markets import block, buy, link, market, sell

import fmc
from fmc_lib.files import read_source
from fmc_lib.files.prices import read_published


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """A has no order in period 2, and B only a block that nobody buys from."""
    directory = tmp_path_factory.mktemp("unset")
    orders = [order for n in (1, 3) for order in (sell(f"s{n}", 9, 10 * n, n), buy(f"b{n}", 5, 50, n))]
    case = saved(directory, market({"A": orders, "B": [block("k", [5], 20)]}, [link("A", "B", 0)], periods=3))
    code, printed = command("clear", case, "--in-process", "--out", directory / "result.json")
    assert code == 0, printed
    return case, directory / "result.json", " ".join(printed.split())


def test_the_summary_leaves_it_out_of_means_and_of_congestion(day):
    assert "A 10.00 20.00 30.00" in day[2]
    assert "B - - -" in day[2]
    assert "No order sets a price A in period 2; B in periods 1-3" in day[2]
    assert "Congested links" not in day[2]


def test_exports_and_frames_leave_it_out(day, tmp_path):
    for form in ("csv", "cim"):
        assert command("export", *day[:2], "--format", form, "--out", tmp_path)[0] == 0
    rows = csv.DictReader((tmp_path / "prices.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [bool(row["price_eur_per_mwh"]) for row in rows] == [True, False, False, False, True, False]
    case, result = fmc.read_case(day[0]), fmc.read_result(day[1])
    assert read_published([read_source(tmp_path / "prices.xml")], case).prices == {"A": [10, None, 30]}
    assert list(fmc.frames(case, result)["prices"].price_eur_per_mwh.dropna()) == [10, 30]
    assert result.prices["A"][1] == 1700


@pytest.mark.parametrize(
    ("unset", "fault"),
    [
        ({"A": [2], "B": [1, 2, 3]}, None),
        ({"A": [3]}, "zone 'A', period 3: the price is listed as unset"),
        ({"A": [4]}, "period 4, which the case lacks"),
        ({"A": [2, 2]}, "more than once"),
        ({"Z": [1]}, "unset_prices names 'Z'"),
    ],
)
def test_the_verifier_checks_the_list(day, tmp_path, unset, fault):
    result = saved(tmp_path, json.loads(day[1].read_text()) | {"unset_prices": unset})
    code, printed = command("verify", day[0], result)
    assert code == bool(fault)
    assert fault is None or fault in printed


def test_a_price_document_with_a_gap_meets_its_schema(day, tmp_path, shared):
    assert command("export", *day[:2], "--format", "cim", "--out", tmp_path)[0] == 0
    schema = etree.XMLSchema(etree.parse(shared / "data/cim/xsd/iec62325-451-3-publication_v7_3.xsd"))
    schema.assertValid(etree.parse(tmp_path / "prices.xml"))
