"""Which runs a study is made of."""

import tomllib
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import get_args

from fmc._study import emps
from fmc._study.job import Job, Packed
from fmc._study.messages import BASE, Scenario, Scenarios
from fmc._study.siting import NODES, read_sited
from fmc_lib.files import FilePath, parse_file, read_source
from fmc_lib.grid import Grouping
from fmc_schemas import Auction, InvalidInput
from fmc_schemas.faults import refuse
from fmc_schemas.parsing import validated


def case_files(paths: Iterable[FilePath]) -> dict[str, Path]:
    """By stem. A directory stands for its JSON files."""
    found: dict[str, Path] = {}
    for given in map(Path, paths):
        if not given.exists():
            raise InvalidInput(f"{given}: there is no such file")
        for path in sorted(given.glob("*.json")) if given.is_dir() else [given]:
            stem = path.stem.encode(errors="replace").decode()
            if not found.setdefault(stem, path).samefile(path):
                raise InvalidInput(
                    f"{path} and {found[stem]} have the same stem, by which a study names its cases"
                )
    if not found:
        raise InvalidInput("the study has no case")
    return dict(sorted(found.items()))


def read_scenarios(path: Path) -> list[Scenario]:
    """TOML or JSON. The files that it names are relative to it."""
    source = read_source(path)
    if source.beginning().startswith("{"):
        listed = parse_file(Scenarios, source)
    else:
        try:
            listed = validated(Scenarios, tomllib.loads(source.text()))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise source.fault(str(error)) from None
        except InvalidInput as error:
            raise InvalidInput(f"{path}: {problem}" for problem in error.problems) from None
    return [_beside(scenario, path.parent) for scenario in listed.scenarios]


def _beside(scenario: Scenario, directory: Path) -> Scenario:
    files = {field: name for field in ("domain", "ntc_domain") if (name := getattr(scenario, field))}
    if own := scenario.emps:
        own = own.model_copy(update={"file": str(directory / own.file)})
    if grid := scenario.grid:
        named = {field: getattr(grid, field) for field in ("file", "zones", "sites", "split")}
        words = (None, NODES, *get_args(Grouping))
        grid = grid.model_copy(
            update={f: str(directory / name) for f, name in named.items() if name not in words}
        )
    return scenario.model_copy(
        update={"emps": own, "grid": grid} | {field: str(directory / name) for field, name in files.items()}
    )


def with_base(scenarios: Sequence[Scenario], overload_penalty: float | None) -> list[Scenario]:
    """The base is each case as it is, unless a scenario takes its name."""
    scenarios = [own for scenario in scenarios for own in emps.expanded(scenario)]
    counts = Counter(scenario.name for scenario in scenarios)
    refuse(f"two scenarios are named {name!r}" for name, count in counts.items() if count > 1)
    refuse(
        f"scenario {scenario.name!r}: there is no file {name}"
        for scenario in scenarios
        for name in (scenario.domain, scenario.ntc_domain)
        if name and "{" not in name and not Path(name).is_file()
    )
    refuse(
        f"scenario {own.name!r}: a grid gives the zones and the domain, so it takes no {field}"
        for own in scenarios
        for field in ("domain", "ntc_domain", "emps", "merge")
        if own.grid and getattr(own, field)
    )
    every = {BASE: Scenario(name=BASE)} | {scenario.name: scenario for scenario in scenarios}
    return [
        validated(Scenario, dict(own) | {"overload_penalty": own.overload_penalty or overload_penalty})
        for own in every.values()
    ]


def job_for(stem: str, path: Path, scenario: Scenario, time_limit: float) -> Job:
    if scenario.grid:
        sited = read_sited(scenario.grid).model_dump_json().encode()
        return Job(stem, scenario, time_limit, Packed.read(path), Packed.of(scenario.grid.file, sited))
    name = scenario.domain
    if scenario.emps or scenario.ntc_domain or (name and "{day}" in name):
        auction = parse_file(Auction, read_source(path), "ignore")
        day = auction.delivery_day
        if scenario.network_on(day) == "ntc":
            name = scenario.ntc_domain or name
        elif scenario.emps:
            content = emps.domain(scenario.emps, auction).model_dump_json(exclude_none=True).encode()
            return Job(stem, scenario, time_limit, Packed.read(path), Packed.of(scenario.emps.file, content))
        name = name and name.replace("{day}", day.isoformat())
    domain = Packed.read(Path(name.replace("{case}", stem))) if name else None
    return Job(stem, scenario, time_limit, Packed.read(path), domain)
