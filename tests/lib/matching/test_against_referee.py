"""`fmc intraday` gives the referee's trades, one for one, on the referee's invented events."""

import json
import random

import pytest
from deployment import written
from tight_networks import tight_case

from benchmarks.intraday.events import after_auction
from benchmarks.make_case import make_case
from fmc_schemas import Case


@pytest.fixture
def same_trades(reference, tmp_path):
    def compare(case, count, seed=1):
        """Returns how many trades were between zones."""
        events = list(reference.invent(case, count, random.Random(seed)))
        (tmp_path / "case.json").write_text(json.dumps(case))
        (tmp_path / "events").write_text("\n".join(map(json.dumps, events)))
        ours = written(tmp_path / "trades.json", "intraday", tmp_path / "case.json", tmp_path / "events")
        theirs = reference.Market(case)
        for event in events:
            theirs.book.pop(event["cancel"], None) if "cancel" in event else theirs.submit(event)
        assert ours["trades"] == theirs.trades != []
        zone = {event["id"]: event["zone"] for event in events if "id" in event}
        return sum(zone[trade["sell"]] != zone[trade["buy"]] for trade in theirs.trades)

    return compare


def left_by_auction(data):
    network = after_auction(Case.model_validate(data)).model_dump(mode="json", exclude_none=True)
    return data | {"network": network, "books": {}, "price_difference_bids": []}


def test_one_zone(same_trades, shared):
    assert same_trades(json.loads((shared / "cases/rules/midpoint.json").read_text()), 800) == 0


@pytest.mark.parametrize("overloaded", [False, True])
def test_tight_links_regions_and_ramps(same_trades, overloaded):
    assert sum(same_trades(tight_case(seed, overloaded), 130, seed) for seed in range(6)) > 20


def test_a_real_core_hour_after_its_auction(same_trades, shared):
    case = json.loads((shared / "cases/real/core-2022-09-18T02Z.json").read_text())
    assert same_trades(left_by_auction(case), 200) > 20


def test_a_day_of_quarter_hours_with_ramps_after_its_auction(same_trades):
    case = make_case((4, 15, 8, 6, 0, 8), 1, blocks=False, today=True)
    assert any("ramp_up" in limit for limit in case["network"]["limits"])
    assert same_trades(left_by_auction(case), 300) > 20
