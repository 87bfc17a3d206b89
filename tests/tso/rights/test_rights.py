"""Rights, nominations and settlement over REST."""

from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import count

import pytest
from deployment import call, eventually, saved, served, up
from grids import triangle
from markets import bid, buy, market, region, sell

ZONES = [{"id": "A"}, {"id": "B"}]
ROWS = {"id": "out", "ram": 50, "ptdf": {"A": 0.5}}, {"id": "back", "ram": 50, "ptdf": {"A": -0.5}}
YEARS = count(2030)


@pytest.fixture(scope="module")
def tso(tmp_path_factory, new_database):
    storage = {"database_url": new_database()} if new_database else {}
    with served("tso", tmp_path_factory.mktemp("rights"), **storage) as service:
        yield service


def wish(name, participant, quantity, price, **more):
    terms = {"from": "A", "to": "B", "quantity": quantity, "price": price}
    return {"id": name, "participant": participant, **terms, **more}


class Year:
    """A year of its own, in which A can send B 100 MW, and `ann` has bought 40 of them."""

    def __init__(self, tso):
        self.tso, self.year = tso, next(YEARS)
        self.day = f"{self.year}-03-02"
        self.terms = {"delivery_day": self.day, "mtu_minutes": 60, "periods": 2, "zones": ZONES}
        self.path = f"/v1/auctions/{self.day}"
        self.tokens = {
            name: call(tso, "POST", "/v1/tokens", {"participant": name}).json()["token"]
            for name in ("ann", "bob")
        }
        self.first = self.sale("year", str(self.year), fraction=0.4)
        self.ask("ann", "POST", self.first + "/bids", {"bids": [wish("a", "ann", 60, 2)]}).raise_for_status()
        call(tso, "POST", self.first + "/run").raise_for_status()
        call(tso, "PUT", self.path, self.terms).raise_for_status()

    def ask(self, who, method, path, body=None, **headers):
        return call(self.tso, method, path, body, self.tokens[who], **headers)

    def sale(self, horizon, delivery, **terms):
        forecast = {"format": "fmc-case/1", **self.terms, "network": {"regions": [region("AB", *ROWS)]}}
        kind = "d-2" if horizon == "day" else horizon
        call(self.tso, "PUT", f"/v1/forecasts/{kind}/{delivery}", forecast).raise_for_status()
        path = f"/v1/rights-auctions/{delivery}"
        call(self.tso, "PUT", path, {"horizon": horizon, "delivery": delivery, **terms}).raise_for_status()
        return path

    def nominate(self, who, megawatts):
        nomination = {"participant": who, "from": "A", "to": "B", "megawatts": megawatts}
        return self.ask(who, "PUT", self.path + "/nominations", {"nominations": [nomination]})

    def transfer(self, who, receiver, megawatts):
        terms = {
            "id": f"{self.year}-{megawatts}",
            "participant": who,
            "receiver": receiver,
            "from": "A",
            "to": "B",
        }
        days = {"first_day": self.day, "last_day": self.day, "megawatts": megawatts}
        return self.ask(who, "POST", "/v1/rights/transfers", terms | days)

    def held(self, who):
        """In the day's first hour."""
        moment = f"{self.year}-03-01T23:30"
        holdings = self.ask(who, "GET", "/v1/rights").json()["holdings"]
        return [(h["free"], h["offered"], h["nominated"]) for h in holdings if h["start"] < moment < h["end"]]


@pytest.fixture
def year(tso):
    return Year(tso)


def test_volumes_and_prices_are_public_and_the_bill_is_private(year):
    published = call(year.tso, "GET", year.first, token=None).json()
    assert (published["volumes"], published["prices"]) == ({"A>B": [40]}, {"A>B": [2]})
    assert "ann" not in str(published)
    hours = (datetime(year.year + 1, 1, 1) - datetime(year.year, 1, 1)).days * 24
    assert [b["amount"] for b in year.ask("ann", "GET", year.first + "/statement").json()["balances"]] == [
        -80 * hours
    ]
    assert year.ask("bob", "GET", year.first + "/statement?role=participant&name=ann").json()["lines"] == []
    assert year.ask("bob", "GET", year.first + "/bids").json()["bids"] == []
    assert (
        year.ask("ann", "POST", year.first + "/bids", {"bids": [wish("late", "ann", 1, 9)]}).status_code
        == 409
    )


def test_a_later_auction_respects_what_is_sold_and_takes_rights_back(year):
    month = year.sale("month", year.day[:7], fraction=0.7)
    year.ask("ann", "POST", month + "/bids", {"bids": [wish("back", "ann", 10, 3, side="sell")]})
    assert year.held("ann") == [(30, 10, 0)]
    year.ask("bob", "POST", month + "/bids", {"bids": [wish("b", "bob", 99, 5)]})
    assert call(year.tso, "POST", month + "/run").json()["prices"] == {"A>B": [5]}
    assert (year.held("ann"), year.held("bob")) == ([(30, 0, 0)], [(40, 0, 0)])
    day = year.sale("day", year.day)
    year.ask("bob", "POST", day + "/bids", {"bids": [wish("d", "bob", 99, 1, period=2)]})
    assert call(year.tso, "POST", day + "/run").json()["volumes"] == {"A>B": [0, 30]}


def test_a_transfer_takes_effect_once(year):
    for _ in range(2):
        year.transfer("ann", "bob", 15).raise_for_status()
    assert (year.held("ann"), year.held("bob")) == ([(25, 0, 0)], [(15, 0, 0)])


def test_using_more_than_is_held_is_refused_with_the_reason_and_changes_nothing(year):
    year.nominate("ann", 25).raise_for_status()
    month = year.sale("month", year.day[:7])
    offers = [wish("fine", "ann", 5, 1), wish("over", "ann", 16, 1, side="sell")]
    for refusal in (
        year.nominate("ann", [10, 41]),
        year.nominate("bob", 1),
        year.transfer("ann", "bob", 16),
        year.ask("ann", "POST", month + "/bids", {"bids": offers}),
        year.ask("bob", "POST", month + "/bids", {"bids": [wish("none", "bob", 1, 1, side="sell")]}),
    ):
        assert refusal.status_code == 422
        assert "would lack 1 MW of free options on A>B" in refusal.json()["detail"]
    assert (year.held("ann"), year.held("bob")) == ([(15, 0, 25)], [])
    assert call(year.tso, "GET", month + "/bids").json()["bids"] == []


@pytest.mark.parametrize("closed_by", ["clock", "operator"])
def test_a_late_nomination_is_refused_and_changes_nothing(year, closed_by):
    year.nominate("ann", 25).raise_for_status()
    if closed_by == "clock":
        gate = datetime.now(UTC) + timedelta(hours=3)
        call(year.tso, "PUT", f"{year.path}?closes_at={gate:%FT%TZ}", year.terms).raise_for_status()
    else:
        call(year.tso, "POST", year.path + "/nomination-closure").raise_for_status()
    for refusal in (year.nominate("ann", 5), year.transfer("ann", "bob", 5)):
        assert (refusal.status_code, "have closed" in refusal.json()["detail"]) == (409, True)
    assert year.held("ann") == [(15, 0, 25)]


def test_an_id_belongs_to_its_participant(year):
    month = year.sale("month", year.day[:7], fraction=0.7)
    for who, own in (("ann", wish("1", "ann", 10, 3, side="sell")), ("bob", wish("1", "bob", 99, 5))):
        stored = [year.ask(who, "POST", month + "/bids", {"bids": [own]}).json()["stored"] for _ in range(2)]
        assert stored == [1, 0]
    assert call(year.tso, "DELETE", month + "/bids/1").status_code == 409
    assert year.ask("bob", "DELETE", month + "/bids/1?participant=ann").json() == {"cancelled": 1}
    assert year.held("ann") == [(30, 10, 0)]
    year.ask("bob", "POST", month + "/bids", {"bids": [wish("1", "bob", 99, 5)]}).raise_for_status()
    call(year.tso, "POST", month + "/run").raise_for_status()
    assert year.ask("bob", "GET", month + "/bids").json()["accepted"] == {"1": 40}
    assert call(year.tso, "GET", month + "/bids").json()["accepted"] == {"1": 10, "bob/1": 40}


@pytest.mark.parametrize("name", [" ", "Ann", "b ob"])
def test_a_name_that_could_be_mistaken_is_refused(year, name):
    month = year.sale("month", year.day[:7])
    nomination = {"participant": name, "from": "A", "to": "B", "megawatts": 0}
    sides = {"payer": {"role": "tso", "name": "default"}, "payee": {"role": "participant", "name": "ANN"}}
    for refusal in (
        call(year.tso, "POST", month + "/bids", {"bids": [wish("x", name, 1, 1)]}),
        call(year.tso, "PUT", year.path + "/nominations", {"nominations": [nomination]}),
        call(year.tso, "POST", year.first + "/corrections", {"id": "c", "amount": 1, "reason": "r"} | sides),
        year.transfer("ann", name, 1),
        year.transfer("ann", "nobody", 1),
    ):
        assert refusal.status_code == 422
    assert year.held("ann") == [(40, 0, 0)]


def test_nominations_are_private_until_they_close(year):
    def public():
        call(year.tso, "PUT", year.path + "/domain", {"regions": [region("AB", *ROWS)]})
        doors = ("/long-term-use", "/domain", "/domain/indicators")
        return [call(year.tso, "GET", year.path + door, token=None).json() for door in doors]

    before = public()
    year.nominate("ann", 20).raise_for_status()
    assert public() == before
    call(year.tso, "POST", year.path + "/nomination-closure").raise_for_status()
    use, domain, _ = public()
    assert use["nominated"] == [{"from": "A", "to": "B", "megawatts": [20, 20]}]
    assert {row["ram"] for row in domain["regions"][0]["constraints"] if row["id"] == "out"} == {40}


def test_a_day_from_rights_to_every_statement(tmp_path):
    """Line 1-3 takes 2/3 of an exchange. Its margin of 270 MW allows 405, of which 60 are nominated."""
    orders = {
        "1": [sell("s", 900, 10, participant="hydro")],
        "2": [],
        "3": [sell("s", 900, 50, participant="gas"), buy("b", 700, 99, participant="city")],
    }
    case = market(
        orders, bids=[bid("move", "1", "3", 5, 60)], zones=[{"id": z, "exchange": "one"} for z in "123"]
    )
    calculation = {"grid": "g", "rules": {"min_ram": 0, "contingencies": "none"}}
    border, sale = {"from": "1", "to": "3"}, "/v1/rights-auctions/june"
    with up(saved(tmp_path, case), tmp_path / "state") as day:
        tso, px, coordinator = services = [day.service(role) for role in ("tso", "px", "coordinator")]
        wishes = [wish("a", "ann", 100, 1, **border), wish("b", "bob", 20, 1, **{"from": "3", "to": "1"})]
        used = [
            {"participant": "ann", **border, "megawatts": 80},
            {"participant": "bob", "from": "3", "to": "1", "megawatts": 20},
        ]
        for request in (
            ("PUT", "/v1/grids/g", triangle().encode()),
            ("POST", "/v1/forecasts/month/2026-06/calculation", calculation),
            ("PUT", sale, {"horizon": "month", "delivery": "2026-06"}),
            ("POST", sale + "/bids", {"bids": wishes}),
            ("POST", sale + "/run"),
            ("POST", day.path + "/domain/calculation", calculation),
            ("PUT", day.path + "/nominations", {"nominations": used}),
        ):
            call(tso, *request).raise_for_status()
        assert call(px, "POST", day.path + "/settlement").status_code in (404, 409)
        assert day.run()["state"] == "published"
        result = call(coordinator, "GET", day.path + "/result").json()
        assert result["net_positions"]["1"] == pytest.approx([345])
        allocations = call(tso, "GET", day.path + "/domain").json()["regions"][0]["lta"]
        assert {a["from"]: a["capacity"] for a in allocations} == {"1": [100 - 80 + 20], "3": [20 - 20 + 80]}
        assert len(call(tso, "GET", day.path + "/schedules").json()["nominations"]) == 2
        eventually(lambda: call(px, "GET", day.path).json()["state"] == "firm")

        received = Counter()
        for service, body in zip(services, ({"result": result}, None, None), strict=True):
            first, again = (call(service, "POST", day.path + "/settlement", body).json() for _ in range(2))
            assert first == again
            assert sum(round(100 * line["amount"]) for line in first["lines"]) == 0
            received.update({b["name"]: b["amount"] for b in first["balances"] if b["role"] == "participant"})
        assert received == {"hydro": 3400, "gas": 18_000, "city": -35_000, "trader": -200, "ann": 20 * 40}
        assert call(tso, "GET", day.path + "/congestion-income", token=None).json()["total"] == 345 * 40

        hydro = call(px, "POST", "/v1/tokens", {"participant": "hydro"}).json()["token"]
        sides = {
            "payer": {"role": "exchange", "name": "one"},
            "payee": {"role": "participant", "name": "hydro"},
        }
        correction = {"id": "c", **sides, "amount": 1.5, "reason": "=meter"}
        codes = [
            call(px, "POST", day.path + "/corrections", correction | own).status_code
            for own in ({}, {}, {"amount": 2})
        ]
        assert codes == [201, 201, 409]
        rows = call(px, "GET", day.path + "/statement", token=hydro, Accept="text/csv").text.splitlines()
        assert [row.split(",")[3:] for row in rows[1:]] == [
            ["energy", "3400.00", ""],
            ["correction", "1.50", "'=meter"],
        ]

        lengths = dict.fromkeys(["1-2-1", "2-3-1", "1-3-1"], 10)
        transit = call(
            tso, "POST", "/v1/compensation", {"auctions": [day.auction], "lengths": lengths}
        ).json()
        assert transit["shares"] == pytest.approx({"1": 0, "2": 1, "3": 0})
