"""One day's shared book, with each change on disk before anyone hears of it."""

import threading
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fmc_coordinator.intraday import _store as store
from fmc_coordinator.intraday._book import SharedBook
from fmc_coordinator.intraday._entries import ENTRY_NOTE, Entry, Standing
from fmc_lib import clock
from fmc_lib.errors import Conflict, NotYet
from fmc_lib.matching import Unroutable
from fmc_lib.service import AuditLog
from fmc_lib.solver import SolverFailed
from fmc_lib.storage import Database, Lease
from fmc_schemas import Auction, Network
from fmc_schemas.continuous import Halts
from fmc_schemas.shared_book import Batch, Reports


def is_closed(auction: Auction, standing: Standing) -> bool:
    return standing.regime.closed_through == auction.periods


def is_done(auction: Auction, standing: Standing) -> bool:
    """Nothing is left to do for the day, unless it is opened or another auction comes."""
    if standing.opening or standing.trades > standing.confirmed_trades:
        return False
    return is_closed(auction, standing) or not standing.opened


class Session:
    def __init__(
        self,
        day: str,
        auction: Auction,
        closing_minutes: float,
        database: Database,
        audit: AuditLog,
        lease: Lease,
    ) -> None:
        self.day, self.auction = day, auction
        self._database, self._audit, self._lease, self._term = database, audit, lease, lease.term
        self._closings = [start.timestamp() - 60 * closing_minutes for start in self.auction.period_starts()]
        self._lock = threading.RLock()
        self._book: SharedBook | None = None
        self.steering = threading.Lock()

    @contextmanager
    def held(self) -> Iterator[SharedBook]:
        """The book as it is stored, with the contracts closed whose time has come."""
        with self._lock:
            if not self._lease.held:
                raise NotYet("this coordinator stands by")
            if self._term != self._lease.term:  # Another may have led meanwhile.
                self._book, self._term = None, self._lease.term
            book = self._book = self._book or self._loaded()
            due = bisect_right(self._closings, clock.now())
            if book.standing.opened and book.standing.by_clock and due > book.standing.regime.closed_through:
                self.restrict(book, due, book.standing.regime.halts)
            yield book

    def take(self, exchange: str, batch: Batch) -> Reports:
        with self.held() as book:
            standing, last = book.standing, book.standing.reports.get(exchange, 0)
            if batch.after > last:
                raise Conflict(
                    "the exchange holds reports that the coordinator has lost; restore its audit log"
                )
            if batch.number > standing.batches.get(exchange, 0):
                with self._entry(book, exchange=exchange, events=batch.events) as entry:
                    standing.batches[exchange] = batch.number
                    book.take(entry)
                own = [report for receiver, report in entry.reports if receiver == exchange]
                if batch.after == last and len(own) <= store.MOST_REPORTS:  # Then it lacks just these.
                    closed = is_closed(self.auction, standing)
                    return Reports(reports=own, latest=last + len(own), batch=batch.number, closed=closed)
        return self.reports(exchange, batch.after)

    def reports(self, exchange: str, after: int) -> Reports:
        with self.held() as book:
            latest, batch = book.standing.reports.get(exchange, 0), book.standing.batches.get(exchange, 0)
            closed = is_closed(self.auction, book.standing)
        if after >= latest:
            return Reports(reports=[], latest=latest, batch=batch, closed=closed)
        with self._database.reading() as connection:
            found = store.reports_after(connection, self.day, exchange, after, latest)
        return Reports(reports=found, latest=latest, batch=batch, closed=closed)

    def restrict(self, book: SharedBook, closed_through: int, halts: Halts) -> None:
        regime: dict[str, Any] = {"closed_through": closed_through, "halts": halts}
        try:
            regime["fixed_flows"] = book.flows_to_fix(closed_through, halts)
        except (Unroutable, SolverFailed) as error:  # Contracts must close all the same.
            regime["paused_because"] = f"the trades cannot be routed: {error}"
        self.change(book, regime)

    def change(
        self, book: SharedBook, regime: dict[str, Any], network: Network | None = None, **standing: Any
    ) -> None:
        """While the book is held."""
        with self._entry(book, network=network) as entry:
            for name, value in standing.items():
                setattr(book.standing, name, value)
            book.change(entry, book.standing.regime.model_copy(update=regime))

    @contextmanager
    def _entry(self, book: SharedBook, **given: Any) -> Iterator[Entry]:
        if self._audit.stuck:
            self._audit.flush()  # No trade may be made that the log could not hold.
        terms = None if book.standing.entries else self.auction
        at = clock.written(clock.now())
        entry = Entry(auction=self.day, terms=terms, at=at, standing=book.standing, **given)
        try:
            book.standing.entries += 1
            yield entry
            with self._database.writing() as connection:
                if not store.add(connection, entry):
                    raise NotYet("another coordinator has changed the book; try again")
        except BaseException:
            self._book = None  # It is ahead of what is stored, or may be.
            raise
        self._audit.note(self.day, ENTRY_NOTE, entry.model_dump_json().encode())

    def _loaded(self) -> SharedBook:
        with self._database.reading() as connection:
            if (latest := store.latest(connection, self.day)) is None:
                return SharedBook(self.auction, Standing())
            if not is_done(self.auction, latest.standing):
                self._audit.note(self.day, ENTRY_NOTE, latest.model_dump_json().encode())
            return store.load(connection, self.day, self.auction, latest.standing)
