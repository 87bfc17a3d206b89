"""Futures. A contract is named `zone/load/delivery`, such as `NO1/base/2027-Q2` or `NO1>SE3/peak/2027`."""

from collections.abc import Mapping, Sequence
from datetime import date

from fmc._clients.base import Client, Form, query
from fmc_lib.connection import route
from fmc_schemas import Statement
from fmc_schemas.continuous import BookView
from fmc_schemas.futures import (
    Contract,
    Contracts,
    FuturesOrder,
    FuturesOrderState,
    FuturesOrderStates,
    FuturesPosition,
    FuturesPositions,
    FuturesTrade,
    FuturesTrades,
    GivenPrices,
    SettlementPrices,
    TradingDay,
    TradingDays,
)
from fmc_schemas.money import AccountRole, Correction


def _contract(name: str, *segments: str) -> str:
    """The exchange says what is wrong with a name that lacks a part."""
    return route("contracts", *[*name.rsplit("/", 2), "-", "-"][:3], *segments)


def _day(day: date, *segments: str) -> str:
    return route("futures", "days", day.isoformat(), *segments)


class ExchangeFutures(Client):
    def contracts(self) -> list[Contract]:
        """Those that have had an order or a price, until they cascade or settle."""
        return self._connection.call("GET", route("contracts"), Contracts).contracts

    def contract(self, contract: str) -> Contract:
        return self._connection.call("GET", _contract(contract), Contract)

    def futures_book(self, contract: str, *, depth: int | None = None) -> BookView:
        return self._connection.call("GET", _contract(contract, "book") + query(depth=depth), BookView)

    def futures_trades(
        self, contract: str, *, after: int | None = None, limit: int | None = None
    ) -> list[FuturesTrade]:
        path = _contract(contract, "trades") + query(after=after, limit=limit)
        return self._connection.call("GET", path, FuturesTrades).trades

    def submit_futures_order(self, contract: str, order: FuturesOrder) -> FuturesOrderState:
        """Sent again, it changes nothing, and tells how it stands."""
        return self._connection.call("POST", _contract(contract, "orders"), FuturesOrderState, order)

    def cancel_futures_order(self, order_id: str, *, participant: str | None = None) -> FuturesOrderState:
        path = route("futures", "orders", order_id) + query(participant=participant)
        return self._connection.call("DELETE", path, FuturesOrderState)

    def futures_orders(
        self, *, participant: str | None = None, resting: bool = False
    ) -> list[FuturesOrderState]:
        path = route("futures", "orders") + query(participant=participant, resting=resting)
        return self._connection.call("GET", path, FuturesOrderStates).orders

    def futures_positions(self, *, participant: str | None = None) -> list[FuturesPosition]:
        path = route("futures", "positions") + query(participant=participant)
        return self._connection.call("GET", path, FuturesPositions).positions

    def settle_futures(self, day: date, prices: Mapping[str, float] | None = None) -> TradingDay:
        """`prices` are the settlement prices that the operator sets itself."""
        return self._connection.call(
            "PUT", _day(day), TradingDay, SettlementPrices(prices=dict(prices or {}))
        )

    def trading_days(self, *, since: date | None = None, until: date | None = None) -> list[TradingDay]:
        return self._connection.call(
            "GET", route("futures", "days") + query(since=since, until=until), TradingDays
        ).days

    def give_day_ahead_prices(self, zone: str, day: date, prices: Sequence[float | None]) -> None:
        """For a day that has no published prices, and holds a final settlement up."""
        given = GivenPrices.model_construct(prices=list(prices))
        self._connection.call("PUT", route("futures", "prices", zone, day.isoformat()), GivenPrices, given)

    def futures_statement(
        self, day: date, *, role: AccountRole | None = None, name: str | None = None
    ) -> Statement:
        return self._connection.call("GET", _day(day, "statement") + query(role=role, name=name), Statement)

    def futures_statement_file(
        self,
        day: date,
        form: Form,
        *,
        role: AccountRole | None = None,
        name: str | None = None,
        table: str | None = None,
    ) -> bytes:
        return self._file(_day(day, "statement"), form, role=role, name=name, table=table)

    def correct_futures(self, day: date, correction: Correction) -> Statement:
        return self._connection.call("POST", _day(day, "corrections"), Statement, correction)
