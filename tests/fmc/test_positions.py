"""Positions over the whole of the demo's day, on services in this process."""

from contextlib import closing

import numpy as np
import pytest
from deployment import two_zones

import fmc
from fmc._clear import services_for
from fmc._day import Day
from fmc._example.day import play
from fmc._example.intraday import play_intraday, why_not_set_up
from fmc._local.host import temporary_host
from fmc._local.plan import plan_services
from fmc_schemas import Case
from fmc_schemas.continuous import PublicTrades

NOON, MORNING = 48, 32


@pytest.fixture(scope="module")
def day():
    case = fmc.example_case()
    with temporary_host(in_process=True) as host, services_for(host, case, with_rights=True) as played:
        play(played, case, print, print)
        played.story = play_intraday(played, case, print, stay_open=False)
        yield played


def at(positions, period):
    return {(p.zone, market): sold[period] for p in positions for market, sold in p.markets.items()}


def test_the_wind_farm_delivers_its_last_forecast(day):
    (own,) = fmc.positions(day.auction_id, day.parties, participant="cape-wind")
    forecast = 1600 * (40 + (42 - 40) * 3 / 8) / 100  # Between the middles of two hours.
    expected = {"day-ahead": forecast, "intraday auctions": -120, "continuous": -30}
    assert at([own], NOON) == pytest.approx({("North", market): sold for market, sold in expected.items()})
    assert own.megawatts[NOON] == pytest.approx(forecast - 150)
    assert "across the border" in day.story[1]
    assert day.story[-1].endswith("add up to 0.00 EUR.")


def test_who_carries_power_delivers_it_where_it_leaves(day):
    held = fmc.positions(day.auction_id, day.parties * 2, participant="meridian-trading")
    sent = {"nominations": 50, "price-difference bids": 150}
    signs = {"North": 1, "South": -1}
    assert at(held, MORNING) == pytest.approx({(z, m): signs[z] * sent[m] for z in signs for m in sent})


def test_all_positions_add_up_to_what_every_tso_has_scheduled(day):
    held = fmc.positions(day.auction_id, day.parties)
    assert held == fmc.positions(f"{day.auction_id}-intraday", day.parties)
    for tso in day.tsos.values():
        whole = tso.whole_schedules(day.auction_id)
        for zone, scheduled in whole.net_positions.items():
            nominated = sum(
                np.multiply(n.megawatts, (n.from_zone == zone) - (n.to_zone == zone))
                for n in whole.nominations
            )
            total = np.sum([own.megawatts for own in held if own.zone == zone], axis=0)
            assert total == pytest.approx(np.add(scheduled, nominated), abs=1e-4)


def test_a_participant_sees_its_own_alone(day):
    url = next(service.url for service in day.services if service.name == "px-North")
    operator = next(exchange for exchange, zones in day.exchanges.items() if "North" in zones)
    with fmc.ExchangeClient(url, operator.issue_token("cape-wind"), transport=day.transports[url]) as own:
        assert [position.participant for position in own.positions(day.auction_id)] == ["cape-wind"]
        with pytest.raises(fmc.ServiceError, match="cannot act for"):
            own.positions(day.auction_id, participant="fjord-hydro")


def test_a_stream_is_read_in_process_too(day):
    with closing(day.coordinator.follow_intraday(day.auction_id, "North")) as messages:
        trades = next(message for message in messages if isinstance(message, PublicTrades)).trades
    assert sum(trade.quantity for trade in trades) == 30


@pytest.mark.parametrize(
    "fault", [{"coordinator_url": None}, {"peer_token": "one-that-the-coordinator-lacks"}]
)
def test_the_demo_sees_that_an_exchange_cannot_reach_the_shared_book(fault):
    case = Case.model_validate(two_zones())
    with temporary_host(in_process=True) as host:
        services = plan_services(case).start(host, {"px": fault})
        with closing(Day(case, services, host.transports)) as bare:
            bare.load()
            assert "the exchange at" in why_not_set_up(bare)
