"""A trading day's settlement: cascade what begins, mark every position, and settle what has a final price.

A position's basis takes each margin as it was booked, so the cents of one day are made good on the next."""

from collections.abc import Callable, Mapping
from datetime import date, timedelta
from decimal import Decimal

import sqlalchemy as sa

from fmc_lib.ledger import Key, cents, entry, exact, total
from fmc_px.futures._book import RESTING, add_position, listed
from fmc_px.futures._contracts import Terms
from fmc_px.futures._prices import Missing
from fmc_px.futures.tables import contracts, orders, positions, trades
from fmc_schemas.futures import TradingDay
from fmc_schemas.money import Item, Line


def in_play(connection: sa.Connection) -> dict[str, float | None]:
    """The contracts that have not cascaded or settled, with their last settlement prices."""
    rows = connection.execute(
        sa.select(contracts).where(contracts.c.state == "open").order_by(contracts.c.name)
    )
    return {row.name: row.settlement_price for row in rows}


def has_begun(terms: Terms, day: date) -> bool:
    """By the evening before, the auction for its first day has been held."""
    return terms.first <= day + timedelta(days=1)


class Margins:
    def __init__(self, connection: sa.Connection, day: date, time_zone: str, exchange: Key) -> None:
        self._connection, self._day, self._time_zone, self._exchange = connection, day, time_zone, exchange
        self._prices: dict[str, float] = {}
        self._cascaded: dict[str, list[str]] = {}
        self.lines: list[Line] = []

    def settle(
        self, given: Mapping[str, float], after_trade: int, final: Callable[[Terms], Decimal]
    ) -> TradingDay:
        """A price is the operator's, or else the mean of the day's trades, or else the day's before."""
        standing = {name: price for name, price in in_play(self._connection).items() if price is not None}
        self._prices = standing | self._traded_prices(after_trade) | dict(given)
        for name in sorted({*in_play(self._connection), *given}):
            self._cascade(Terms.named(name, self._time_zone))
        finals, held = {}, {}
        for terms in (Terms.named(name, self._time_zone) for name in in_play(self._connection)):
            if has_begun(terms, self._day):
                try:
                    finals[terms.name] = self._settle_finally(terms, final(terms))
                    continue
                except Missing as missing:
                    if terms.last <= self._day + timedelta(days=1):
                        held[terms.name] = f"it waits for {missing}"
            if terms.name in self._prices:
                self._mark(terms, exact(self._prices[terms.name]), "variation margin")
        return TradingDay(
            day=self._day,
            prices={name: price for name, price in sorted(self._prices.items()) if name not in finals},
            cascaded=self._cascaded,
            final_prices=finals,
            held=held,
            turnover=total(line.amount for line in self.lines if line.amount > 0),
        )

    def _traded_prices(self, after_trade: int) -> dict[str, float]:
        sums: dict[str, tuple[Decimal, Decimal]] = {}
        for trade in self._connection.execute(sa.select(trades).where(trades.c.number > after_trade)):
            worth, megawatts = sums.get(trade.contract, (Decimal(0), Decimal(0)))
            sums[trade.contract] = (
                worth + exact(trade.price, trade.quantity),
                megawatts + exact(trade.quantity),
            )
        return {name: float(cents(worth / megawatts)) for name, (worth, megawatts) in sums.items()}

    def _cascade(self, terms: Terms) -> None:
        """Its parts take its positions over at its price. One that has no price of its own takes that too."""
        connection, price = self._connection, self._prices.get(terms.name)
        listed(connection, terms.name, settlement_price=price)
        if not has_begun(terms, self._day):
            return
        connection.execute(
            orders.update().where(RESTING, orders.c.contract == terms.name).values(status="expired")
        )
        if not (parts := terms.parts):
            return
        if price is not None:
            self._mark(terms, exact(price), "variation margin")
            for held in connection.execute(
                sa.select(positions).where(positions.c.contract == terms.name)
            ).all():
                costs = [exact(price) * held.tenths / 10 * part.hours for part in parts]
                costs[0] += Decimal(held.basis) - total(costs)
                for part, cost in zip(parts, costs, strict=True) if held.tenths else ():
                    add_position(connection, part.name, held.participant, held.tenths, cost)
            self._cascaded[terms.name] = [part.name for part in parts]
            for part in parts:
                self._prices.setdefault(part.name, price)
                listed(connection, part.name, state="open")
                self._cascade(part)
        self._retire(terms, state="cascaded")

    def _settle_finally(self, terms: Terms, price: Decimal) -> float:
        self._mark(terms, price, "final settlement")
        self._retire(terms, state="settled", final_price=float(price))
        return float(price)

    def _retire(self, terms: Terms, **columns: object) -> None:
        self._connection.execute(positions.delete().where(positions.c.contract == terms.name))
        listed(self._connection, terms.name, **columns)

    def _mark(self, terms: Terms, price: Decimal, item: Item) -> None:
        amounts: dict[Key, Decimal] = {}
        reasons = {}
        for held in self._connection.execute(
            sa.select(positions).where(positions.c.contract == terms.name)
        ).all():
            if margin := cents(price * held.tenths / 10 * terms.hours - Decimal(held.basis)):
                add_position(self._connection, terms.name, held.participant, 0, margin)
                amounts["participant", held.participant] = margin
                reasons[held.participant] = (
                    f"{held.tenths / 10:+.1f} MW for {terms.hours} h, at {float(price):.10g} EUR/MWh"
                )
        self.lines += [
            own.model_copy(update={"reason": reasons[own.name]}) if own.role == "participant" else own
            for own in entry(terms.name, item, amounts, self._exchange)
        ]
