"""Futures, as an exchange's participants, its operator and the public reach them."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Response

from fmc_lib.service import (
    OPERATOR,
    Trader,
    Whose,
    ZoneId,
    body,
    documented,
    party,
    path_id,
    reply,
    statement_routes,
)
from fmc_px.futures._contracts import Terms
from fmc_px.futures.service import FUTURES
from fmc_px.service import Exchange
from fmc_schemas.auction import FIRST_YEAR, LAST_YEAR
from fmc_schemas.continuous import BookView
from fmc_schemas.futures import (
    Contract,
    Contracts,
    FuturesOrder,
    FuturesOrderState,
    FuturesOrderStates,
    FuturesPositions,
    FuturesTrades,
    GivenPrices,
    SettlementPrices,
    TradingDay,
    TradingDays,
)

router = APIRouter(prefix="/v1")
Service = Annotated[Exchange, Depends(party)]
Day = Annotated[date, Path(ge=date(FIRST_YEAR, 1, 1), le=date(LAST_YEAR, 12, 31))]
_CONTRACT = "/contracts/{zone}/{load}/{delivery}"


def _terms(px: Service, zone: ZoneId, load: str, delivery: str) -> Terms:
    return px.futures.terms(zone, load, delivery)


Named = Annotated[Terms, Depends(_terms)]


@router.get("/contracts", **documented(None, Contracts))
def contracts_in_play(px: Service) -> Response:
    """Those that have had an order or a price, until they cascade or settle. Others are found by path."""
    return reply(Contracts(contracts=px.futures.listing()))


@router.get(_CONTRACT, **documented(None, Contract))
def contract(px: Service, terms: Named) -> Response:
    return reply(px.futures.contract(terms))


@router.get(_CONTRACT + "/book", **documented(None, BookView))
def contract_book(px: Service, terms: Named, depth: Annotated[int, Query(ge=1, le=1000)] = 10) -> Response:
    return reply(px.futures.view(terms, depth))


@router.get(_CONTRACT + "/trades", **documented(None, FuturesTrades))
def contract_trades(
    px: Service,
    terms: Named,
    after: Annotated[int, Query(ge=0, le=2**31 - 1)] = 0,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
) -> Response:
    """Oldest first, from the trade after the number `after`."""
    return reply(FuturesTrades(trades=px.futures.trades(terms, after, limit)))


@router.post(_CONTRACT + "/orders", **documented(FuturesOrder, FuturesOrderState, 201))
def submit_futures_order(
    px: Service, caller: Trader, terms: Named, order: Annotated[FuturesOrder, body(FuturesOrder)]
) -> Response:
    """U3. Harmless to repeat."""
    return reply(px.futures.submit(terms, caller, order), 201)


@router.get("/futures/orders", **documented(None, FuturesOrderStates))
def futures_orders(px: Service, whose: Whose, resting: bool = False) -> Response:
    return reply(FuturesOrderStates(orders=px.futures.orders(whose, resting)))


@router.delete("/futures/orders/{order}", **documented(None, FuturesOrderState))
def cancel_futures_order(px: Service, whose: Whose, order_id: Annotated[str, *path_id("order")]) -> Response:
    """What no longer rests stays as it is."""
    return reply(px.futures.cancel(whose, order_id))


@router.get("/futures/positions", **documented(None, FuturesPositions))
def futures_positions(px: Service, whose: Whose) -> Response:
    return reply(FuturesPositions(positions=px.futures.positions(whose)))


@router.get("/futures/days", **documented(None, TradingDays))
def trading_days(px: Service, since: date = date.min, until: date = date.max) -> Response:
    """M2: each day's settlement prices, and what cascaded, settled or was held."""
    return reply(TradingDays(days=px.futures.days(since, until)))


@router.put("/futures/days/{day}", dependencies=[OPERATOR], **documented(SettlementPrices, TradingDay))
def settle_trading_day(
    px: Service, day: Day, given: Annotated[SettlementPrices, body(SettlementPrices)]
) -> Response:
    """M6. Harmless to repeat."""
    return reply(px.futures.settle(day, given.prices))


@router.put("/futures/prices/{zone}/{day}", dependencies=[OPERATOR], **documented(GivenPrices, GivenPrices))
def give_prices(
    px: Service, zone: ZoneId, day: Day, given: Annotated[GivenPrices, body(GivenPrices)]
) -> Response:
    """For a day, or part of one, that has no published price."""
    px.futures.prices.give(zone, day, given.prices)
    return reply(given)


router.routes += statement_routes("/v1/futures/days/{auction}", FUTURES).routes
