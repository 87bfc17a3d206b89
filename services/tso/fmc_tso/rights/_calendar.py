"""Auctions of rights that open by standing terms, and run at their closing time."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from fmc_lib import clock
from fmc_lib.jobs import ONCE, Job, Jobs
from fmc_schemas.auction import TIME_ZONE
from fmc_schemas.rights import RightsTerms
from fmc_tso.rights._sales import Sales
from fmc_tso.settings import StandingTerms

_LETTERS = {"year": 4, "month": 7, "day": 10}  # of a day's date that name a delivery


class Calendar:
    def __init__(self, standing: list[StandingTerms], sales: Sales, jobs: Jobs) -> None:
        self._standing, self._sales = standing, sales
        self._opening = jobs.add(Job("open an auction of rights", self._open_now, self._open, every=ONCE))
        self._running = jobs.add(Job("run an auction of rights", lambda: sales.due(clock.now()), sales.run))

    def catch_up(self, moment: float) -> None:
        """So that what a request finds depends on when it came, and not on when the clock last ticked."""
        self._opening.run_here(self._open_now())
        self._running.run_here(self._sales.due(moment))

    def _open(self, name: str) -> None:
        if opening := self._open_now().get(name):
            self._sales.open_standing(name, *opening)

    def _open_now(self) -> dict[str, tuple[RightsTerms, datetime]]:
        zone, found = ZoneInfo(TIME_ZONE), {}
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
                    found[f"{own.horizon}-{delivery}-{own.product}"] = terms, closes_at
        return found
