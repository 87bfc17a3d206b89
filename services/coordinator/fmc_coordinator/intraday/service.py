"""Continuous trading at the coordinator: a session for each day, its views, and its settlement."""

import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import timedelta

import sqlalchemy as sa

from fmc_coordinator.intraday import _store as store
from fmc_coordinator.intraday._entries import Entry
from fmc_coordinator.intraday._session import Session, is_closed, is_done
from fmc_coordinator.intraday._steering import Steering
from fmc_coordinator.intraday.tables import sessions
from fmc_coordinator.peers import Directory
from fmc_coordinator.settings import CoordinatorSettings
from fmc_lib import clock
from fmc_lib.errors import Conflict, Forbidden, NotFound, NotYet
from fmc_lib.jobs import Job, Jobs
from fmc_lib.ledger import COUPLING, ContinuousTrades, balances, entry, exact, transfer_entry
from fmc_lib.ledger.store import Ledger
from fmc_lib.service import Auctions, AuditLog, Caller, subject
from fmc_lib.service.market_views import INTRADAY
from fmc_lib.storage import Database, Lease, auctions
from fmc_schemas.continuous import (
    AnonymousOrder,
    BookView,
    ContinuousPositions,
    ContractPrices,
    Halts,
    Level,
    PublicTrades,
    SessionStatus,
    SessionTerms,
    order_faults,
)
from fmc_schemas.faults import refuse
from fmc_schemas.shared_book import Batch, Reports

_KEPT_SESSIONS = 4


class Intraday:
    def __init__(
        self,
        settings: CoordinatorSettings,
        database: Database,
        known: Auctions,
        audit: AuditLog,
        directory: Directory,
        lease: Lease,
        balanced_through: Callable[[str], int],
        jobs: Jobs,
    ) -> None:
        """`balanced_through` gives a day's last period that is balanced."""
        self._settings, self._database, self._auctions, self._audit = settings, database, known, audit
        self._lease, self._balanced_through, self._ledger = lease, balanced_through, Ledger(database)
        self._zones = {peer.name: peer.zones for peer in settings.exchanges}
        self._steering = Steering(directory.tsos, settings.confirm_seconds)
        self._sessions: dict[str, Session] = {}
        self._lock = threading.Lock()
        jobs.add(
            Job(
                "steer intraday trading",
                self._busy_days,
                self._tend,
                every=0.3,
                pauses=(0.3, 2),
                parallel=True,
                calls_peers=True,
            )
        )

    def open(self, day: str, terms: SessionTerms) -> None:
        auction, state = self._auctions.definition(day), self._auctions.state(day)
        if auction.intraday or state != "published":
            raise Conflict(f"continuous trading follows a published day-ahead auction, which {day!r} is not")
        with (session := self._session(day)).held() as book:
            if book.standing.opened and book.standing.by_clock != terms.by_clock:
                raise Conflict("the session has been opened with another by_clock")
            if not book.standing.opened:
                if terms.by_clock and self._is_over(day):
                    raise Conflict(
                        "every contract of this day has closed; to rehearse it, give by_clock: false"
                    )
                session.change(book, {}, opened=True, by_clock=terms.by_clock)
                if balanced := self._balanced_through(day):
                    session.restrict(book, balanced, book.standing.regime.halts)
        with suppress(NotYet):  # The status says why, and the job tries again.
            self._steer(session)

    def close(self, day: str) -> None:
        with (session := self._opened(day)).held() as book:
            if not is_closed(session.auction, book.standing):
                session.restrict(book, session.auction.periods, book.standing.regime.halts)
        with suppress(NotYet):  # The status says why, and the job tries again.
            self._steer(session)

    def halt(self, day: str, halts: Halts) -> None:
        session = self._opened(day)
        named = [*halts.zones, *(zone for own in halts.borders for zone in (own.from_zone, own.to_zone))]
        known = {zone.id for zone in session.auction.zones}
        refuse(f"unknown zone {zone!r}" for zone in named if zone not in known)
        with session.held() as book:
            session.restrict(book, book.standing.regime.closed_through, halts)

    def take(self, day: str, exchange: Caller, batch: Batch) -> Reports:
        zones, session = self._zones_of(exchange), self._opened(day)
        orders = (event for event in batch.events if isinstance(event, AnonymousOrder))
        refuse(fault for order in orders for fault in order_faults(order, session.auction, zones))
        return session.take(exchange.name, batch)

    def reports(self, day: str, exchange: Caller, after: int) -> Reports:
        self._zones_of(exchange)
        return self._opened(day).reports(exchange.name, after)

    def status(self, auction_id: str) -> SessionStatus:
        with (session := self._opened(auction_id)).held() as book:
            standing, regime = book.standing.model_copy(), book.standing.regime
        closed = is_closed(session.auction, standing)
        return SessionStatus(
            auction=auction_id,
            state="closed" if closed else "open",
            by_clock=standing.by_clock,
            closing_minutes=self._settings.closing_minutes,
            first_open_period=None if closed else regime.closed_through + 1,
            cross_zonal=not (closed or regime.paused_because),
            paused_because=regime.paused_because,
            halts=regime.halts,
            trades=standing.trades,
            confirmed_trades=standing.confirmed_trades,
        )

    def book(self, auction_id: str, zone: str, period: int, periods: int, depth: int) -> BookView:
        session = self._opened(auction_id, zone)
        if period + periods - 1 > session.auction.periods:
            raise NotFound(f"the day has {session.auction.periods} periods")
        with session.held() as book:
            sides = book.market.view(zone, period, periods, depth)
        bids, asks = ([Level(price=price, quantity=mw) for price, mw in side] for side in sides)
        return BookView(bids=bids, asks=asks)

    def prices(self, auction_id: str, zone: str) -> ContractPrices:
        self._opened(auction_id, zone)
        with self._database.reading() as connection:
            return ContractPrices(contracts=store.contract_prices(connection, auction_id, zone))

    def trades(self, auction_id: str, zone: str, after: int | None, limit: int) -> PublicTrades:
        self._opened(auction_id, zone)
        with self._database.reading() as connection:
            return PublicTrades(trades=store.public_trades(connection, auction_id, zone, after, limit))

    def positions(self, day: str) -> ContinuousPositions:
        auction = self._opened(day).auction
        sums = {zone.id: [0.0] * auction.periods for zone in auction.zones}
        with self._database.reading() as connection:
            for source, sink, first, periods, megawatts in store.moved(connection, day):
                for period in range(first - 1, first - 1 + periods):
                    for zone, sold in ((source, megawatts), (sink, -megawatts)):
                        sums[zone][period] = round(sums[zone][period] + sold, 1) + 0.0
        return ContinuousPositions(net_positions=sums)

    def settle(self, day: str) -> None:
        """Both sides of a trade have one price, so nothing is left for the TSOs but rounding."""
        with self._database.reading() as connection:
            latest, auction = store.latest(connection, day), self._auctions.definition(day)
            if not (latest and is_closed(auction, latest.standing)):
                raise Conflict(f"continuous trading for {day!r} has not closed")
            sides = ContinuousTrades[tuple[str, str]](auction)
            for own in store.all_trades(connection, day):
                sides.add((own.sell_zone, own.seller), ("exchange", own.seller), own.sell_zone, "sell", own)
                sides.add((own.buy_zone, own.buyer), ("exchange", own.buyer), own.buy_zone, "buy", own)
        lines = [line for book, trades in sides.grouped() for line in transfer_entry(*book, trades)]
        lines += entry("rounding", "rounding", {COUPLING: -balances(lines).get(COUPLING, exact(0))})
        self._ledger.settle(subject(day, INTRADAY), lines)

    def _zones_of(self, exchange: Caller) -> list[str]:
        if exchange.name not in self._zones:
            raise Forbidden("continuous trading needs each exchange to have a token of its own")
        return self._zones[exchange.name]

    def _session(self, day: str) -> Session:
        with self._lock:
            if day not in self._sessions:
                self._sessions[day] = Session(
                    day,
                    self._auctions.definition(day),
                    self._settings.closing_minutes,
                    self._database,
                    self._audit,
                    self._lease,
                )
            return self._sessions[day]

    def _opened(self, day: str, zone: str | None = None) -> Session:
        with (session := self._session(day)).held() as book:
            if not book.standing.opened:
                raise NotFound(f"continuous trading has not been opened for {day!r}")
        if zone is not None and all(own.id != zone or own.virtual for own in session.auction.zones):
            raise NotFound(f"there is no zone {zone!r}")
        return session

    def _is_over(self, day: str) -> bool:
        last = self._auctions.definition(day).period_starts()[-1]
        return last - timedelta(minutes=self._settings.closing_minutes) <= clock.moment()

    def _due_auctions(self) -> dict[str, list[str]]:
        """By day, the intraday auctions that are running, and then those that are about to."""
        soon = auctions.c.closes_at <= clock.now() + 60 * self._settings.pause_minutes
        due: dict[str, list[str]] = {}
        # Open ones are read first, so that none is missed as it begins to run.
        for name in reversed([*self._auctions.in_state("open", soon), *self._auctions.in_state("running")]):
            terms = self._auctions.definition(name).intraday
            if terms and self._auctions.state(terms.day_ahead) == "published":
                due.setdefault(terms.day_ahead, []).append(name)
        return due

    def _busy_days(self) -> list[str]:
        undone = self._database.values(sa.select(sessions.c.auction).where(sessions.c.done == sa.false()))
        busy = {*undone, *self._due_auctions(), *self._to_open()}
        with self._lock:
            for day in [day for day in self._sessions if day not in busy][:-_KEPT_SESSIONS]:
                del self._sessions[day]
        return sorted(busy)

    def _to_open(self) -> Iterable[str]:
        """On the timetable, today and tomorrow are opened as soon as they are published."""
        timetable = self._settings.timetable
        if timetable and timetable.intraday and timetable.intraday.continuous:
            for day in (str(clock.moment().date() + timedelta(days=n)) for n in (0, 1, 2)):
                if (
                    self._auctions.knows(day)
                    and not self._is_over(day)
                    and self._auctions.state(day) == "published"
                ):
                    yield day

    def _steer(self, session: Session) -> None:
        self._steering.steer(session, self._due_auctions().get(session.day, []))

    def _tend(self, day: str) -> None:
        with (session := self._session(day)).held() as book:
            standing = book.standing.model_copy()
        if not standing.opened and day in self._to_open():
            self.open(day, SessionTerms())
            return
        if is_closed(session.auction, standing) and not self._ledger.has(subject(day, INTRADAY)):
            self.settle(day)
        self._steer(session)
        if is_done(session.auction, standing):
            unchanged = sessions.c.auction == day, sessions.c.entries == standing.entries
            with self._database.writing() as connection:
                connection.execute(sessions.update().where(*unchanged).values(done=True))


def apply_released_note(connection: sa.Connection, note: str) -> None:
    store.add(connection, Entry.model_validate_json(note))
