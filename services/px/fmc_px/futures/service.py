"""Lists contracts, takes their orders, and settles each trading day."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

import sqlalchemy as sa

from fmc_lib import clock
from fmc_lib.errors import Conflict, Invalid, NotFound, NotYet
from fmc_lib.jobs import Job, Jobs
from fmc_lib.ledger.store import book_more, subject
from fmc_lib.service import Auctions, Caller
from fmc_lib.storage import Database, serialise
from fmc_px.futures import _book as book
from fmc_px.futures._contracts import Terms
from fmc_px.futures._margins import Margins, has_begun, in_play
from fmc_px.futures._prices import FinalPrices, Missing
from fmc_px.futures.tables import contracts, days, orders, positions, trades
from fmc_px.members.service import add_members, require_may_trade, suspended
from fmc_px.prices import DayPrices
from fmc_px.settings import ExchangeSettings
from fmc_schemas.continuous import BookView, offer_faults
from fmc_schemas.faults import refuse
from fmc_schemas.futures import (
    Contract,
    FuturesOrder,
    FuturesOrderState,
    FuturesPosition,
    FuturesTrade,
    TradingDay,
)

FUTURES = "the futures of"
_SECONDS_TO_AWAIT_PRICES = 600


class Futures:
    def __init__(
        self,
        settings: ExchangeSettings,
        database: Database,
        auctions: Auctions,
        prices: DayPrices,
        jobs: Jobs,
    ) -> None:
        self._settings, self._database, self._auctions = settings, database, auctions
        self._day_prices, self.prices = prices, FinalPrices(settings, database, auctions, prices)
        if settings.futures_settle_at:
            jobs.add(Job("settle the futures", self._due, self._settle_by_clock))

    def terms(self, zone: str, load: str, delivery: str) -> Terms:
        self.prices.legs(zone)
        return Terms(zone, load, delivery, self.prices.time_zone())

    def contract(self, terms: Terms) -> Contract:
        bought = sa.select(sa.func.sum(positions.c.tenths)).where(
            positions.c.contract == terms.name, positions.c.tenths > 0
        )
        with self._database.reading() as connection:
            row = connection.execute(sa.select(contracts).where(contracts.c.name == terms.name)).first()
            tenths, settled = connection.scalar(bought) or 0, _last_day(connection)
        known: dict[str, Any] = {
            name: getattr(row, name)
            for name in ("state", "last_price", "settlement_price", "final_price")
            if row
        }
        if known.get("state", "open") == "open":
            known["state"] = "closed" if self._why_closed(terms, settled) else "open"
        if known.get("final_price") is None and terms.hours:
            try:
                known["final_price"] = float(self.prices.final(terms))
            except Missing as missing:
                known["waiting_for"] = None if known["state"] == "open" else str(missing)
        known |= {"zone": terms.zone, "load": terms.load, "delivery": terms.delivery}
        return Contract(**known, hours=float(terms.hours), open_interest=int(tenths) / 10)

    def listing(self) -> list[Contract]:
        with self._database.reading() as connection:
            names = in_play(connection)
        time_zone = self.prices.time_zone()
        return [self.contract(Terms.named(name, time_zone)) for name in names]

    def submit(self, terms: Terms, caller: Caller, order: FuturesOrder) -> FuturesOrderState:
        if (name := order.participant or caller.participant) is None:
            raise Invalid([f"order {order.id!r}: the operator must name its participant"])
        caller.require_acts_for({name})
        refuse(offer_faults(order))
        order, own = order.model_copy(update={"participant": name}), orders.c.participant == name
        closed, this = self._why_closed(terms, None), sa.select(orders).where(own, orders.c.id == order.id)
        with self._trading() as connection:
            if not connection.execute(this).first():
                if closed := closed or _why_settled(terms, _last_day(connection)):
                    raise Conflict(f"{terms.name} is not traded: {closed}")
                require_may_trade(suspended(connection), {name})
                add_members(connection, {name})
                most = self._settings.max_resting_orders
                if (connection.scalar(sa.select(sa.func.count()).where(own, book.RESTING)) or 0) >= most:
                    raise Invalid([f"{name!r} has {most:,} resting orders, which is the limit"])
                if limit := self._settings.futures_position_limit:
                    book.require_within(connection, terms, name, order, limit)
                book.enter(connection, terms, name, order)
            (state,) = book.states(connection, connection.execute(this).all())
        if (state.contract, state.order) != (terms.name, order):
            raise Conflict(f"{name!r} has another order with the id {order.id!r}")
        return state

    def cancel(self, participant: str | None, order_id: str) -> FuturesOrderState:
        this = [orders.c.id == order_id, *([orders.c.participant == participant] if participant else [])]
        with self._trading() as connection:
            if len(found := connection.execute(sa.select(orders).where(*this)).all()) > 1:
                raise Conflict(f"several participants use the id {order_id!r}; say which with ?participant=")
            if not found:
                raise NotFound(f"there is no order {order_id!r}")
            connection.execute(orders.update().where(*this, book.RESTING).values(status="cancelled"))
            return book.states(connection, connection.execute(sa.select(orders).where(*this)).all())[0]

    def orders(self, participant: str | None, resting: bool) -> list[FuturesOrderState]:
        wanted = [book.RESTING] * resting + ([orders.c.participant == participant] if participant else [])
        with self._database.reading() as connection:
            return book.states(
                connection,
                connection.execute(sa.select(orders).where(*wanted).order_by(orders.c.number)).all(),
            )

    def view(self, terms: Terms, depth: int) -> BookView:
        if self._why_closed(terms, None):
            return BookView(bids=[], asks=[])
        with self._database.reading() as connection:
            return book.view(connection, terms.name, depth)

    def trades(self, terms: Terms, after: int, limit: int) -> list[FuturesTrade]:
        query = sa.select(trades).where(trades.c.contract == terms.name, trades.c.number > after)
        return book.public(self._database.rows(query.order_by(trades.c.number).limit(limit)))

    def positions(self, participant: str | None) -> list[FuturesPosition]:
        wanted = [positions.c.tenths != 0, *([positions.c.participant == participant] if participant else [])]
        rows = sorted(self._database.rows(sa.select(positions).where(*wanted)), key=lambda row: row[:2])
        time_zone = self.prices.time_zone()
        hours = cache(lambda name: float(Terms.named(name, time_zone).hours))
        return [
            FuturesPosition(
                participant=r.participant,
                contract=r.contract,
                megawatts=r.tenths / 10,
                hours=hours(r.contract),
            )
            for r in rows
        ]

    def days(self, since: date = date.min, until: date = date.max) -> list[TradingDay]:
        query = sa.select(days.c.report).where(days.c.day.between(since, until)).order_by(days.c.day)
        return [TradingDay.model_validate_json(report) for report in self._database.values(query)]

    def settle(self, day: date, given: Mapping[str, float]) -> TradingDay:
        """Days come in their order, and each once."""
        time_zone = self.prices.time_zone()
        priced = [Terms.named(name, time_zone) for name in given]
        for terms in priced:
            self.prices.legs(terms.zone)
        if self._settings.timetable and day > self._today():
            raise Conflict(f"{day} has not begun")
        finals = self._finals(day, priced, time_zone)

        def final(terms: Terms) -> Decimal:
            if isinstance(found := finals.get(terms.name, Missing("the next day's settlement")), Missing):
                raise found
            return found

        with self._trading() as connection:
            last = connection.execute(sa.select(days).order_by(days.c.day.desc()).limit(1)).first()
            if last and last.day >= day:
                stored = connection.scalar(sa.select(days.c.report).where(days.c.day == day))
                report = TradingDay.model_validate_json(stored) if stored else None
                if report is None or any(report.prices.get(name) != price for name, price in given.items()):
                    raise Conflict(f"the futures are settled up to {last.day}, and what is booked stays")
                return report
            over = connection.scalars(sa.select(contracts.c.name).where(contracts.c.state != "open"))
            refuse(f"prices: {name} has cascaded or settled" for name in over if name in given)
            refuse(f"prices: {terms.name} has no hours" for terms in priced if not terms.hours)
            margins = Margins(
                connection, day, time_zone, ("exchange", self._settings.exchange or self._settings.name)
            )
            report = margins.settle(given, last.last_trade if last else 0, final)
            last_trade = connection.scalar(sa.select(sa.func.max(trades.c.number))) or 0
            connection.execute(
                days.insert(), {"day": day, "last_trade": last_trade, "report": report.model_dump_json()}
            )
            book_more(connection, subject(day.isoformat(), FUTURES), margins.lines)
        return report

    def _finals(self, day: date, priced: list[Terms], time_zone: str) -> dict[str, Decimal | Missing]:
        """Looked up before the books are locked, as it may take calls to the coordinator."""
        with self._database.reading() as connection:
            queue = [*priced, *(Terms.named(name, time_zone) for name in in_play(connection))]
        finals: dict[str, Decimal | Missing] = {}
        for terms in (own for own in queue if has_begun(own, day)):
            queue += terms.parts
            try:
                finals[terms.name] = Missing("its parts") if terms.parts else self.prices.final(terms)
            except (Missing, NotFound) as missing:
                finals[terms.name] = Missing(str(missing))
        return finals

    @contextmanager
    def _trading(self) -> Iterator[sa.Connection]:
        with self._database.writing() as connection:
            serialise(connection, "futures")
            yield connection

    def _why_closed(self, terms: Terms, settled: date | None) -> str | None:
        if not terms.hours:
            return "it has no hours"
        auctions = self.prices.auctions().items()
        if any(
            terms.first <= day <= terms.last and self._auctions.state(name) != "open"
            for day, name in auctions
        ):
            return "a day-ahead auction for its delivery has closed"
        if self._settings.timetable and terms.first <= self._today():
            return "its delivery has begun"
        return _why_settled(terms, settled)

    def _today(self) -> date:
        return clock.moment().astimezone(ZoneInfo(self.prices.time_zone())).date()

    def _settle_by_clock(self, day: date) -> None:
        """A short outage of the coordinator delays it, rather than put off a final price until tomorrow."""
        began, time_zone = clock.now(), self.prices.time_zone()
        due = datetime.combine(day, self._settings.futures_settle_at or time.min, ZoneInfo(time_zone))
        if began < due.timestamp() + _SECONDS_TO_AWAIT_PRICES:
            self._finals(day, [], time_zone)
            if self._day_prices.was_unanswered_since(began):
                raise NotYet("the coordinator has not answered with the day-ahead prices")
        self.settle(day, {})

    def _due(self) -> list[date]:
        """Today once its time has come, and until then yesterday, in case the exchange was down."""
        now = clock.moment().astimezone(ZoneInfo(self.prices.time_zone()))
        at = self._settings.futures_settle_at
        day = now.date() - timedelta(days=bool(at and now.time() < at.replace(tzinfo=None)))
        with self._database.reading() as connection:
            last = _last_day(connection)
        return [day] if (last < day if last else day == now.date()) else []


def _last_day(connection: sa.Connection) -> date | None:
    last: date | None = connection.scalar(sa.select(sa.func.max(days.c.day)))
    return last


def _why_settled(terms: Terms, settled: date | None) -> str | None:
    return f"the settlement of {settled} has closed it" if settled and has_begun(terms, settled) else None
