"""Standing instructions: the TSO calculates and publishes each day's domain, and its forecasts, by itself."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from zoneinfo import ZoneInfo

from fmc_lib import clock
from fmc_lib.errors import Conflict, Refusal
from fmc_lib.files.publications import period_ranges
from fmc_lib.service import Party
from fmc_lib.service.gates import Gates
from fmc_schemas import InvalidInput
from fmc_schemas.capacity import Calculation, Horizon, StandingForecast, StandingInstructions, Version
from fmc_schemas.operations import GateWarning, WarningKind
from fmc_tso.capacity._publications import Publications
from fmc_tso.capacity.forecasts import Forecasts, first_day
from fmc_tso.capacity.service import DEFAULT, Domains

_RETRY_SECONDS, _GRACE_SECONDS = 60.0, 10.0
_LETTERS: dict[Horizon, int] = {"year": 4, "month": 7, "d-2": 10}
_log = logging.getLogger(__name__)

# A domain's auction, or a forecast's horizon and delivery.
_Subject = tuple[str, str]


@dataclass(frozen=True)
class _Failure:
    reason: str
    at: float


class Standing:
    def __init__(self, party: Party, domains: Domains, forecasts: Forecasts) -> None:
        self._party, self._timetable = party, party.settings.timetable
        self._domains, self._forecasts = domains, forecasts
        self._stated = Publications(party.database, "instructions")
        self._working: dict[_Subject, tuple[threading.Thread, float]] = {}  # with when it began
        self._failures: dict[_Subject, _Failure] = {}
        self._lock = threading.Lock()
        self._next_look = 0.0
        self.gates = Gates(party, self._warnings)
        domains.last_chance = self._hurry
        party.duties.append(self._work_if_due)

    def state(self, instructions: StandingInstructions) -> Version:
        """They are tried first, on the shortest and the longest day."""
        if self._timetable is None:
            raise Conflict("standing instructions need the setting 'timetable'")
        days = self._timetable.extreme_days()
        if instructions.domain:
            for auction in days:
                self._domains.rehearse(auction, instructions.domain)
        for forecast in instructions.forecasts:
            self._forecasts.rehearse(forecast.horizon, forecast.calculation, days[0].delivery_day)
        with self._party.database.writing() as connection:
            version = self._stated.add(connection, DEFAULT, instructions)
        self._failures, self._next_look = {}, 0.0
        return version

    def instructions(self) -> StandingInstructions:
        return StandingInstructions.model_validate_json(self._stated.find(DEFAULT) or "{}")

    def _work_if_due(self) -> None:
        if self._timetable is None or 0 < self._next_look - clock.now() <= 1:
            return
        self._next_look = clock.now() + 1
        due = dict(self._due(self.instructions()))
        self._failures = {subject: own for subject, own in dict(self._failures).items() if subject in due}
        for subject, work in due.items():
            if not self._just_failed(subject):
                thread, _ = self._begin(subject, work)
                if not self._party.lease.held:  # A restore is replaying, and its next request may need this.
                    thread.join()

    def _just_failed(self, subject: _Subject) -> bool:
        failure = self._failures.get(subject)
        return failure is not None and clock.now() < failure.at + _RETRY_SECONDS

    def _due(self, instructions: StandingInstructions) -> Iterator[tuple[_Subject, Callable[[], object]]]:
        assert self._timetable
        for row in self.gates.coming() if instructions.domain else ():
            if row.closes_at - 60 * instructions.minutes_before_gate <= clock.now() and (
                work := self._domain_work(row.id, instructions)
            ):
                yield ("domain", row.id), work
        today = clock.moment().astimezone(ZoneInfo(self._timetable.time_zone)).date()
        owners = {zone.id: zone.tso for zone in self._timetable.zones if zone.tso}
        for own in instructions.forecasts:
            for delivery in _deliveries(own, today):
                if not self._forecasts.published.versions(f"{own.horizon}/{delivery}"):
                    terms = own.horizon, delivery, own.calculation
                    yield (
                        (own.horizon, delivery),
                        partial(self._forecasts.calculate, *terms, owners, only_first=True),
                    )

    def _domain_work(
        self, auction_id: str, instructions: StandingInstructions
    ) -> Callable[[], object] | None:
        calculation = self._calculation(auction_id, instructions)
        if calculation and not self._domains.published.versions(auction_id):
            return partial(self._domains.calculate, auction_id, calculation, only_first=True)
        return None

    def _calculation(self, auction_id: str, instructions: StandingInstructions) -> Calculation | None:
        auction = self._party.auctions.definition(auction_id)
        return instructions.domain if self._timetable and self._timetable.names(auction_id, auction) else None

    def _hurry(self, auction_id: str) -> None:
        """A TSO that was down until the gate gets a moment to calculate, before the default is taken."""
        work = self._domain_work(auction_id, self.instructions())
        if work and not self._just_failed(("domain", auction_id)):
            thread, began = self._begin(("domain", auction_id), work)
            thread.join(max(began + _GRACE_SECONDS - time.monotonic(), 0))

    def _begin(self, subject: _Subject, work: Callable[[], object]) -> tuple[threading.Thread, float]:
        """Each in a thread of its own, so that none holds up the clock or another day."""
        with self._lock:
            if subject not in self._working:
                thread = threading.Thread(
                    target=self._attempt, args=(subject, work), name="fmc-capacity", daemon=True
                )
                thread.start()
                self._working[subject] = thread, time.monotonic()
            return self._working[subject]

    def _attempt(self, subject: _Subject, work: Callable[[], object]) -> None:
        try:
            work()
            self._failures.pop(subject, None)
            _log.info("published by standing instructions: %s %s", *subject)
        except Exception as error:
            expected = isinstance(error, Refusal | InvalidInput)
            reason = str(error) if expected else "the service failed; its log has the cause"
            if subject not in self._failures or self._failures[subject].reason != reason:
                _log.error("cannot calculate %s %s: %s", *subject, error, exc_info=not expected)
            self._failures[subject] = _Failure(reason, clock.now())
        finally:
            with self._lock:
                del self._working[subject]

    def _warnings(self, auction_id: str) -> Iterator[GateWarning]:
        for kind, text in self._lacking(auction_id):
            yield GateWarning(party=self._party.settings.name, kind=kind, text=text)

    def _lacking(self, auction_id: str) -> Iterator[tuple[WarningKind, str]]:
        if self._party.auctions.definition(auction_id).intraday:
            return  # Its domain comes with its stage.
        failures = dict(self._failures)
        for (horizon, delivery), failure in failures.items():
            if horizon != "domain":
                yield "forecast_failed", f"forecast {horizon}/{delivery}: {failure.reason}"
        if versions := self._domains.published.versions(auction_id):
            if periods := list(versions[-1].fallback_periods):
                yield "fallback", f"the domain has a fallback in {period_ranges(periods)}"
            return
        instructions = self.instructions()
        due = self._party.auctions.row(auction_id).closes_at - 60 * instructions.minutes_before_gate
        if ("domain", auction_id) in failures:
            yield "calculation_failed", failures["domain", auction_id].reason
        elif self._calculation(auction_id, instructions) and clock.now() < due:
            return
        if self._domains.defaults.versions(DEFAULT):
            yield "default_domain", "no domain is published, so the default domain would be used"
        else:
            yield "no_domain", "no domain is published, and no default domain is stated"


def _deliveries(forecast: StandingForecast, today: date) -> list[str]:
    """Those that begin after today, and within its days."""
    days = (today + timedelta(days=n + 1) for n in range(forecast.days_before))
    names = {day.isoformat()[: _LETTERS[forecast.horizon]] for day in days}
    return sorted(name for name in names if first_day(forecast.horizon, name) > today)
