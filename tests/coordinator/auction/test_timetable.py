"""Gates on the timetable: warnings, postponing, late and default domains, and standing instructions."""

import pytest
from deployment import command, eventually, order
from grids import matpower, triangle
from in_step import DAY, in_step

TIMETABLE = {"zones": [{"id": zone} for zone in "123"], "mtu_minutes": 60}
NEXT = "/v1/auctions/2027-03-29"  # 24 hours
GATE, LATER = "2027-03-27T11:00:00Z", "2027-03-27T12:00:00Z"
LINK = {"id": "cable", "from": "1", "to": "3", "capacity_forward": 30, "capacity_backward": 30}
ROWS = {"id": "grid", "zones": ["1", "2", "3"], "constraints": [{"id": "a", "ram": 20, "ptdf": {"1": 1}}]}
STANDING = "/v1/standing-instructions"


@pytest.fixture
def market(tmp_path):
    with in_step(tmp_path, TIMETABLE) as parties:
        yield parties


def trade(px, path=DAY):
    for zone, own in (("1", order("s", "sell", 10, 100)), ("3", order("b", "buy", 90, 100))):
        px("POST", f"{path}/zones/{zone}/orders", {"curve_orders": [own]}).raise_for_status()


def test_every_party_warns_of_what_is_missing_until_it_is_there(market):
    tso, px, coordinator = market.tso, market.px, market.coordinator
    assert tso.warned() == {("tso", "no_domain")}
    trade(px)
    assert [warning["text"] for warning in px.read(DAY)["warnings"]] == ["zone '2' has no orders"]
    tso("PUT", "/v1/default-domain", {"links": [LINK]}).raise_for_status()
    assert coordinator.warned() == {("tso", "default_domain"), ("px", "empty_book")}
    for service in (tso, coordinator):
        line = 'fmc_gate_warnings{auction="2027-03-28",kind="default_domain",party="tso"} 1.0'
        assert line in service("GET", "/metrics").text
    tso("PUT", DAY + "/domain", {"links": [LINK]}).raise_for_status()
    assert "warnings" not in tso.read(DAY)
    px.down = True
    assert coordinator.warned() == {("px", "silent")}


def test_the_coordinator_sees_peers_that_differ(market):
    path = "/v1/auctions/extra"
    terms = TIMETABLE | {"delivery_day": "2027-03-28", "periods": 2}
    market.coordinator("PUT", f"{path}?closes_at={GATE}", terms).raise_for_status()
    market.tso("PUT", f"{path}?closes_at={LATER}", terms | {"periods": 3}).raise_for_status()
    expected = {
        ("px", "unknown_auction"),
        *(("tso", own) for own in ("no_domain", "other_gate", "other_terms")),
    }
    assert market.coordinator.warned(path) == expected


def test_a_gate_is_postponed_everywhere_even_just_after_its_time(market):
    tso, px, coordinator = everyone = market.tso, market.px, market.coordinator
    tso("PUT", DAY + "/domain", {"links": [LINK]}).raise_for_status()
    (gate,) = (job for job in coordinator.party.jobs if job.name == "close the gate")
    due, gate.due = gate.due, list  # It has not got round to the run.
    market.at("2027-03-27T11:00:05Z", tso, px)
    assert px.read(DAY)["state"] == "closed"
    for refused in ("2027-03-27T11:00:01Z", "2027-03-27T23:00:00Z", "2027-03-27T12:00:00"):
        assert coordinator("POST", DAY + "/postponement", {"closes_at": refused}).status_code == 422
    tso.lacks = ("/postponement", "/terms")
    answer = coordinator("POST", DAY + "/postponement", {"closes_at": LATER, "reason": "fog"}).json()
    gate.due = due
    assert answer["followed"] == ["px"]
    assert "earlier release" in answer["not_followed"]["tso"]
    assert coordinator.warned() == {("tso", "other_gate"), ("px", "empty_book")}
    tso.lacks = ()
    assert coordinator("POST", DAY + "/postponement", {"closes_at": LATER}).json()["followed"] == [
        "tso",
        "px",
    ]
    market.at("2027-03-27T11:30:00Z", *everyone)
    assert {(own.read(DAY)["state"], own.read(DAY)["closes_at"]) for own in everyone} == {("open", LATER)}
    assert all("fog" in own("GET", DAY + "/messages").text for own in (px, coordinator))
    trade(px)
    market.at(LATER)
    coordinator.reaches("published")
    assert coordinator.read(DAY + "/result")["link_flows"]["cable"][0] == pytest.approx(30)
    assert (
        coordinator("POST", DAY + "/postponement", {"closes_at": "2027-03-27T13:00:00Z"}).status_code == 409
    )


def test_an_early_run_needs_its_flag_and_a_waiting_run_takes_a_late_domain(market, caplog):
    tso, coordinator = market.tso, market.coordinator
    trade(market.px)
    assert "early=true" in coordinator("POST", DAY + "/run").json()["detail"]
    assert coordinator("POST", DAY + "/run?early=true").status_code == 202
    assert "run before its gate" in caplog.text
    market.at("2027-03-27T11:01:00Z")
    eventually(lambda: coordinator.read(DAY)["parties"][0]["state"] == "retrying", 20)
    assert tso("PUT", DAY + "/domain", {"regions": [ROWS]}).json()["notes"] == ["published after the gate"]
    assert tso("PUT", DAY + "/domain", {"links": [LINK]}).status_code == 409
    coordinator.reaches("published")
    result = coordinator.read(DAY + "/result")
    assert result["net_positions"]["1"][0] == pytest.approx(20)
    assert "fallback_periods" not in result


def test_a_run_that_failed_for_want_of_a_domain_is_retried_with_a_late_one(market):
    coordinator = market.coordinator
    trade(market.px)
    coordinator(
        "POST", DAY + "/run?early=true", {"time_limit": 0.5, "decouple_after": 1.5}
    ).raise_for_status()
    coordinator.reaches("failed")
    market.at(LATER)
    market.tso("PUT", DAY + "/domain", {"links": [LINK]}).raise_for_status()
    coordinator("POST", DAY + "/retry").raise_for_status()
    coordinator.reaches("published")
    assert coordinator.read(DAY + "/result")["link_flows"]["cable"][0] == pytest.approx(30)


def test_a_default_must_fit_every_day(market):
    for default, fault in (
        ({"links": [LINK | {"capacity_forward": [30] * 96}]}, "92 periods"),
        ({"links": [LINK | {"capacity_forward": [30] * 92}]}, "100 periods"),
        ({"links": [LINK | {"to": "4"}]}, "unknown zone"),
        ({"regions": [ROWS | {"constraints": []}]}, "any exchange"),
    ):
        assert fault in market.tso("PUT", "/v1/default-domain", default).json()["detail"]
    assert market.tso("GET", "/v1/default-domain").status_code == 404


@pytest.mark.parametrize("default", [{"links": [LINK]}, {"regions": [ROWS]}])
def test_a_fallback_shows_in_the_result_which_replays(market, default, tmp_path):
    coordinator = market.coordinator
    market.tso("PUT", "/v1/default-domain", default).raise_for_status()
    trade(market.px)
    market.at(GATE)
    coordinator.reaches("published")
    for path in (DAY, DAY + "/result", DAY + "/publication"):
        assert coordinator.read(path)["fallback_periods"] == {str(n): "default" for n in range(1, 24)}
    for name in ("messages", "result"):
        (tmp_path / name).write_bytes(coordinator("GET", f"{DAY}/{name}").content)
    code, printed = command("replay", tmp_path / "messages", "--result", tmp_path / "result")
    assert code == 0, printed


def test_standing_instructions_publish_retry_and_yield_to_the_operator(market):
    tso, calculation = market.tso, {"grid": "g"}
    forecasts = [{"horizon": "month", "days_before": 5, "calculation": calculation}]
    assert tso("PUT", STANDING, {"domain": calculation}).status_code == 404
    tso("PUT", "/v1/grids/g", triangle().encode()).raise_for_status()
    assert "23 periods" in tso("PUT", STANDING, {"domain": {"grid": "g", "grids": {"g": [24]}}}).text
    tso("PUT", STANDING, {"domain": calculation, "forecasts": forecasts}).raise_for_status()
    assert tso.warned() == set()
    assert tso("GET", "/v1/forecasts/month/2027-04").is_success
    assert tso("GET", DAY + "/domain").status_code == 404
    tso("PUT", "/v1/grids/g", matpower([(7, 9, 0), (8, 0, 9)], [(1, 2, 0.1, 50)]).encode()).raise_for_status()
    market.at("2027-03-27T07:00:00Z")
    assert tso.warned() == {("tso", "calculation_failed"), ("tso", "no_domain")}
    tso("PUT", "/v1/grids/g", triangle().encode()).raise_for_status()
    tso("PUT", NEXT + "/domain", {"regions": [ROWS]}).raise_for_status()
    market.at("2027-03-28T07:00:00Z")
    assert tso.warned() == set()
    assert tso.read(DAY + "/domain")["regions"][0]["constraints"][0]["element"]
    assert tso.read(NEXT + "/domain") == {"regions": [ROWS]}


def test_parties_that_were_down_for_days_clear_tomorrow_on_a_calculated_domain(market):
    tso, tomorrow = market.tso, "/v1/auctions/2027-04-03"
    tso("PUT", "/v1/grids/g", triangle().encode()).raise_for_status()
    tso("PUT", STANDING, {"domain": {"grid": "g"}}).raise_for_status()
    tso("PUT", "/v1/default-domain", {"regions": [ROWS]}).raise_for_status()
    market.at("2027-04-02T13:00:00Z", tso, market.px)
    for path in (DAY, NEXT, tomorrow):
        market.coordinator.reaches("published", path)
        assert [own["fallback_periods"] for own in tso.read(path + "/domain/versions")["versions"]] == [{}]
    assert market.coordinator("GET", "/v1/auctions/2027-04-02").status_code == 404
