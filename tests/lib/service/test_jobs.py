"""What a service does by itself, what it reports of a failure, and its receipts."""

import pytest
from deployment import order
from in_step import DAY, TOKEN, in_step

from fmc_lib.errors import NotYet
from fmc_lib.jobs import Job

TIMETABLE = {"zones": [{"id": zone} for zone in "123"], "mtu_minutes": 60}


@pytest.fixture
def market(tmp_path):
    with in_step(tmp_path, TIMETABLE) as parties:
        yield parties


def test_a_programming_error_has_a_traceback_a_warning_a_metric_and_growing_pauses(market, caplog):
    tries, done, px = [], [], market.px

    def divide(task):
        tries.append(task)
        done.append(1 / task if len(tries) < 6 else task)

    px.party.jobs.add(Job("divide", lambda: {0, 1} - set(done), divide, pauses=(100, 400)))
    counts = []
    for seconds in (0, 50, 50, 150, 50, 350, 50):
        market.after(seconds)
        counts.append(tries.count(0))
    assert (counts, done) == ([1, 1, 2, 2, 3, 3, 4], [1])
    (failing,) = px.read("/v1/failing-jobs")["jobs"]
    assert (failing["job"], failing["failures"], "ZeroDivisionError" in failing["error"]) == (
        "divide",
        4,
        True,
    )
    assert (caplog.text.count("Traceback"), caplog.text.count("keeps failing")) == (1, 1)
    metrics = px("GET", "/metrics").text
    assert 'fmc_job_failures_total{job_name="divide"} 4.0' in metrics
    assert 'fmc_jobs_failing{job_name="divide"} 1.0' in metrics
    market.after(400)
    assert (done, px.read("/v1/failing-jobs")["jobs"]) == ([1, 0], [])


def test_a_job_that_cannot_tell_what_is_due_is_reported_and_holds_up_no_other(market, caplog):
    def away():
        raise NotYet("it is away")

    market.px.party.jobs.add(Job("look", away, print))
    market.at("2027-03-28T12:00:00Z", market.px)
    assert [own["error"] for own in market.px.read("/v1/failing-jobs")["jobs"]] == ["it is away"]
    assert (market.px.read("/v1/auctions/2027-03-31")["state"], "Traceback" in caplog.text) == ("open", False)


def keyed(service, key, method, path, body=None):
    headers = {"Authorization": f"Bearer {TOKEN}", "Idempotency-Key": key}
    return service.client.request(method, path, json=body, headers=headers)


def test_a_late_repeat_with_a_key_undoes_nothing_on_any_route(market):
    tso, bids = market.tso, DAY + "/balancing/bids"
    bid = {
        "id": "b",
        "participant": "p",
        "zone": "1",
        "period": 1,
        "direction": "up",
        "quantity": 9,
        "price": 70,
    }
    first = keyed(tso, "send", "POST", bids, {"bids": [bid]})
    assert keyed(tso, "withdraw", "DELETE", bids + "/b").status_code == 204
    again = keyed(tso, "send", "POST", bids, {"bids": [bid]})
    assert (again.status_code, again.json(), tso.read(bids)["bids"]) == (200, first.json(), [])
    tso("POST", bids, {"bids": [bid]}).raise_for_status()
    assert (keyed(tso, "withdraw", "DELETE", bids + "/b").status_code, len(tso.read(bids)["bids"])) == (
        204,
        1,
    )
    assert keyed(tso, "send", "POST", bids, {"bids": [bid | {"id": "c"}]}).status_code == 422
    tokens = {
        keyed(tso, "token", "POST", "/v1/tokens", {"participant": "p"}).json()["token"] for _ in range(2)
    }
    assert len(tokens) == 2, "a token is never kept, so it cannot be given again"


def test_a_receipt_lasts_a_week(market):
    px, path = market.px, "/v1/auctions/by-hand"
    px("PUT", path, TIMETABLE | {"delivery_day": "2027-05-01", "periods": 1}).raise_for_status()

    def send(name):
        return keyed(
            px, "key", "POST", path + "/zones/1/orders", {"curve_orders": [order(name, "buy", 1, 1)]}
        )

    assert send("first").status_code == 201
    market.at("2027-04-03T04:00:00Z", px)
    assert send("second").status_code == 422
    market.at("2027-04-03T06:00:00Z", px)
    assert send("second").status_code == 201
