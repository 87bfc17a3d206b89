"""Clears many days under several scenarios, without services. Read `messages` for what is asked and found,
`plan` for the runs, `networks` and `merging` for what a scenario does to a case, `emps` for those in EMPS's
files, `siting` and `redispatch` for those on a grid, `job` and `overloads` for one run, `cluster` for many,
and `tables`, `totals` and `folder` for what is written. Dask and pyarrow are imported only when a study
begins."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib.util import find_spec
from itertools import chain, product
from pathlib import Path
from typing import TYPE_CHECKING

from fmc._errors import UsageError
from fmc._local.lock import locked
from fmc._study.messages import BASE, Run, Scenario, StudySummary
from fmc_lib.files import FilePath
from fmc_schemas import InvalidInput

if TYPE_CHECKING:
    from fmc._study.job import Done, Job


def require_extra() -> None:
    if not all(map(find_spec, ("distributed", "pyarrow"))):
        raise UsageError("a study needs Dask and pyarrow: install Flowcouple with its `study` extra")


def study(
    cases: Iterable[FilePath],
    out: FilePath,
    *,
    scenarios: Sequence[Scenario] = (),
    scheduler: str | None = None,
    workers: int | None = None,
    time_limit: float = 600.0,
    overload_penalty: float | None = None,
    on_run: Callable[[str, str, Run], None] | None = None,
) -> StudySummary:
    """Clears each case file as it is and under each scenario, and writes the findings to the directory `out`.

    Runs that `out` already holds are not repeated. A run that fails is reported in the summary, and the
    others go on. `on_run` gets the scenario, the case and the outcome of each.
    """
    require_extra()
    from fmc._study import cluster, emps, plan
    from fmc._study.folder import Folder
    from fmc._study.job import failure
    from fmc._study.totals import Totals

    if not time_limit > 0 or (workers is not None and workers < 1):
        raise InvalidInput("time_limit and workers must be above 0")
    files = plan.case_files([cases] if isinstance(cases, str | os.PathLike) else cases)
    every, report = plan.with_base(scenarios, overload_penalty), on_run or (lambda *_: None)

    def keep(scenario: str, stem: str, done: "Done") -> None:
        folder.keep(scenario, stem, done)
        report(scenario, stem, done.record.run)

    def still_to_run() -> Iterator["Job"]:
        for (stem, path), scenario in product(files.items(), every):
            try:
                job = plan.job_for(stem, path, scenario, min(time_limit, 10**6))
            except InvalidInput as error:
                keep(scenario.name, stem, failure(error))
                continue
            if (kept := folder.record(scenario.name, stem)) and kept.fingerprint == job.fingerprint:
                report(scenario.name, stem, kept.run)
            else:
                yield job

    folder, jobs = Folder(Path(out)), still_to_run()
    with locked(Path(out) / "runs", "fmc study"):
        if first := next(jobs, None):
            with cluster.connected(
                scheduler, min(workers or cluster.cores(), len(files) * len(every))
            ) as link:
                cluster.run_all(*link, chain([first], jobs), keep)
        totals = {
            own.name: Totals(
                own, ((s, folder.record(own.name, s) or failure("its files are gone").record) for s in files)
            )
            for own in every
        }
        notes = [note for own in totals.values() for note in own.notes()]
        for own in scenarios:
            notes += [*emps.notes(own.emps), *emps.write_results(own, files, folder)] if own.emps else []
        summary = StudySummary(
            cases=totals[BASE].runs,
            scenarios={name: own.summary(totals[BASE].runs) for name, own in totals.items()},
            notes=list(dict.fromkeys(notes)),
        )
        folder.conclude(summary)
    return summary
