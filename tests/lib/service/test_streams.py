"""The event streams of continuous trading, as the typed clients and a plain reader see them."""

import time
from contextlib import ExitStack, closing, contextmanager

import httpx
import psutil
import pytest
from browsing import behind_a_prefix
from deployment import call, eventually, is_gone
from trading_day import trading_day

import fmc
from fmc_schemas.continuous import BookView, ContractPrices, Fills, OrderStates, PublicTrades, SessionStatus
from fmc_schemas.operations import Problem


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    with trading_day(tmp_path_factory.mktemp("streams")) as opened:
        yield opened


def awaited(messages, kind, fits=lambda _: True):
    return next(message for message in messages if isinstance(message, kind) and fits(message))


@contextmanager
def plain(service, path, **headers):
    with httpx.stream("GET", service["url"] + path, headers=headers, trust_env=False, verify=False) as answer:
        assert answer.headers["content-type"].startswith("text/event-stream")
        yield answer.iter_lines()


def test_a_zone_sees_what_can_reach_it_and_never_an_iceberg_s_hidden_part(day):
    day.enter("A", "wind", "sell", 777, 20, 1, peak=25)
    with (
        behind_a_prefix(day.services["B"]) as outside,
        fmc.ExchangeClient(outside) as anyone,
        closing(anyone.follow_intraday(day.id, "B", period=1)) as in_b,
        closing(day.hub.follow_intraday(day.id, "A", period=1)) as in_a,
    ):
        assert next(in_b).state == "open"
        assert next(in_b).model_dump() == {"bids": [], "asks": [{"price": 20, "quantity": 20}]}
        assert awaited(in_a, BookView).asks[0].quantity == 25
        day.enter("B", "city", "buy", 5, 30, 1)
        assert awaited(in_b, BookView).asks[0].quantity == 15
        (trade,) = awaited(in_a, PublicTrades, lambda news: news.trades).trades
        assert (trade.sell_zone, trade.buy_zone, trade.quantity, trade.price) == ("A", "B", 5, 20)
        assert awaited(in_a, ContractPrices, lambda news: news.contracts).contracts[0].average == 20


def test_a_reader_resumes_after_its_last_id(day):
    day.enter("A", "wind", "sell", 6, 40, 2)
    numbers = [day.enter("A", "town", "buy", size, 40, 2).fills[0].trade for size in (1, 2, 3)]
    # A browser comes again to the same address, so the header outranks the query.
    with plain(
        day.services["A"], day.path + "/zones/A/events?after=0", **{"Last-Event-ID": str(numbers[0])}
    ) as lines:
        assert next(line for line in lines if line.startswith("id: ")) == f"id: {numbers[2]}"
        assert [t.quantity for t in PublicTrades.model_validate_json(next(lines)[6:]).trades] == [2, 3]


def test_a_participant_hears_of_its_own_alone_until_its_token_is_revoked(day):
    name = "line\u2028break"
    with fmc.ExchangeClient(day.services["A"]["url"], day.A.issue_token(name)) as trader:
        with pytest.raises(fmc.ServiceError, match="cannot act for"):
            trader.follow_intraday_orders(day.id, participant="wind")
        own = trader.follow_intraday_orders(day.id)
        assert next(own).orders == []
        day.enter("A", name, "sell", 4, 50, 3)
        awaited(own, OrderStates, lambda news: news.orders[0].status == "resting")
        day.enter("B", "city", "buy", 4, 55, 3)
        assert [(f.participant, f.quantity, f.price) for f in awaited(own, Fills).fills] == [(name, 4, 50)]
        day.A.revoke_token(next(token.id for token in day.A.tokens() if token.name == name))
        with pytest.raises(fmc.ServiceError, match="does not know the token"):
            list(own)


def test_past_the_limit_a_stream_ends_at_once_and_its_client_loses_nothing(day):
    service, token = day.services["B"], day.B.issue_token("many")
    with ExitStack() as held, fmc.ExchangeClient(service["url"], token) as trader:
        for _ in range(10):
            next(held.enter_context(closing(trader.follow_intraday_orders(day.id))))
        assert "event: orders" in call(service, "GET", day.path + "/events", token=token).text
        own = held.enter_context(closing(trader.follow_intraday_orders(day.id)))
        day.enter("B", "many", "sell", 3, 50, 4)
        for size in (1, 2):
            day.enter("B", "city", "buy", size, 50, 4)
            assert [fill.quantity for fill in awaited(own, Fills).fills] == [size]


@pytest.mark.parametrize(
    ("path", "status"), [("Z/events", 404), ("A/events?period=25", 404), ("A/events?after=x", 422)]
)
def test_a_refusal_at_the_start_is_an_ordinary_error(day, path, status):
    assert call(day.services["A"], "GET", f"{day.path}/zones/{path}").status_code == status


def test_streams_end_with_their_service_and_an_exchange_tells_that_the_coordinator_is_away(day):
    direct, passed_on = day.hub.follow_intraday(day.id, "A"), day.A.follow_intraday(day.id, "A")
    assert isinstance(next(passed_on), SessionStatus)
    (coordinator := psutil.Process(day.services["hub"]["pid"])).terminate()
    began = time.monotonic()
    eventually(lambda: is_gone(coordinator))
    assert time.monotonic() - began < 9, "it waited for the stream until its patience ran out"
    with pytest.raises(fmc.ServiceError, match="does not answer"):
        list(direct)
    assert awaited(passed_on, Problem).status == 503
    assert awaited(day.A.follow_intraday_orders(day.id), OrderStates).orders
