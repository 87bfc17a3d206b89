"""A restore gives back the very database that was lost, however many clients acted at once."""

import random
import resource
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import pytest
from deployment import call, command, eventually
from grids import triangle
from markets import bid, buy, link, market, sell
from served_day import ServedDay

import fmc
from fmc_lib.storage import parse_url

FIRMS = [f"firm {letter}" for letter in "abcdefgh"]
OWNERS = [{"id": zone, "tso": tso, "exchange": px} for zone, tso, px in zip("123", "AAB", "XYY", strict=True)]
CASE = market({zone: [] for zone in "123"}, periods=2, zones=OWNERS)
TERMS = {key: CASE[key] for key in ("delivery_day", "mtu_minutes", "periods", "zones")}
TSO, PX = {"1": "tso-A", "2": "tso-A", "3": "tso-B"}, {"1": "px-X", "2": "px-Y", "3": "px-Y"}
SALE, FUTURE = "/v1/rights-auctions/year", "/v1/contracts/1/base/2027/orders"


def together(act):
    """Each firm acts three times, with its own dice, and all begin at the same moment."""
    start = threading.Barrier(len(FIRMS))

    def client(firm):
        dice = random.Random(firm)
        start.wait()
        for turn in range(3):
            act(
                firm,
                f"{turn}",
                dice.choice("123"),
                dice.choice(["buy", "sell"]),
                round(dice.uniform(40, 60), 2),
            )

    with ThreadPoolExecutor(len(FIRMS)) as threads:
        list(threads.map(client, FIRMS))


def before_the_auction(day):
    calculation = {"grid": "g", "rules": {"contingencies": "none", "elements": ["1-2-1"]}}
    for name in day.services:
        day.call(name, "PUT", day.path, TERMS)
    for tso in ("tso-A", "tso-B"):
        day.call(tso, "PUT", "/v1/grids/g", triangle().encode())
        day.call(tso, "POST", day.path + "/domain/calculation", calculation)
    year = CASE["delivery_day"][:4]
    day.call("tso-A", "POST", f"/v1/forecasts/year/{year}/calculation", calculation)
    day.call("tso-A", "PUT", SALE, {"horizon": "year", "delivery": year})

    def buy_rights(firm, turn, zone, side, price):
        day.call(PX[zone], "POST", "/v1/tokens", {"participant": firm})
        day.call(
            "px-X",
            "POST",
            FUTURE,
            {"id": turn, "participant": firm, "side": side, "price": price, "quantity": 3},
        )
        right = {"id": turn, "participant": firm, "from": "1", "to": "3", "quantity": 2, "price": price}
        day.call("tso-A", "POST", SALE + "/bids", {"bids": [right]})

    def use_rights(firm, turn, zone, side, price):
        right = {"participant": firm, "from": "1", "to": "3", "megawatts": 0.5}
        days = {"first_day": CASE["delivery_day"], "last_day": CASE["delivery_day"]}
        day.call(
            "tso-A",
            "POST",
            "/v1/rights/transfers",
            right | days | {"id": turn, "receiver": FIRMS[FIRMS.index(firm) - 1]},
        )
        day.call("tso-A", "PUT", day.path + "/nominations", {"nominations": [right]})
        day.call(
            "coordinator",
            "POST",
            day.path + "/bids",
            {"price_difference_bids": [bid(turn, "1", "3", 1, price) | {"participant": firm}]},
        )
        for zone, order in (
            ("1", sell(turn, 25, price - 30, participant=firm)),
            ("3", buy(turn, 25, price, participant=firm)),
        ):
            path = f"{day.path}/zones/{zone}/orders"
            day.call(PX[zone], "POST", path, {"curve_orders": [order]}, Idempotency_Key=f"{firm} {turn}")

    together(buy_rights)
    day.call("tso-A", "POST", SALE + "/run")
    together(use_rights)


def after_the_auction(day):
    def trade(firm, turn, zone, side, price):
        own = {"id": turn, "participant": firm, "quantity": 40, "price": price}
        day.call(
            PX[zone], "POST", day.path + "/intraday/orders", own | {"zone": zone, "side": side, "period": 2}
        )
        own["direction"] = "up" if side == "sell" else "down"
        day.call(TSO[zone], "POST", day.path + "/redispatch/offers", {"offers": [own | {"node": zone}]})
        day.call(
            TSO[zone], "POST", day.path + "/balancing/bids", {"bids": [own | {"zone": zone, "period": 1}]}
        )
        contract = {"id": turn, "participant": firm, "counterparty": "utility", "zone": zone, "side": side}
        day.call(
            TSO[zone],
            "POST",
            day.path + "/bilateral",
            {"notifications": [contract | {"period": 1, "quantity": 1}]},
        )

    def meter(firm, turn, zone, side, price):
        reading = {"participant": firm, "zone": zone, "period": 1, "metered": price}
        day.call(TSO[zone], "POST", day.path + "/imbalance/readings", {"readings": [reading]})

    day.call("coordinator", "PUT", day.path + "/intraday", {"by_clock": False})
    together(trade)
    day.call("coordinator", "POST", day.path + "/intraday/closure")
    day.call("coordinator", "POST", day.path + "/redispatch/plans")
    day.call("tso-B", "POST", day.path + "/balancing/needs", b"zone,period,megawatts\n3,1,30")
    day.call("coordinator", "POST", day.path + "/balancing/periods/1")
    for name in ("px-X", "px-Y", "coordinator"):
        eventually(
            lambda name=name: call(day.services[name], "GET", day.path + "/intraday/statement").is_success
        )
    for tso in ("tso-A", "tso-B"):
        day.call(tso, "POST", day.path + "/imbalance/settlement")
    together(meter)
    day.call("px-X", "PUT", "/v1/futures/days/2026-06-01", {})
    for name in day.services:
        day.call(name, "POST", day.path + "/settlement")


@pytest.mark.slow
def test_the_restored_database_equals_the_lost_one_in_every_market(tmp_path, new_database):
    with ServedDay(CASE, tmp_path, new_database) as day:
        for name in day.services:
            day.back_up(name)
        before_the_auction(day)
        assert day.run()["state"] == "published"
        after_the_auction(day)
        day.kill(*day.services)
        filled = set()
        for name in day.services:
            lost = day.tables(name)
            filled |= {table for table, rows in lost.items() if rows}
            for with_backup in (True, False):
                code, printed = day.restore(name, with_backup)
                assert (code, day.tables(name)) == (0, lost), printed
        assert filled >= {"futures_trades", "movements", "changes", "bids", "receipts", "intraday_fills"}
        assert filled >= {"intraday_trades", "offers", "figures", "decisions", "joint_decisions", "ledger"}
        day.launch("tso-A")
        transfer = {"id": "later", "participant": FIRMS[0], "receiver": FIRMS[1], "from": "1", "to": "3"}
        days = dict.fromkeys(("first_day", "last_day"), CASE["delivery_day"][:4] + "-12-31")
        day.call("tso-A", "POST", "/v1/rights/transfers", transfer | days | {"megawatts": 1})


def test_a_kill_amid_trading_loses_no_trade_that_was_acknowledged(tmp_path, new_database):
    day, acknowledged = ServedDay(CASE, tmp_path, new_database), {}

    def buy_futures(firm):
        with suppress(httpx.TransportError):
            for turn in range(500):
                order = {"id": str(turn), "participant": firm, "side": "buy", "price": 99, "quantity": 1}
                acknowledged[firm, str(turn)] = day.call("px-X", "POST", FUTURE, order).json()

    day.services = {"px-X": day.services["px-X"]}
    with day, ThreadPoolExecutor(len(FIRMS)) as threads:
        day.back_up("px-X")
        for price in range(20, 60):
            offer = {"id": str(price), "participant": "seller", "side": "sell", "price": price, "quantity": 1}
            day.call("px-X", "POST", FUTURE, offer)
        buying = [threads.submit(buy_futures, firm) for firm in FIRMS]
        eventually(lambda: len(acknowledged) >= 16)
        day.kill("px-X")
        assert [own.exception() for own in buying] == [None] * len(FIRMS)
        # A transaction that the journal has, and that the kill kept from committing, is finished at the
        # start.
        day.launch("px-X")
        day.kill("px-X")
        lost = day.tables("px-X")
        assert (day.restore("px-X")[0], day.tables("px-X")) == (0, lost)
        day.launch("px-X")
        held = day.call("px-X", "GET", "/v1/futures/orders").json()["orders"]
        assert all(state in held for state in acknowledged.values())


@pytest.fixture
def exchange(tmp_path):
    day = ServedDay(CASE, tmp_path)
    day.services = {"px-X": day.services["px-X"]}
    with day:
        day.back_up("px-X")
        yield day


def join(day, name):
    return call(day.services["px-X"], "POST", "/v1/members", {"participants": [name]}).status_code


def members_after_a_restore(day):
    day.kill("px-X")
    assert day.restore("px-X")[0] == 0
    day.launch("px-X")
    return day.call("px-X", "GET", "/v1/members").json()["participants"]


def test_a_change_whose_commit_fails_after_its_entry_is_never_applied(exchange):
    assert join(exchange, "stored") == 200
    # The database's side file is longer than the journal and the audit log, so the limit falls on it alone.
    room = max(file.stat().st_size for file in exchange.directory.rglob("*.jsonl")) + 1000
    resource.prlimit(exchange.pid("px-X"), resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    assert join(exchange, "refused") == 503
    (journal,) = exchange.directory.rglob("journal-*/*.jsonl")
    assert b"refused" in journal.read_bytes()
    assert members_after_a_restore(exchange) == ["stored"]


def test_an_entry_that_a_kill_has_cut_short_harms_none_after_it(exchange):
    assert join(exchange, "before") == 200
    exchange.kill("px-X")
    (journal,) = exchange.directory.rglob("journal-*/*.jsonl")
    whole = journal.read_bytes()
    journal.write_bytes(whole + whole.replace(b'{"number":1,', b'{"number":2,')[:-9])
    exchange.launch("px-X")
    assert join(exchange, "after") == 200
    assert members_after_a_restore(exchange) == ["after", "before"]


@pytest.mark.slow
def test_a_journal_of_several_files_is_applied_and_pruned(exchange):
    names = [f"firm {number:04}" for number in range(1010)]
    with fmc.ExchangeClient(*(exchange.services["px-X"][key] for key in ("url", "token"))) as client:
        for name in names:
            client.add_members([name])
    assert members_after_a_restore(exchange) == names
    exchange.kill("px-X")
    assert command("prune", *exchange.arguments("px-X"), "--keep-days", 1e-9)[0] == 0
    code, printed = exchange.restore("px-X")
    assert (code, "transaction 1 is damaged in the journal, or has been pruned" in printed) == (1, True)


def test_a_restore_that_was_not_whole_can_be_repeated_with_a_good_journal(exchange):
    for name in ("first", "second", "third"):
        assert join(exchange, name) == 200
    exchange.kill("px-X")
    whole_database = exchange.tables("px-X")
    (journal,) = exchange.directory.rglob("journal-*/*.jsonl")
    whole = journal.read_bytes()
    # Only the audit log shows that a journal has lost its end.
    for damaged in (whole.replace(b"second", b"sekond"), whole[: whole.index(b"second")]):
        journal.write_bytes(damaged)
        for _ in range(2):
            code, printed = exchange.restore("px-X")
            assert (code, "from there to 3 are lost" in printed) == (1, True), printed
        journal.write_bytes(whole)
        assert (exchange.restore("px-X")[0], exchange.tables("px-X")) == (0, whole_database)


def test_a_restore_keeps_a_database_that_holds_more_than_it_brings_back(tmp_path, new_database):
    day = ServedDay(CASE, tmp_path, new_database)
    day.services = {"px-X": day.services["px-X"]}
    with day:
        day.back_up("px-X")
        assert join(day, "later") == 200
        day.kill("px-X")
        whole = day.tables("px-X")
        assert day.restore("px-X")[0] == 0
        assert not list(tmp_path.rglob("replaced-*"))
        shutil.rmtree(*tmp_path.rglob("journal-*"))
        code, printed = day.restore("px-X")
        (kept,) = tmp_path.rglob("replaced-*.backup")
        assert (code, kept.name in printed) == (1, True)
        assert day.tables("px-X") != whole
        kept.replace(tmp_path / "px-X.backup")
        day.restore("px-X")
        assert day.tables("px-X") == whole


def test_a_restore_does_not_guess_between_two_databases(exchange):
    assert join(exchange, "kept") == 200
    exchange.kill("px-X")
    for file in filter(Path.is_file, list(exchange.directory.rglob("*.db*"))):
        file.unlink()
    exchange.launch("px-X")
    assert join(exchange, "stranger") == 200
    exchange.kill("px-X")
    code, printed = exchange.restore("px-X", with_backup=False)
    assert (code, "several databases have a journal" in printed) == (2, True)
    exchange.launch("px-X")
    assert members_after_a_restore(exchange) == ["kept"]


def lose_all_but_the_backup(day, name):
    day.kill(name)
    shutil.rmtree(f"{parse_url(day.settings[name]['database_url']).database}.audit")
    assert day.restore(name)[0] == 1
    day.launch(name)


def verdicts(day, method="GET"):
    parties = day.call("coordinator", method, day.path + "/agreement").json()["parties"]
    return {own["name"]: own["verdict"] for own in parties if own["verdict"] != "agrees"}


@pytest.mark.slow
def test_the_check_covers_balancing_and_releases_a_promise_that_the_coordinator_has_lost(tmp_path):
    orders = {"1": [sell("s", 10, 10)], "2": [], "3": [buy("b", 10, 50)]}
    case = market(orders, links=[link("1", "2", 30), link("2", "3", 30)], periods=2, zones=OWNERS)
    with ServedDay(case, tmp_path) as day:
        day.load()
        assert day.run()["state"] == "published"
        for name in ("coordinator", "tso-B"):
            day.back_up(name)
        first = day.call("coordinator", "POST", day.path + "/balancing/periods/1").json()
        assert verdicts(day) == {}
        # The coordinator knows nothing of this promise, just as if it had lost it.
        as_peer = day.services["tso-A"] | {"token": day.settings["tso-A"]["peer_token"]}
        call(as_peer, "POST", day.path + "/balancing/periods/2/closure").raise_for_status()
        promise = day.path + "/balancing/promises/2"
        call(as_peer, "PUT", promise, first | {"period": 2}, Fmc_Attempt="7").raise_for_status()
        assert (verdicts(day), verdicts(day, "POST")) == ({"tso-A": "ahead"}, {})
        eventually(lambda: call(day.services["tso-A"], "POST", day.path + "/balancing/periods/2").is_success)
        lose_all_but_the_backup(day, "tso-B")
        assert verdicts(day, "POST") == {"tso-B": "differs"}
        lose_all_but_the_backup(day, "coordinator")
        assert verdicts(day, "POST") == {"tso-A": "ahead"}
