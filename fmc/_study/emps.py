"""Scenarios whose domain is in EMPS's `ptdf_constraints.h5`, and their results in EMPS's own files."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow.parquet as pq

from fmc._study.messages import Emps, Scenario
from fmc_lib.files import listed, parse_file, read_source, zone_named
from fmc_lib.files.emps import REGION, Results, day_region, load_periods, opened
from fmc_schemas import Auction, Case, InvalidInput, Network
from fmc_schemas.parsing import validated

if TYPE_CHECKING:
    from fmc._study.folder import Folder


def expanded(scenario: Scenario) -> list[Scenario]:
    """One for each of the file's scenarios, which switches to NTCs when the file does."""
    if (emps := scenario.emps) is None:
        return [scenario]
    if scenario.domain or scenario.network != "flow-based":
        raise InvalidInput(f"scenario {scenario.name!r}: emps takes the place of domain and network")
    with opened(Path(emps.file), emps) as file:
        numbers = list(dict.fromkeys(emps.scenarios or range(1, file.scenarios + 1)))
        if max(numbers) > file.scenarios:
            raise file.source.fault(f"it has no scenario {max(numbers)}, but 1 to {file.scenarios}")
        ends = [scenario.ntc_after] if scenario.ntc_after else []
        if weeks := file.last_flow_based_week:
            ends.append(emps.first_day + timedelta(weeks=weeks, days=-1))
    return [
        scenario.model_copy(
            update={
                "name": f"{scenario.name}/{number}" if len(numbers) > 1 else scenario.name,
                "emps": emps.model_copy(update={"scenarios": [number]}),
                "ntc_after": min(ends, default=None),
            }
        )
        for number in numbers
    ]


def notes(emps: Emps) -> list[str]:
    with opened(Path(emps.file), emps) as file:
        return file.source.notes


def _week(emps: Emps, auction: Auction) -> int:
    if auction.delivery_day < emps.first_day:
        raise InvalidInput(f"{auction.delivery_day} is before the first_day of {emps.file}, {emps.first_day}")
    return (auction.delivery_day - emps.first_day).days // 7 + 1


def domain(emps: Emps, auction: Auction) -> Case:
    """The auction's day in the scenario, as a case with one region and no orders."""
    with opened(Path(emps.file), emps) as file:
        named = {name: zone_named(name, auction.zones) for name in file.zones}
        zones = {zone: file.zones[name] for name, zone in named.items() if zone}
        if len(zones) < len(named):
            lacking = listed([name for name, zone in named.items() if not zone] or list(named))
            raise file.source.fault(f"the case lacks a zone for each of {lacking}; set areas and area_names")
        region = day_region(file, emps.scenarios[0], _week(emps, auction), auction, zones)
    return validated(Case, dict(auction) | {"format": "fmc-case/1", "network": Network(regions=[region])})


def write_results(scenario: Scenario, cases: Mapping[str, Path], folder: "Folder") -> Iterator[str]:
    """Yields a note for each run that the files lack."""
    if (emps := scenario.emps) is None or not emps.write_results:
        return
    parts = {own.emps.scenarios[0]: own for own in expanded(scenario) if own.emps}
    days = []
    with opened(Path(emps.file), emps) as file:
        for stem, path in cases.items():
            try:
                auction = parse_file(Auction, read_source(path), "ignore")
                steps = load_periods(file.load_periods, emps, auction)
                days.append((_week(emps, auction), stem, auction.delivery_day, steps))
            except InvalidInput:
                yield f"scenario {scenario.name!r}: FBMC.h5 and FBMCStats.dat lack {stem!r}, which failed"
        switch = next(iter(parts.values()))
        days = sorted(own for own in days if switch.network_on(own[2]) != "ntc" and own[0] <= file.weeks)
        results = Results(file, list(parts), max((week for week, *_ in days), default=1))
    for number, part in parts.items():
        for week, in_week in groupby(days, lambda own: own[0]):
            cleared, rows = list[int](), list[tuple[str, int, float, float]]()
            for _, stem, _, steps in in_week:
                if table := folder.table(part.name, stem, "constraints"):
                    cleared += steps
                    rows += _rows(table, steps)
                else:
                    yield f"scenario {part.name!r}: FBMC.h5 and FBMCStats.dat lack {stem!r}, which failed"
            results.add_week(number, week, cleared, rows)
    folder.keep_emps(scenario.name, results.files(len({day for _, _, day, _ in days})))


def _rows(table: Path, steps: list[int]) -> Iterator[tuple[str, int, float, float]]:
    for row in pq.read_table(
        table, columns=["region", "id", "period", "flow_mw", "shadow_price"]
    ).to_pylist():
        if row["region"] == REGION:
            yield row["id"], steps[row["period"] - 1], row["flow_mw"], row["shadow_price"]
