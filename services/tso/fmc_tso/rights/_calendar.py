"""Auctions of rights that open by standing terms, and run at their closing time."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from fmc_lib import clock
from fmc_lib.ledger.duty import Chores
from fmc_lib.service import Party
from fmc_schemas.auction import TIME_ZONE
from fmc_schemas.rights import RightsTerms
from fmc_tso.rights._sales import Sales
from fmc_tso.settings import StandingTerms

_LETTERS = {"year": 4, "month": 7, "day": 10}  # of a day's date that name a delivery


class Calendar:
    def __init__(self, party: Party, standing: list[StandingTerms], sales: Sales) -> None:
        self._standing, self._sales, self._opened = standing, sales, set[str]()
        self._opening = Chores("open rights auction", self._unopened, self._open, party.stopping)
        self._running = Chores(
            "run rights auction", lambda: sales.due(clock.now()), sales.run, party.stopping
        )
        party.duties += [self._opening, self._running]

    def catch_up(self, moment: float) -> None:
        """So that what a request finds depends on when it came, and not on when the clock last ticked."""
        self._opening.work(self._unopened())
        self._running.work(self._sales.due(moment))

    def _unopened(self) -> list[str]:
        return [name for name, *_ in self._open_now() if name not in self._opened]

    def _open(self, name: str) -> None:
        for own, terms, closes_at in self._open_now():
            if own == name:
                self._sales.open_standing(name, terms, closes_at)
                self._opened.add(name)

    def _open_now(self) -> Iterator[tuple[str, RightsTerms, datetime]]:
        zone = ZoneInfo(TIME_ZONE)
        now = clock.moment().astimezone(zone)
        for own in self._standing:
            for ahead in range(own.open_days + 1):
                closes_at = datetime.combine(now.date() + timedelta(days=ahead), own.closes, zone)
                first = closes_at.date() + timedelta(days=own.days_before)
                delivery = first.isoformat()[: _LETTERS[own.horizon]]
                begins = date.fromisoformat((delivery + "-01-01")[:10])
                if first == begins and now < closes_at <= now + timedelta(days=own.open_days):
                    terms = RightsTerms(
                        horizon=own.horizon, delivery=delivery, product=own.product, fraction=own.fraction
                    )
                    yield f"{own.horizon}-{delivery}-{own.product}", terms, closes_at
