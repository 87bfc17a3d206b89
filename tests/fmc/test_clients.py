"""The clients against real services: tests/project/test_every_route.py sees only what they send."""

from datetime import UTC, datetime

import httpx
import pytest
from deployment import CHEAP, DEAR, order, saved, two_zones, up

import fmc
from fmc_schemas import Auction, Book, Case, PriceDifferenceBid

CASE = Case.model_validate(two_zones())


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    directory = tmp_path_factory.mktemp("clients")
    with up(saved(directory, two_zones()), directory / "state") as services:
        yield services


def client(kind, service, **options):
    return kind(service["url"], service["token"], **options)


def test_a_call_whose_answer_was_lost_takes_effect_once(day):
    class Deaf(httpx.HTTPTransport):
        def handle_request(self, request):
            super().handle_request(request).read()
            raise httpx.ReadTimeout("lost")

    px, book = day.service("px", CHEAP), Book(curve_orders=[order("late", "sell", 99, 1)])
    with client(fmc.ExchangeClient, px, transport=Deaf()) as deaf, pytest.raises(fmc.ServiceError) as lost:
        deaf.submit_orders(day.auction, CHEAP, book)
    with client(fmc.ExchangeClient, px) as exchange:
        assert exchange.cancel_order(day.auction, CHEAP, "late", idempotency_key="nøkkel\n") == 1
        assert (
            exchange.submit_orders(day.auction, CHEAP, book, idempotency_key=lost.value.idempotency_key) == 1
        )
        assert {o.id for o in exchange.orders(day.auction, CHEAP).curve_orders} == {"wind", "town"}


def test_an_exchanges_operator(day):
    with client(fmc.ExchangeClient, day.service("px", CHEAP)) as px:
        gate = datetime(2999, 1, 1, tzinfo=UTC)
        px.open_auction(
            "later", Auction(**{name: getattr(CASE, name) for name in Auction.model_fields}), closes_at=gate
        )
        assert (px.status("later").state, px.status("later").closes_at) == ("open", "2999-01-01T00:00:00Z")
        file = b"id;participant;period;side;price;quantity\na;house;1;sell;5;1,500\n"
        assert px.upload_orders("later", CHEAP, file, hints={"decimal": ","}, dry_run=True).stored == 0
        assert px.upload_orders("later", CHEAP, file, hints={"decimal": ","}).stored == 1
        assert px.orders("later", CHEAP).curve_orders[0].quantity == 1.5
        assert b"later" in px.messages("later")
        with fmc.ExchangeClient(day.service("px", CHEAP)["url"], px.issue_token("mill")) as mill:
            assert mill.caller().name == "mill"
            px.revoke_token(next(token.id for token in px.tokens() if token.name == "mill"))
            with pytest.raises(fmc.ServiceError) as refusal:
                mill.caller()
        assert refusal.value.status == 401
        assert "fmc_auctions" in px.metrics()


def test_a_run_and_its_publications(day):
    bid = {
        "id": "b",
        "participant": "house",
        "from": CHEAP,
        "to": DEAR,
        "period": 1,
        "quantity": 1,
        "price": 1,
    }
    with client(fmc.CoordinatorClient, day.service("coordinator")) as coordinator:
        coordinator.submit_bids(day.auction, [PriceDifferenceBid.model_validate(bid)])
        coordinator.replace_bids(day.auction, [PriceDifferenceBid.model_validate(bid | {"price": 2})])
        assert [bid.price for bid in coordinator.bids(day.auction)] == [2]
        assert coordinator.cancel_bid(day.auction, "b") == 1
        coordinator.run(day.auction)
        assert coordinator.wait(day.auction).welfare == pytest.approx(7000)
        assert CHEAP.encode() in coordinator.publication_file(day.auction, "csv")
        assert coordinator.result_file(day.auction, "xlsx").startswith(b"PK")
    with client(fmc.TsoClient, day.service("tso")) as tso:
        assert tso.status(day.auction).state == "firm"
        first = tso.domain_versions(day.auction)[0].version
        assert tso.domain(day.auction, version=first).links[0].id == "cable"
