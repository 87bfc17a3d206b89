"""Runs all that a service does later or by the clock.

A job says what is due, from the database and the clock, and how to do one such task. The runner keeps no
queue that a crash could lose: whatever is still due after a failure or a restart is simply done again.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from fmc_lib import clock
from fmc_lib.connection import ServiceError
from fmc_lib.errors import Refusal
from fmc_lib.storage import UNAVAILABLE
from fmc_schemas import InvalidInput
from fmc_schemas.operations import FailingJob

Task = TypeVar("Task", bound=Hashable)

ONCE = math.inf  # As `every`: a task that is done is not done again, however long it stays due.
_EXPECTED = (Refusal, InvalidInput, ServiceError, *UNAVAILABLE)
_FAILURES_BEFORE_A_WARNING = 3
_LOOKING = "finding what is due"
_log = logging.getLogger(__name__)


class _Outcome(NamedTuple):
    """Of a task's last try."""

    at: float
    pause: float
    failures: int = 0  # In a row.
    error: str = ""
    reason: str = ""  # The error as anyone may see it.


@dataclass(eq=False)
class Job(Generic[Task]):
    name: str
    due: Callable[[], Iterable[Task]]  # It must be quick, and call no peer.
    do: Callable[[Task], object]  # It must be harmless to repeat.
    _: KW_ONLY
    every: float = 0.0  # Seconds from one success of a task to its next run, if it stays due.
    pauses: tuple[float, float] = (0.5, 60.0)  # Seconds after a first failure, which double up to the second.
    parallel: bool = False  # Each task has a thread. Otherwise they take turns, in the order of `due`.
    calls_peers: bool = False  # Then it is left out while a released audit log is replayed.
    on_standby: bool = False  # It also runs in a process that does not lead.

    def __post_init__(self) -> None:
        self.stopping, self.failure_count = threading.Event(), 0
        self._changed = threading.Condition()
        self._queues: dict[Hashable, dict[Task, None]] = {}  # One for each thread.
        self._began: dict[Hashable, float] = {}
        self._outcomes: dict[Hashable, _Outcome] = {}

    def start(self, *tasks: Task) -> None:
        """Runs the tasks now, whatever their pause. One that is running runs once more afterwards."""
        with self._changed:
            for task in tasks:
                if (lane := self._lane(task)) not in self._queues:
                    threading.Thread(target=self._drain, args=[lane], name=self.name, daemon=True).start()
                    self._began[lane] = time.monotonic()
                self._queues.setdefault(lane, {})[task] = None

    def start_due(self) -> None:
        busy = set(self._queues)  # Read first: a task that ends meanwhile may still be listed as due.
        self.start(*(task for task in self._ready(busy) if self._lane(task) not in busy))

    def run_here(self, tasks: Iterable[Task] | None = None) -> None:
        """Does the tasks, by default all that are due, in the caller's thread. A pause is kept."""
        for task in self._ready(set(self._queues)) if tasks is None else filter(self._has_rested, tasks):
            self._try(task)

    def wait(self, seconds: float, tasks: Iterable[Task] | None = None) -> bool:
        """Waits until none of the tasks, by default none at all, is running. Says whether that came."""
        lanes = None if tasks is None else {*map(self._lane, tasks)}
        with self._changed:
            return self._changed.wait_for(
                lambda: not self._queues if lanes is None else lanes.isdisjoint(self._queues), seconds
            )

    def finish(self, task: Task, seconds: float) -> None:
        """Starts a parallel task unless it is running or pausing, and gives it `seconds` from its start."""
        with self._changed:
            if task not in self._queues and self._has_rested(task):
                self.start(task)
            began = self._began.get(task, 0.0)
        self.wait(began + seconds - time.monotonic(), [task])

    def failures(self) -> dict[Any, _Outcome]:
        """Returns the tasks whose last try failed."""
        return {task: outcome for task, outcome in dict(self._outcomes).items() if outcome.failures}

    def end_pauses(self) -> None:
        self._outcomes.clear()

    def _lane(self, task: Hashable) -> Hashable:
        return task if self.parallel else None

    def _has_rested(self, task: Task) -> bool:
        last = self._outcomes.get(task)
        return last is None or not 0 <= clock.now() - last.at < last.pause

    def _ready(self, busy: set[Hashable]) -> list[Task]:
        try:
            due = dict.fromkeys(self.due())
        except Exception as error:
            self._note_failure(_LOOKING, error)
            return []
        for task in [task for task in set(self._outcomes) - due.keys() if self._lane(task) not in busy]:
            if (last := self._outcomes.pop(task, None)) and last.failures >= _FAILURES_BEFORE_A_WARNING:
                _log.warning("%s (%s) is no longer due after %d failures", self.name, task, last.failures)
        return list(filter(self._has_rested, due))

    def _drain(self, lane: Hashable) -> None:
        while True:
            with self._changed:
                if not (queue := self._queues[lane]) or self.stopping.is_set():
                    del self._queues[lane], self._began[lane]
                    return self._changed.notify_all()
                del queue[task := next(iter(queue))]
            self._try(task)

    def _try(self, task: Task) -> None:
        try:
            self.do(task)
        except Exception as error:
            self._note_failure(task, error)
        else:
            self._outcomes[task] = _Outcome(clock.now(), self.every)

    def _note_failure(self, task: Hashable, error: Exception) -> None:
        """Logs each new cause once, with its traceback unless it is a refusal or an outage."""
        if self.stopping.is_set():
            return
        last, expected = self._outcomes.get(task, _Outcome(0, 0)), isinstance(error, _EXPECTED)
        text = str(getattr(error, "orig", error)) if expected else repr(error)
        pause = min(2 * last.pause, self.pauses[1]) if last.failures else self.pauses[0]
        public = isinstance(error, Refusal | InvalidInput)
        reason = text if public else "the service failed; its log has the cause"
        self._outcomes[task] = _Outcome(clock.now(), pause, last.failures + 1, text, reason)
        self.failure_count += 1
        if text != last.error:
            level, trace = (logging.WARNING, None) if expected else (logging.ERROR, error)
            _log.log(level, "cannot %s (%s), and will try again: %s", self.name, task, text, exc_info=trace)
        if last.failures + 1 == _FAILURES_BEFORE_A_WARNING:
            _log.warning("the job to %s (%s) keeps failing: %s", self.name, task, text)


class Jobs(Collector):
    def __init__(self, leads: Callable[[], bool], version: Callable[[], object]) -> None:
        """`leads` renews the process's lease, and `version` changes with each of its transactions."""
        self._leads, self._version = leads, version
        self._jobs: list[Job[Any]] = []
        self._ticking, self._leading = threading.Lock(), False
        self._scheduler: threading.Thread | None = None
        self.stopping = threading.Event()

    def add(self, job: Job[Task]) -> Job[Task]:
        job.stopping = self.stopping
        self._jobs.append(job)
        return job

    def __iter__(self) -> Iterator[Job[Any]]:
        return iter(self._jobs)

    def start(self, tick_seconds: float) -> None:
        def keep_time() -> None:
            while not self.stopping.wait(tick_seconds):
                try:
                    self.tick()
                except Exception:
                    _log.exception("the jobs could not be started")

        self.tick()
        self._scheduler = threading.Thread(target=keep_time, name="scheduler", daemon=True)
        self._scheduler.start()

    def start_now(self, job: Job[Task], task: Task) -> None:
        """Spares a task that has just fallen due the wait for the next tick."""
        if self._leading and not self.stopping.is_set():
            job.start(task)

    def tick(self) -> None:
        """Starts every task that is due, and is neither running nor pausing."""
        with self._ticking:
            self._leading = self._leads()
            for job in self._jobs:
                if self._leading or job.on_standby:
                    job.start_due()

    def wait_until_idle(self, seconds: float = 60) -> None:
        """Does all that is due, and all that falls due by it. Failed tasks keep their pause."""
        deadline, version = time.monotonic() + seconds, None
        while True:
            if running := next((job for job in self._jobs if not job.wait(0.05)), None):
                version = None
            elif version == (version := self._version()):
                return
            if time.monotonic() > deadline:
                raise TimeoutError(
                    f"still busy after {seconds:g} s: {running.name if running else 'storing'}"
                )
            self.tick()

    def failing(self) -> list[FailingJob]:
        return [
            FailingJob(
                job=job.name,
                task=str(task),
                failures=last.failures,
                last_try=clock.written(last.at),
                error=last.error,
            )
            for job in self._jobs
            for task, last in job.failures().items()
        ]

    def collect(self) -> Iterator[Metric]:
        failures = CounterMetricFamily("fmc_job_failures", "Tries that failed", labels=["job_name"])
        failing = GaugeMetricFamily("fmc_jobs_failing", "Tasks that keep failing", labels=["job_name"])
        for job in self._jobs:
            failures.add_metric([job.name], job.failure_count)
            stuck = (last.failures >= _FAILURES_BEFORE_A_WARNING for last in job.failures().values())
            failing.add_metric([job.name], sum(stuck))
        yield from (failures, failing)

    def close(self, seconds: float) -> None:
        """Starts nothing more, and gives the tasks under way so long to end."""
        self.stopping.set()
        if self._scheduler:
            self._scheduler.join(5)
        deadline = time.monotonic() + seconds
        for job in self._jobs:
            job.wait(deadline - time.monotonic())
