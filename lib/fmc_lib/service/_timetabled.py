"""What the timetable calls for at every party: auctions that open, and periods whose time has come."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from fmc_lib import clock
from fmc_lib.jobs import Job, Jobs
from fmc_lib.ledger import period_spans
from fmc_lib.service._auctions import Auctions
from fmc_lib.storage import auctions as table
from fmc_lib.timetable import Timetable
from fmc_schemas import Auction

_LONGEST_ABSENCE_DAYS, _DAYS_AFTER_THE_GATE = 62, 3


class DayPeriod(NamedTuple):
    day: str
    period: int

    def __str__(self) -> str:
        return f"period {self.period} of {self.day}"


def add_opening(jobs: Jobs, auctions: Auctions, timetable: Timetable | None) -> Job[str]:
    def unopened() -> Iterator[tuple[str, Auction, datetime]]:
        if timetable is None:
            return
        for auction, closes_at in timetable.open_at(now := clock.moment()):
            if not auctions.knows(name := auction.delivery_day.isoformat()):
                yield name, auction, closes_at
        # Back after days, a party still joins tomorrow's auction. One that is new has missed nothing.
        for auction, closes_at in timetable.awaiting_delivery(now):
            if not auctions.knows(name := auction.delivery_day.isoformat()):
                before = [
                    str(auction.delivery_day - timedelta(days=n + 1)) for n in range(_LONGEST_ABSENCE_DAYS)
                ]
                if auctions.rows(table.c.id.in_(before)):
                    yield name, auction, closes_at
        # A party that had no part in the day-ahead auction has none in the rest of that day.
        for name, auction, closes_at in timetable.intraday_at(now):
            if not (auctions.knows(name) or any(auctions.misfits(auction))):
                yield name, auction, closes_at

    def open_all(_: str) -> None:
        for terms in unopened():
            auctions.open_if_new(*terms)

    return jobs.add(
        Job("open auctions", lambda: ["timetable"] if any(unopened()) else [], open_all, pauses=(0.5, 2))
    )


def periods_due(auctions: Auctions, state: str, minutes_before: float) -> Iterator[DayPeriod]:
    """Yields the periods that are near or under way, of the day-ahead auctions in `state` that had a gate."""
    now = clock.now()
    for day in auctions.in_state(state, table.c.closes_at > now - _DAYS_AFTER_THE_GATE * 86_400):
        if not (auction := auctions.definition(day)).intraday:
            for period, (start, end) in enumerate(period_spans(auction), 1):
                if start - 60 * minutes_before <= now < end:
                    yield DayPeriod(day, period)
