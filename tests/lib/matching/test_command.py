"""`fmc intraday` with files as people save them, and with faulty ones."""

import gzip
import json

import pytest
from deployment import command
from markets import link, market

SALE = {"id": "é:1", "participant": "P", "zone": "A", "side": "sell", "period": 1, "price": 10, "quantity": 8}
PURCHASE = SALE | {"id": "cancel", "zone": "B", "side": "buy", "price": 20}
TRADES = [{"sell": "é:1", "buy": "cancel", "quantity": 5, "price": 10}]


def lines(*events):
    return "\n".join(e if isinstance(e, str) else json.dumps(e, ensure_ascii=False) for e in events)


@pytest.fixture
def replay(tmp_path):
    def run(content, **more):
        """The trades, or None if there is no file of them; and all that was printed."""
        case = market({"A": [], "B": []}, [link("A", "B", 5.9, **more), link("B", "V", 1)])
        case["zones"].append({"id": "V", "virtual": True})
        paths = [tmp_path / name for name in ("case.json", "events.jsonl", "trades.json")]
        paths[0].write_text(json.dumps(case))
        paths[1].write_bytes(content.encode() if isinstance(content, str) else content)
        code, printed = command("intraday", *paths[:2], "--out", paths[2])
        assert code == (0 if paths[2].exists() else 2)
        return None if code else json.loads(paths[2].read_text())["trades"], printed

    return run


@pytest.mark.parametrize(
    "save",
    [
        lambda text: ("\n" + text + " \n\n").replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: gzip.compress(text.replace("\n", "\n\ufeff").encode()),
    ],
)
def test_a_file_as_people_save_it(replay, save):
    trades, printed = replay(save(lines({"cancel": "nothing"}, SALE, PURCHASE)))
    assert trades == TRADES
    assert "Between zones: 1, of 5.0 MWh at 10.00 EUR/MWh" in printed


def test_an_id_is_free_again_once_it_is_cancelled(replay):
    assert replay(lines(SALE | {"price": 1}, {"cancel": SALE["id"]}, SALE, PURCHASE))[0] == TRADES


def test_no_events_give_no_trades_and_an_overload_is_told(replay):
    trades, printed = replay("", capacity_backward=-2)
    assert trades == []
    assert "holds no events" in printed
    assert "past a limit already" in printed


@pytest.mark.parametrize(
    ("event", "fault"),
    [
        (SALE, "duplicate id 'é:1': line 1"),
        (PURCHASE | {"zone": "X"}, "unknown zone 'X'"),
        (PURCHASE | {"zone": "V"}, "'V' is virtual"),
        (PURCHASE | {"periods": 2}, "ends in period 2"),
        (PURCHASE | {"price": 1.001}, "whole cents"),
        (PURCHASE | {"price": float("nan")}, "finite number"),
        (PURCHASE | {"quantity": 0.25}, "whole tenths"),
        (PURCHASE | {"quantity": 1e6, "peak": 0.1}, "100,000 times its peak"),
        (PURCHASE | {"colour": "red"}, "colour: unknown field"),
        ('{"cancel": "a", "cancel": "b"}', "duplicate key"),
        ('{"cancel": 1}', "must be text"),
        ('{"id": ', "line 3: column 7: not valid JSON"),
        ("[]", "one JSON object"),
    ],
)
def test_a_bad_event_is_refused_with_its_line(replay, event, fault):
    trades, printed = replay(lines(SALE, "", event))
    assert trades is None
    assert "events.jsonl: line 3: " in printed
    assert fault in printed
