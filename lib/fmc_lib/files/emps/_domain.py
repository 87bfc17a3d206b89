"""One day of one scenario's week, as flow-based constraints."""

from collections.abc import Mapping
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from fmc_lib.files import Hints, Sheet, Source, as_csv
from fmc_lib.files.emps._file import Constraints, opened
from fmc_lib.files.emps._reading import Reading, load_periods, longest_period, week_steps
from fmc_schemas import Auction, Constraint, Region, Zone
from fmc_schemas.auction import TIME_ZONE, periods_in_day
from fmc_schemas.parsing import validated

REGION = "EMPS"
CNE = "CNE "  # A constraint's id is this and its number.


def day_region(
    file: Constraints, scenario: int, week: int, auction: Auction, zones: Mapping[str, int]
) -> Region:
    """`zones` are the file's, under the names that they are to have."""
    source, by_period = file.source, load_periods(file.load_periods, file.reading, auction)
    steps = sorted(set(by_period))
    active, ram, ptdf = file.at(scenario, week, steps)
    ptdf, on = ptdf[:, list(zones.values())], active == 1
    for wrong, fault in (
        (~on & (active != 0), "Active is neither 0 nor 1"),
        (on & ~(np.abs(ram) <= 1e9), "ram is no number of MW"),
        (on & ~(np.abs(ptdf) <= 1 + 1e-6).all(axis=1), "a PTDF is not from -1 to 1"),
    ):
        for cne, step in np.argwhere(wrong)[:1]:
            place = f"{CNE}{cne + 1}, scenario {scenario}, week {week}, load period {steps[step] + 1}"
            raise source.fault(f"{place}: {fault}")
    if not on.all():
        source.note(
            f"left out: {(~on).any(axis=1).sum():,} CNEs in the load periods where they are not active"
        )
    if (ram[on] < 0).any():
        source.note("some margins are below 0, which the manual does not allow; they are kept")
    rows = [
        Constraint(
            id=f"{CNE}{cne + 1}",
            period=period,
            ram=float(ram[cne, step]),
            ptdf=dict(zip(zones, ptdf[cne, :, step].tolist(), strict=True)),
        )
        for period, step in enumerate(map(steps.index, by_period), 1)
        for cne in np.flatnonzero(on[:, step])
    ]
    return Region(id=REGION, zones=list(zones), constraints=rows)


def as_table(path: Path, hints: Hints, reading: Reading, scenario: int | None, week: int | None) -> Source:
    """The day of `hints`, as a table of PTDFs that can be imported together with other files."""
    with opened(path, reading) as file:
        source = file.source
        scenario, week = (
            _chosen(file, "scenario", scenario, file.scenarios),
            _chosen(file, "week", week, file.weeks),
        )
        if week > (file.last_flow_based_week or week):
            raise source.fault(
                f"week {week} is after the switch to NTCs, which follows week {file.last_flow_based_week}; "
                "the file holds none, so import them with --ntc"
            )
        auction = _day(file, hints.day)
        region = day_region(file, scenario, week, auction, file.zones)
    source.note(f"read: scenario {scenario}, week {week}, {auction.delivery_day:%A}; the rest is left out")
    rows = [(row.period or 0, row.id, [row.ram, *row.ptdf.values()]) for row in region.constraints]
    # A period without rows would be taken for a gap in the data, and be given its neighbours' rows.
    free = set(range(1, auction.periods + 1)) - {row.period for row in region.constraints}
    rows += [(period, "no active CNE", [1.0, *[0.0] * len(region.zones)]) for period in sorted(free)]
    starts = auction.period_starts()
    table = Sheet(
        ("start_utc", "region", "id", "ram", *(f"ptdf_{zone}" for zone in region.zones)),
        [(starts[period - 1], REGION, name, *numbers) for period, name, numbers in rows],
    )
    own = {"day": auction.delivery_day, "file_mtu": auction.mtu_minutes, "decimal": "."}
    return Source(
        source.name, as_csv(table), Hints(**own, mtu=hints.mtu, leave_out=hints.leave_out), source.notes
    )


def _chosen(file: Constraints, what: str, number: int | None, count: int) -> int:
    if number is None and count > 1:
        raise file.source.fault(f"it holds {count} {what}s; pick one with --{what}")
    return number or 1


def _day(file: Constraints, day: date | None) -> Auction:
    if day is None:
        steps = week_steps(file.load_periods, file.reading)
        if len(set(steps)) > 1 and steps != steps[: len(steps) // 7] * 7:
            raise file.source.fault("it holds no dates; give --day, whose weekday picks the day of the week")
        file.source.note("it holds no dates, so the case is for tomorrow; --day names another")
        day = date.today() + timedelta(days=1)
    minutes = longest_period(file.load_periods, file.reading)
    terms = {"delivery_day": day, "mtu_minutes": minutes, "periods": periods_in_day(day, TIME_ZONE, minutes)}
    return validated(Auction, terms | {"zones": [Zone(id=zone) for zone in file.zones]})
