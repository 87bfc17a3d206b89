"""Parties that lose their database, their disk or their process."""

import os
import resource
import shutil
import signal
import sqlite3
import stat
import threading
import time
from contextlib import closing

import psutil
import pytest
from deployment import CHEAP, DEAR, call, command, eventually, order, segment, served, terms, two_zones

from benchmarks.faults.stage import Stage
from fmc_schemas import Case

CASE = two_zones()
PX, ORDERS = "px-..", f"/zones/{segment(DEAR)}/orders"
ROLES = [PX, "tso", "coordinator"]


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    settings = {"coordinator": {"agreement_seconds": 0.2}}
    with closing(Stage(Case.model_validate(CASE), tmp_path_factory.mktemp("stage"), None, settings)) as stage:
        yield stage


@pytest.fixture
def stage(services, request):
    services.path = f"/v1/auctions/{abs(hash(request.node.name))}"
    services.load(services.path, CASE)
    return services


def submit(stage):
    for zone, book in CASE["books"].items():
        path = f"{stage.path}/zones/{segment(zone)}/orders"
        stage.call(stage.host(zone), "POST", path, book).raise_for_status()


def publish(stage):
    stage.call("coordinator", "POST", stage.path + "/run").raise_for_status()
    assert stage.await_state("coordinator", stage.path, "published", "failed")["state"] == "published"
    stage.await_state(PX, stage.path, "firm")
    return stage.call("coordinator", "GET", stage.path + "/result").json()


def checked(stage, monkeypatch, *flags):
    coordinator = stage.services["coordinator"]
    monkeypatch.setenv("FMC_OPERATOR_TOKEN", coordinator.token)
    return command("check", stage.path.rpartition("/")[2], "--coordinator", coordinator.url, *flags)


def holdings(stage):
    asked = [
        (PX, ORDERS),
        (PX, f"/zones/{segment(DEAR)}/schedule"),
        ("tso", "/schedules"),
        ("tso", "/domain"),
    ]
    asked += [("coordinator", "/result"), ("coordinator", "/bid-schedule")]
    return [stage.call(name, "GET", stage.path + path).raise_for_status().json() for name, path in asked]


@pytest.mark.parametrize("name", ROLES)
def test_a_restored_party_catches_up_from_its_audit_log(stage, name, monkeypatch):
    backup = stage.back_up(name)
    submit(stage)
    assert publish(stage)["prices"] == {CHEAP: [10], DEAR: [50]}
    statement = stage.call(name, "POST", stage.path + "/settlement").raise_for_status().json()
    before = holdings(stage)
    stage.put_back(name, backup)
    assert holdings(stage) == before
    assert stage.call(name, "GET", stage.path + "/statement").json() == statement
    assert stage.call(PX, "POST", stage.path + "/isolated-clearing").status_code == 409
    assert checked(stage, monkeypatch)[0] == 0


@pytest.mark.parametrize("name", ROLES)
def test_without_its_log_it_catches_up_from_its_peers(stage, name):
    submit(stage)
    backup = stage.back_up(name)
    publish(stage)
    before = holdings(stage)
    stage.put_back(name, backup, audit_too=True)
    assert stage.call(PX, "POST", stage.path + "/isolated-clearing").status_code == 409
    stage.await_state(name, stage.path, "firm", "published")
    after = holdings(stage)
    for result in (before[4], after[4]):
        del result["seconds"], result["iterations"]  # A TSO is not told them.
    assert after == before


def test_an_exchange_that_has_lost_orders_is_named_and_never_firm(stage, monkeypatch):
    backup = stage.back_up(PX)
    submit(stage)
    publish(stage)
    stage.put_back(PX, backup, audit_too=True)
    code, printed = checked(stage, monkeypatch, "--repair")
    assert (code, "its orders are not those that were cleared" in printed) == (1, True)
    assert stage.call(PX, "GET", stage.path).json()["state"] == "closed"
    assert stage.call(PX, "POST", stage.path + "/isolated-clearing").status_code == 409
    assert "fmc_disagreements 1.0" in stage.call("coordinator", "GET", "/metrics").text


def test_the_check_sees_a_schedule_that_was_changed(stage, monkeypatch):
    submit(stage)
    publish(stage)
    with closing(sqlite3.connect(stage.database_url(PX).removeprefix("sqlite:///"))) as file, file:
        file.execute("""UPDATE books SET schedule = replace(schedule, '"gas":50', '"gas":49')""")
    code, printed = checked(stage, monkeypatch)
    assert (code, "other net sales" in printed) == (1, True)


def test_a_second_coordinator_stands_by_and_takes_over(stage):
    submit(stage)
    stage.add_standby()
    second = stage.standby.model_dump()
    assert "fmc_leading 0.0" in call(second, "GET", "/metrics").text
    assert call(second, "POST", stage.path + "/run").status_code == 202
    stage.await_state("coordinator", stage.path, "published")
    log = stage.call("coordinator", "GET", stage.path + "/messages").text
    assert ('"attempt":1' in log, '"attempt":2' in log) == (True, False)
    stage.path += "-next"
    stage.load(stage.path, CASE)
    submit(stage)
    stage.drop_standby(takes_over=True)
    assert publish(stage)["welfare"] == 7000


def test_a_coordinator_that_hangs_amid_a_run_loses_the_lead_and_decides_nothing(tmp_path, new_database):
    settings, hung = {"coordinator": {"lease_seconds": 1.5}}, threading.Event()
    with closing(Stage(Case.model_validate(CASE), tmp_path, new_database, settings)) as stage:
        stage.path, first = "/v1/auctions/day", stage.services["coordinator"].model_dump()
        stage.load(stage.path, CASE)
        submit(stage)
        stage.add_standby()
        second = stage.standby.model_dump()
        assert "fmc_leading 0.0" in call(second, "GET", "/metrics").text

        def hang(message):
            if message.step == "result" and not hung.is_set():  # Everyone has prepared its attempt.
                hung.set()
                stop_between_transactions(first["pid"], stage.database_url("coordinator"))
            return message.deliver()

        stage.carry = hang
        call(first, "POST", stage.path + "/run").raise_for_status()
        try:
            result = eventually(lambda: call(second, "GET", stage.path + "/result").json().get("prices"))
        finally:
            os.kill(first["pid"], signal.SIGCONT)
        assert result == {CHEAP: [10], DEAR: [50]}
        eventually(lambda: "fmc_leading 0.0" in call(first, "GET", "/metrics").text)
        assert "fmc_leading 1.0" in call(second, "GET", "/metrics").text
        assert call(second, "GET", stage.path + "/agreement").json()["agreed"]
        assert (
            call(
                stage.services["tso"].model_dump(),
                "GET",
                stage.path + "/held-outcome",
                token=stage.peer_token("tso"),
            ).json()["attempt"]
            == 2
        )


def stop_between_transactions(pid, url):
    """Nobody can take SQLite's write lock from a process that hangs with it."""
    with closing(
        sqlite3.connect(url.removeprefix("sqlite:///") if url.startswith("sqlite") else ":memory:")
    ) as file:
        file.execute("BEGIN IMMEDIATE")
        os.kill(pid, signal.SIGSTOP)
        eventually(lambda: psutil.Process(pid).status() == psutil.STATUS_STOPPED)


def test_a_full_disk_refuses_what_it_cannot_store(stage):
    def send(name):
        return stage.call(PX, "POST", stage.path + ORDERS, {"curve_orders": [order(name, "buy", 1, 1)]})

    stage.fill_disk(PX)
    assert (send("refused").status_code, stage.call(PX, "GET", "/ready").status_code) == (503, 503)
    stage.fill_disk(PX, False)
    assert (stage.call(PX, "GET", "/ready").status_code, send("taken").status_code) == (200, 201)
    assert [own["id"] for own in stage.call(PX, "GET", stage.path + ORDERS).json()["curve_orders"]] == [
        "taken"
    ]


def exchange(directory, **settings):
    return served("px", directory, zones=[DEAR], **settings)


def ids(px, token=...):
    book = call(px, "GET", "/v1/auctions/day" + ORDERS, token=token).raise_for_status().json()
    return sorted(own["id"] for own in book.get("curve_orders", []))


def add(px, name, token=..., **headers):
    book = {"curve_orders": [order(name, "buy", 1, 1)]}
    return call(px, "POST", "/v1/auctions/day" + ORDERS, book, token, **headers)


def test_an_order_whose_answer_cannot_be_logged_is_still_answered_as_stored(tmp_path):
    with exchange(tmp_path) as px:
        call(px, "PUT", "/v1/auctions/day", terms()).raise_for_status()
        log = tmp_path / "px.db.audit" / "auction-day.jsonl"
        with log.open("ab") as file:  # Far longer than the database, so the limit falls on it alone.
            file.write(b" " * 2**23 + b"\n")
        before = log.stat().st_size
        add(px, "a")
        request = log.read_bytes()[before:].index(b"\n") + 1
        limits = (log.stat().st_size + request + 20, resource.RLIM_INFINITY)
        resource.prlimit(px["process"].pid, resource.RLIMIT_FSIZE, limits)
        assert [add(px, name).status_code for name in "bc"] == [201, 503]
        assert call(px, "GET", "/ready").status_code == 503
        resource.prlimit(px["process"].pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert (call(px, "GET", "/ready").status_code, ids(px)) == (200, ["a", "b"])
    assert log.read_text().count('"status":201') == 2


def test_backup_and_restore_keep_orders_tokens_and_keys(tmp_path, new_database, monkeypatch):
    monkeypatch.chdir(tmp_path)
    url = new_database() if new_database else "sqlite:///px.db"
    with exchange(tmp_path, database_url=url) as px:
        config = ("--config", px["config"])
        call(px, "PUT", "/v1/auctions/day", terms()).raise_for_status()
        add(px, "early")
        revoked = call(px, "POST", "/v1/tokens", {"participant": "house"}).json()
        assert command("backup", "px", *config, "--out", "saved")[0] == 0
        assert command("restore", "px", "saved", *config, "--replace")[0] == 2, "it is running"
        token = call(px, "POST", "/v1/tokens", {"participant": "house"}).json()["token"]
        call(px, "DELETE", f"/v1/tokens/{revoked['id']}").raise_for_status()
        add(px, "late", token, Idempotency_Key="k")
        call(px, "DELETE", f"/v1/auctions/day{ORDERS}/early").raise_for_status()
    assert stat.S_IMODE(os.stat("saved").st_mode) == 0o600
    assert command("restore", "px", "saved", *config)[0] == 2, "it would replace a database"
    for backup in (["saved"], []):
        code, printed = command("restore", "px", *backup, *config, "--replace")
        assert code == 0, printed
    with exchange(tmp_path, database_url=url) as px:
        assert ids(px, token) == ["late"]
        assert add(px, "late", token, Idempotency_Key="k").json() == {"stored": 1}
        assert add(px, "any", revoked["token"]).status_code == 401
        call(px, "PUT", "/v1/auctions/next", terms()).raise_for_status()
        book = {"curve_orders": [order("new", "buy", 1, 1)]}
        assert call(px, "POST", "/v1/auctions/next" + ORDERS, book).status_code == 201


def test_a_restore_says_what_it_cannot_bring_back(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with exchange(tmp_path) as px:
        config = ("--config", px["config"])
        call(px, "PUT", "/v1/auctions/day", terms()).raise_for_status()
        command("backup", "px", *config, "--out", "saved")
        call(px, "PUT", "/v1/auctions/done", terms()).raise_for_status()
        call(px, "POST", "/v1/auctions/done/isolated-clearing").raise_for_status()
        add(px, "late")

        def plain_copy_is_whole():
            with closing(sqlite3.connect(shutil.copyfile("px.db", f"copy-{time.time()}"))) as copy:
                return copy.execute("SELECT count(*) FROM changes").fetchone() == (1,)

        eventually(plain_copy_is_whole)
        modes = {stat.S_IMODE(file.stat().st_mode) for file in tmp_path.glob("px.db*") if file.is_file()}
        assert modes == {0o600}
    assert command("prune", "px", *config, "--keep-days", 1e-9)[0] == 0
    assert [file.name for file in tmp_path.glob("px.db.audit/auction-*")] == ["auction-day.jsonl"]
    code, printed = command("restore", "px", *config, "--replace")
    assert (code, "pruned; name a backup" in printed) == (2, True)
    (journal,) = tmp_path.glob("px.db.audit/journal-*/*.jsonl")
    journal.write_bytes(journal.read_bytes().replace(b'"house"', b'"mouse"'))
    code, printed = command("restore", "px", "saved", *config, "--replace")
    assert (code, "is damaged in the journal" in printed) == (1, True)
    with exchange(tmp_path) as px:
        assert (ids(px), call(px, "GET", "/v1/auctions/done").json()["state"]) == ([], "decoupled")
        alone = "/v1/auctions/day/isolated-clearing"
        assert call(px, "POST", alone).status_code == 409
        assert call(px, "POST", alone + "?despite_restore=true").status_code == 200
    assert command("restore", "px", "saved", *config, "--replace")[0] == 0, "the journal has a new base"
    with exchange(tmp_path) as px:
        assert call(px, "GET", "/v1/auctions/day").json()["state"] == "decoupled"
    (tmp_path / "text").write_text("no database")
    monkeypatch.setenv("FMC_OPERATOR_TOKEN", px["token"])
    for backup, cause in (("text", "not a database"), ("absent", "no such file"), ("saved", "role px")):
        code, printed = command("restore", "tso", backup)
        assert (code, cause in printed, (tmp_path / "tso.db").exists()) == (2, True, False)


def test_broken_connections_to_postgres_fail_no_request(tmp_path, postgres):
    url = postgres.new_database()
    with exchange(tmp_path, database_url=url) as px:
        call(px, "PUT", "/v1/auctions/day", terms()).raise_for_status()
        add(px, "before")
        name = url.partition("?")[0].rpartition("/")[2]
        postgres.execute(
            f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}'"
        )
        assert (add(px, "after").status_code, ids(px)) == (201, ["after", "before"])
        eventually(lambda: "fmc_leading 1.0" in call(px, "GET", "/metrics").text)


def test_an_unfit_database_is_named_at_the_start(tmp_path, postgres, monkeypatch):
    monkeypatch.chdir(tmp_path)
    postgres.execute("CREATE DATABASE latin ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0")
    url = postgres.new_database()
    monkeypatch.setenv("FMC_DATABASE_URL", url.replace(url.partition("?")[0].rpartition("/")[2], "latin"))
    code, printed = command("token", "list", "px")
    assert (code, "encoding SQL_ASCII" in printed) == (2, True)
    monkeypatch.delenv("FMC_DATABASE_URL")
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    code, printed = command("token", "list", "px")
    assert (code, "SQLite 3.34.1, and 3.35" in printed) == (2, True)


def test_a_token_is_not_issued_to_a_name_that_is_blank_or_nearly_anothers(stage):
    names = ("Acme Power", "Acme Power", "acme  power", " ")
    codes = [stage.call("tso", "POST", "/v1/tokens", {"participant": name}).status_code for name in names]
    assert codes == [201, 201, 422, 422]
