"""The case that a grid gives, and a result's flows on that grid."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from zoneinfo import ZoneInfo

from fmc._verify import require_fit
from fmc_lib.arrays import Floats
from fmc_lib.files import listed
from fmc_lib.grid import Grid, Note
from fmc_schemas import Auction, Case, InvalidInput, Result
from fmc_schemas.auction import TIME_ZONE, periods_in_day
from fmc_schemas.capacity import CapacityRules
from fmc_schemas.parsing import validated
from fmc_tso.capacity import Situation, calculate
from fmc_tso.redispatch import GridDay
from fmc_tso.schedules import ScheduledDay, border_flows, scheduled_flows

_ANY = CapacityRules()


def capacity_case(
    grid: Grid, rules: CapacityRules, day: date | None, mtu_minutes: int, periods: int | None
) -> tuple[Case, list[str]]:
    if day is None and grid.shift_keys:
        day = min(key.start for key in grid.shift_keys).astimezone(ZoneInfo(TIME_ZONE)).date()
    day = day or date.today() + timedelta(days=1)
    periods = periods or periods_in_day(day, TIME_ZONE, mtu_minutes)
    terms = {"delivery_day": day, "mtu_minutes": mtu_minutes, "periods": periods}
    starts = validated(Auction, terms | {"zones": [{"id": zone} for zone in grid.zones]}).period_starts()
    capacity = calculate([grid] * periods, starts, rules)
    parts = {"format": "fmc-case/1", "zones": capacity.zones, "network": capacity.network}
    return validated(Case, terms | parts), capacity.notes


def _on_grid(grid: Grid, case: Case, result: Result, rules: CapacityRules = _ANY) -> ScheduledDay:
    require_fit(case, result)
    region = [zone.id for zone in case.zones if zone.id in grid.zones]
    if not region:
        raise InvalidInput(f"the case has none of the grid's zones, {listed(grid.zones)}; see --zones")
    rules = rules.model_copy(update={"region": region})
    return ScheduledDay([grid] * case.periods, case.period_starts(), rules, case.network, result)


def border_flows_of(grid: Grid, case: Case, result: Result) -> dict[str, list[float | None]]:
    return border_flows(_on_grid(grid, case, result))


def snapshots(
    grid: Grid, days: Sequence[tuple[Case, Result]], note: Note
) -> Iterator[tuple[Situation, Floats, float]]:
    """The flows of each day's periods; without any day, those of the grid as it is."""
    if not days:
        situation = Situation(grid, _ANY, (), (), _but_keys(note))
        yield situation, situation.flows[:, None], 1.0
    for case, result in days:
        for situation, _, flows in scheduled_flows(_on_grid(grid, case, result)):
            yield situation, flows, case.hours


def grid_day(grid: Grid, rules: CapacityRules, day: tuple[Case, Result] | None, note: Note) -> GridDay:
    """Without a day, the grid as it is, for one hour."""
    if day:
        return GridDay(scheduled_flows(_on_grid(grid, *day, rules), note), day[0].periods, day[0].hours)
    situation = Situation(grid, rules, (), (), _but_keys(note))
    return GridDay([(situation, [1], situation.flows[:, None])], 1, 1.0)


def _but_keys(note: Note) -> Note:
    """A grid that stays as it is shifts nothing."""
    return lambda text: None if "no generation" in text else note(text)
