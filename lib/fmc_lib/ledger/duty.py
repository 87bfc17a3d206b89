"""Settlement that nobody asks for: work that falls due by the clock, and is tried until it is done."""

import logging
import threading
from collections.abc import Callable, Iterable

import sqlalchemy as sa

from fmc_lib import clock
from fmc_lib.ledger.store import Ledger, subject
from fmc_lib.storage import Database, auctions

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.5, 300.0
_log = logging.getLogger(__name__)


class Chores:
    """A party's duty. The work has a thread of its own, so that it keeps no gate waiting."""

    def __init__(
        self, what: str, due: Callable[[], list[str]], do: Callable[[str], None], stopping: threading.Event
    ) -> None:
        self._what, self._due, self._do, self._stopping = what, due, do, stopping
        self._failed: dict[str, tuple[str, float, float]] = {}  # why, when, and the pause
        self._worker: threading.Thread | None = None

    def __call__(self) -> None:
        if not (self._worker and self._worker.is_alive()) and (
            names := list(filter(self._rested, self._due()))
        ):
            self._worker = threading.Thread(target=self.work, args=[names], name="fmc-chores", daemon=True)
            self._worker.start()

    def work(self, names: Iterable[str]) -> None:
        """Each fault is logged once, and keeps none of the others from being done."""
        for name in filter(self._rested, names):
            if self._stopping.is_set():
                return
            try:
                self._do(name)
            except Exception as error:
                known, _, pause = self._failed.get(name, (None, 0.0, _FIRST_PAUSE_SECONDS / 2))
                why = str(getattr(error, "orig", error)) or type(error).__name__
                self._failed[name] = why, clock.now(), min(2 * pause, _LONGEST_PAUSE_SECONDS)
                if why != known and not self._stopping.is_set():
                    _log.warning("cannot %s %r, and will try again: %s", self._what, name, why)
            else:
                self._failed.pop(name, None)

    def _rested(self, name: str) -> bool:
        _, when, pause = self._failed.get(name, (None, 0.0, 0.0))
        return not 0 <= clock.now() - when < pause


class Unsettled:
    """The auctions that ran by the clock, have reached one of `states`, and are not booked."""

    def __init__(self, database: Database, states: list[str], settle: Callable[[str], None]) -> None:
        self._database, self._ledger, self._settle = database, Ledger(database), settle
        self._ended = auctions.c.state.in_(states)
        self._count, self._waiting = 0, list[str]()

    def duty(self, stopping: threading.Event) -> Chores:
        return Chores("settle auction", self._due, self._book, stopping)

    def _due(self) -> list[str]:
        """These states are final, so there is nothing to look for until their count changes."""
        with self._database.reading() as connection:
            count = connection.execute(sa.select(sa.func.count()).where(self._ended)).scalar_one()
            if count == self._count:
                return list(self._waiting)
            timed = sa.select(auctions.c.id).where(self._ended, auctions.c.closes_at.is_not(None))
            ended = connection.scalars(timed.order_by(auctions.c.closes_at)).all()
        booked = self._ledger.subjects()
        self._count, self._waiting = count, [name for name in ended if subject(name) not in booked]
        return list(self._waiting)

    def _book(self, auction_id: str) -> None:
        if not self._ledger.has(subject(auction_id)):
            self._settle(auction_id)
        self._waiting.remove(auction_id)
