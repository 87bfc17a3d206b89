"""Standing instructions: the TSO calculates and publishes each day's domain, and its forecasts, by itself."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from fmc_lib import clock
from fmc_lib.errors import Conflict
from fmc_lib.files.publications import period_ranges
from fmc_lib.jobs import Job, Jobs
from fmc_lib.service import Auctions
from fmc_lib.storage import Database
from fmc_schemas.capacity import Calculation, Horizon, StandingForecast, StandingInstructions, Version
from fmc_schemas.operations import GateWarning, WarningKind
from fmc_tso.capacity._publications import Publications
from fmc_tso.capacity.forecasts import Forecasts, first_day
from fmc_tso.capacity.service import DEFAULT, Domains
from fmc_tso.settings import TsoSettings

_RETRY_SECONDS, _GRACE_SECONDS = 60.0, 10.0
_LETTERS: dict[Horizon, int] = {"year": 4, "month": 7, "d-2": 10}


class _Publication(NamedTuple):
    kind: Horizon | Literal["domain"]
    name: str  # A domain's auction, or a forecast's delivery.

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"


class Standing:
    def __init__(
        self,
        settings: TsoSettings,
        database: Database,
        known: Auctions,
        domains: Domains,
        forecasts: Forecasts,
        jobs: Jobs,
    ) -> None:
        self._name = settings.name
        self._timetable = settings.timetable
        self._database = database
        self._auctions = known
        self._domains, self._forecasts = domains, forecasts
        self._stated = Publications(database, "instructions")
        self._calculating = jobs.add(
            Job(
                "calculate",
                self._due,
                self._calculate,
                pauses=(_RETRY_SECONDS, _RETRY_SECONDS),
                parallel=True,
            )
        )
        domains.last_chance = self._hurry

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
        with self._database.writing() as connection:
            version = self._stated.add(connection, DEFAULT, instructions)
        self._calculating.end_pauses()
        return version

    def instructions(self) -> StandingInstructions:
        return StandingInstructions.model_validate_json(self._stated.find(DEFAULT) or "{}")

    def _due(self) -> Iterator[_Publication]:
        if self._timetable is None:
            return
        instructions = self.instructions()
        for row in self._auctions.coming() if instructions.domain else ():
            is_time = row.closes_at - 60 * instructions.minutes_before_gate <= clock.now()
            if is_time and self._calculation(row.id, instructions):
                yield _Publication("domain", row.id)
        today = clock.moment().astimezone(ZoneInfo(self._timetable.time_zone)).date()
        for forecast in instructions.forecasts:
            for delivery in _deliveries(forecast, today):
                if not self._forecasts.published.versions(f"{forecast.horizon}/{delivery}"):
                    yield _Publication(forecast.horizon, delivery)

    def _calculate(self, due: _Publication) -> None:
        assert self._timetable
        instructions = self.instructions()
        if due.kind == "domain":
            if calculation := self._calculation(due.name, instructions):
                self._domains.calculate(due.name, calculation, only_first=True)
            return
        owners = {zone.id: zone.tso for zone in self._timetable.zones if zone.tso}
        for forecast in (own for own in instructions.forecasts if own.horizon == due.kind):
            self._forecasts.calculate(due.kind, due.name, forecast.calculation, owners, only_first=True)

    def _calculation(self, auction_id: str, instructions: StandingInstructions) -> Calculation | None:
        """Returns the standing calculation, if it applies to the auction and that has no domain yet."""
        named = self._timetable and self._timetable.names(auction_id, self._auctions.definition(auction_id))
        return instructions.domain if named and not self._domains.published.versions(auction_id) else None

    def _hurry(self, auction_id: str) -> None:
        """A TSO that was down until the gate gets a moment to calculate, before the default is taken."""
        due = _Publication("domain", auction_id)
        if self._calculation(auction_id, self.instructions()):
            self._calculating.finish(due, _GRACE_SECONDS)

    def warnings(self, auction_id: str) -> Iterator[GateWarning]:
        for kind, text in self._lacking(auction_id):
            yield GateWarning(party=self._name, kind=kind, text=text)

    def _lacking(self, auction_id: str) -> Iterator[tuple[WarningKind, str]]:
        if self._auctions.definition(auction_id).intraday:
            return  # Its domain comes with its stage.
        failures = self._calculating.failures()
        for (horizon, delivery), failure in failures.items():
            if horizon != "domain":
                yield "forecast_failed", f"forecast {horizon}/{delivery}: {failure.reason}"
        if versions := self._domains.published.versions(auction_id):
            if periods := list(versions[-1].fallback_periods):
                yield "fallback", f"the domain has a fallback in {period_ranges(periods)}"
            return
        instructions = self.instructions()
        due = self._auctions.row(auction_id).closes_at - 60 * instructions.minutes_before_gate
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
