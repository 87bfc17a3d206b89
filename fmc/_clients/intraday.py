"""Continuous trading, at the exchanges and the coordinator. A day goes by its day-ahead auction's id."""

from collections.abc import Generator
from typing import Any

from fmc._clients.base import Client, Form, query
from fmc_lib.connection import route
from fmc_schemas.continuous import (
    BookView,
    ContinuousOrder,
    ContinuousPositions,
    ContractPrice,
    ContractPrices,
    Fill,
    Fills,
    Halts,
    OrderState,
    OrderStates,
    PublicTrade,
    PublicTrades,
    SessionStatus,
    SessionTerms,
)
from fmc_schemas.money import AccountRole, Correction, Statement
from fmc_schemas.operations import Problem

_MARKET_EVENTS: dict[str, type[Any]] = {
    "status": SessionStatus,
    "book": BookView,
    "trades": PublicTrades,
    "prices": ContractPrices,
    "problem": Problem,
}
_OWN_EVENTS: dict[str, type[Any]] = {"orders": OrderStates, "fills": Fills, "problem": Problem}


def _day(auction_id: str, *segments: str, **parameters: object) -> str:
    return route("auctions", auction_id, "intraday", *segments) + query(**parameters)


class IntradayMarket(Client):
    def intraday_status(self, auction_id: str) -> SessionStatus:
        return self._connection.call("GET", _day(auction_id), SessionStatus)

    def intraday_book(
        self, auction_id: str, zone: str, period: int, *, periods: int = 1, depth: int | None = None
    ) -> BookView:
        """What an order in the zone could meet, from any zone."""
        path = _day(auction_id, "zones", zone, "book", period=period, periods=periods, depth=depth)
        return self._connection.call("GET", path, BookView)

    def intraday_prices(self, auction_id: str, zone: str) -> list[ContractPrice]:
        return self._connection.call(
            "GET", _day(auction_id, "zones", zone, "prices"), ContractPrices
        ).contracts

    def intraday_trades(
        self, auction_id: str, zone: str, *, after: int | None = None, limit: int | None = None
    ) -> list[PublicTrade]:
        """Those that follow the number `after`, or else the latest."""
        path = _day(auction_id, "zones", zone, "trades", after=after, limit=limit)
        return self._connection.call("GET", path, PublicTrades).trades

    def follow_intraday(
        self,
        auction_id: str,
        zone: str,
        *,
        period: int | None = None,
        periods: int = 1,
        depth: int | None = None,
        after: int | None = None,
    ) -> Generator[SessionStatus | BookView | PublicTrades | ContractPrices | Problem, None, None]:
        """The zone's market as it changes, until this is closed. The book comes only with a `period`."""
        terms = {"period": period, "periods": periods, "depth": depth, "after": after}
        return self._connection.events(_day(auction_id, "zones", zone, "events", **terms), _MARKET_EVENTS)

    def intraday_positions(self, auction_id: str) -> ContinuousPositions:
        return self._connection.call("GET", _day(auction_id, "positions"), ContinuousPositions)

    def settle_intraday(self, auction_id: str) -> Statement:
        return self._connection.call("POST", _day(auction_id, "settlement"), Statement)

    def intraday_statement(
        self, auction_id: str, *, role: AccountRole | None = None, name: str | None = None
    ) -> Statement:
        """As `statement`, for continuous trading."""
        return self._connection.call("GET", _day(auction_id, "statement", role=role, name=name), Statement)

    def intraday_statement_file(
        self,
        auction_id: str,
        form: Form,
        *,
        table: str | None = None,
        role: AccountRole | None = None,
        name: str | None = None,
    ) -> bytes:
        return self._file(_day(auction_id, "statement"), form, table=table, role=role, name=name)

    def correct_intraday(self, auction_id: str, correction: Correction) -> Statement:
        return self._connection.call("POST", _day(auction_id, "corrections"), Statement, correction)


class CoordinatorIntraday(IntradayMarket):
    def open_intraday(self, auction_id: str, *, by_clock: bool = True) -> SessionStatus:
        """Without `by_clock`, contracts stay open until `close_intraday`."""
        return self._connection.call("PUT", _day(auction_id), SessionStatus, SessionTerms(by_clock=by_clock))

    def close_intraday(self, auction_id: str) -> SessionStatus:
        return self._connection.call("POST", _day(auction_id, "closure"), SessionStatus)

    def halt_intraday(self, auction_id: str, halts: Halts) -> SessionStatus:
        """Replaces the earlier halts, so `Halts()` lifts them all."""
        return self._connection.call("PUT", _day(auction_id, "halts"), SessionStatus, halts)


class ExchangeIntraday(IntradayMarket):
    def submit_intraday_order(self, auction_id: str, order: ContinuousOrder) -> OrderState:
        """Its id makes it harmless to repeat, which also tells what became of a pending one."""
        return self._connection.call("POST", _day(auction_id, "orders"), OrderState, order)

    def cancel_intraday_order(
        self, auction_id: str, order_id: str, *, participant: str | None = None
    ) -> OrderState:
        path = _day(auction_id, "orders", order_id, participant=participant)
        return self._connection.call("DELETE", path, OrderState)

    def intraday_orders(
        self, auction_id: str, *, resting: bool = False, participant: str | None = None
    ) -> list[OrderState]:
        path = _day(auction_id, "orders", resting=resting, participant=participant)
        return self._connection.call("GET", path, OrderStates).orders

    def intraday_fills(
        self, auction_id: str, *, after: int | None = None, participant: str | None = None
    ) -> list[Fill]:
        path = _day(auction_id, "fills", after=after, participant=participant)
        return self._connection.call("GET", path, Fills).fills

    def follow_intraday_orders(
        self, auction_id: str, *, after: int | None = None, participant: str | None = None
    ) -> Generator[OrderStates | Fills | Problem, None, None]:
        """The caller's orders and then those that change, and its fills that follow the trade `after`."""
        path = _day(auction_id, "events", after=after, participant=participant)
        return self._connection.events(path, _OWN_EVENTS)
