"""S8: the TSO, served from a settings file, refuses schedules that its own domain cannot carry."""

import copy

import pytest
from deployment import call, eventually, fmc, free_ports, started

PEER = "peer-token-for-this-test"
TERMS = {"delivery_day": "2026-03-02", "mtu_minutes": 60, "periods": 2, "zones": [{"id": z} for z in "ABC"]}
NETWORK = {
    "regions": [
        {
            "id": "R",
            "zones": ["A", "B"],
            "constraints": [{"id": "line", "period": 2, "ram": 40, "ptdf": {"A": 0.5}}],
            "lta": [{"from": "A", "to": "B", "capacity": 200}],
        }
    ],
    "links": [
        {
            "id": "dc",
            "from": "B",
            "to": "C",
            "capacity_forward": [50, 10],
            "capacity_backward": 20,
            "loss": 0.1,
        }
    ],
}
# Period 1: C sends 20 MW and B gets 18. Period 2: A sends half of 80 MW and half of 200 MW.
FEASIBLE = {
    "net_positions": {"A": [500, 140], "B": [-518, -130], "C": [20, -9]},
    "link_flows": {"dc": [-20, 10]},
    "lta": {"R": [{"share": 1, "flows": [0]}, {"share": 0.5, "flows": [100]}]},
}


@pytest.fixture(scope="module")
def tso(tmp_path_factory):
    directory, (port,) = tmp_path_factory.mktemp("tso"), free_ports(1)
    service = {"url": f"http://127.0.0.1:{port}", "token": "operator-token-for-this-test"}
    settings = (
        f'port = 1\r\noperator_token = "{service["token"]}"\r\npeer_token = "{PEER}"\r\nmax_body_bytes = 5000'
    )
    (directory / "tso.toml").write_text(settings, encoding="utf-8-sig")
    with started(["serve", "tso", "--config", "tso.toml"], {"FMC_PORT": str(port)}, cwd=directory):
        eventually(lambda: call(service, "GET", "/health").is_success)
        yield service


def closed_auction(tso, name, **changes):
    path = f"/v1/auctions/{name}"
    call(tso, "PUT", path, TERMS).raise_for_status()
    call(tso, "PUT", path + "/domain?complete=true", NETWORK | changes).raise_for_status()
    call(tso, "POST", path + "/gate-closure", TERMS, PEER).raise_for_status()
    return path + "/schedules"


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (
            {("net_positions", "A", 1): 140.03, ("net_positions", "B", 1): -130.03},
            "constraint 'line', period 2",
        ),
        ({("net_positions", "A", 0): 500.03}, "region 'R', period 1: out of balance"),
        ({("net_positions", "C", 1): -10}, "zone 'C', period 2: out of balance"),
        ({("link_flows", "dc", 1): 10.02}, "link 'dc', period 2"),
        ({("link_flows", "dc", 0): -20.02}, "link 'dc', period 1"),
        ({("lta", "R", 1): {"share": 0.5, "flows": [100.02]}}, "long-term border 'A' to 'B', period 2"),
        ({("lta", "R", 0): {"share": -0.1, "flows": [0]}}, "share -0.1"),
        ({("lta", "R", 0): {"share": 1, "flows": []}}, "one flow for each"),
    ],
)
def test_infeasible_schedules_are_refused_by_name(tso, changes, named):
    path, schedules = closed_auction(tso, named), copy.deepcopy(FEASIBLE)
    for (field, name, period), value in changes.items():
        schedules[field][name][period] = value
    refusal = call(tso, "PUT", path, schedules, PEER)
    assert refusal.status_code == 422
    assert named in refusal.json()["detail"]
    assert call(tso, "GET", path).status_code == 404


def test_firm_schedules_never_change(tso):
    path, other = closed_auction(tso, "firm"), copy.deepcopy(FEASIBLE)
    other["net_positions"] |= {"A": [0, 140], "B": [-18, -130]}
    confirmation = path.replace("/schedules", "/confirmation")
    assert call(tso, "POST", confirmation, token=PEER).status_code == 409
    assert call(tso, "PUT", path, FEASIBLE, PEER).status_code == 200
    assert call(tso, "GET", path).status_code == 404
    assert call(tso, "POST", confirmation, token=PEER).json()["state"] == "firm"
    assert [call(tso, "PUT", path, s, PEER).status_code for s in (FEASIBLE, other)] == [200, 409]
    assert call(tso, "GET", path).json() == FEASIBLE


def test_a_body_past_the_limit_is_refused(tso):
    assert call(tso, "PUT", "/v1/auctions/large", b" " * 5001).status_code == 413


def test_there_is_no_default_secret(tmp_path):
    refusal = fmc("serve", "tso", cwd=tmp_path)
    assert refusal.returncode == 2
    assert "FMC_OPERATOR_TOKEN" in refusal.stderr


@pytest.mark.parametrize(
    ("limit", "named"),
    [
        ({"links": {"dc": 1}, "min": -20, "max": 10, "ramp_up": 30, "ramp_down": 0}, None),
        ({"links": {"dc": 1}, "min": -19.98}, "limit 'cap', period 1"),
        ({"links": {"dc": 2}, "zones": {"A": 1}, "max": [460, 159.98]}, "limit 'cap', period 2"),
        ({"links": {"dc": 1}, "ramp_up": 29.98}, "ramp of limit 'cap', period 2"),
        ({"zones": {"A": 1}, "ramp_down": [0, 359.98]}, "ramp of limit 'cap', period 2"),
        ({"links": {"dc": 1}, "ramp_down": 24.98, "initial": 5}, "ramp of limit 'cap', period 1"),
    ],
)
def test_limits_and_ramps_are_checked(tso, request, limit, named):
    path = closed_auction(tso, request.node.callspec.id, limits=[{"id": "cap"} | limit])
    answer = call(tso, "PUT", path, FEASIBLE, PEER)
    assert answer.status_code == (422 if named else 200)
    assert not named or named in answer.json()["detail"]


def test_a_forced_flow_must_flow(tso):
    cable = NETWORK["links"][0] | {"capacity_forward": [-25, 10], "capacity_backward": 40}
    refusal = call(tso, "PUT", closed_auction(tso, "forced", links=[cable]), FEASIBLE, PEER)
    assert "period 1: -20.000 MW is outside -40 to -25 MW" in refusal.json()["detail"]


def test_the_tso_schedules_each_border_from_its_own_domain(tso):
    grid = NETWORK["regions"][0] | {"borders": [{"from": "B", "to": "A"}]}
    path = closed_auction(tso, "borders", regions=[grid])
    call(tso, "PUT", path, FEASIBLE | {"exchanges": {"R": {"B>A": [1, 2]}}}, PEER).raise_for_status()
    call(tso, "POST", path.replace("/schedules", "/confirmation"), token=PEER).raise_for_status()
    assert call(tso, "GET", path).json() == FEASIBLE | {"exchanges": {"R": {"B>A": [-500, -140]}}}
