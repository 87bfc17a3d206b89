"""M3.5: the best valid result so far, how good any result can be, and when to stop."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fmc_lib.clearing.trade import Outcome
from fmc_lib.solver import Effort, Stopped
from fmc_schemas import Iteration

# Few blocks are worth a proof, and with many the search stops within a gap.
FEW_BLOCKS, MANY_BLOCKS = 100, 1000
_USUAL_TIME_LIMIT = 600.0


@dataclass
class Course:
    """All that the clock has decided. With it, a run can be repeated without one."""

    hurried_at: int | None = None  # which look at the clock first showed time to be short
    stopped_after: int | None = None  # rounds
    ties_left: bool = False


@dataclass(frozen=True)
class Limits:
    time_limit: float
    max_iterations: int | None
    gap: float | None  # EUR below the bound at which the search may stop
    started: float  # on the monotonic clock
    not_before: float = -np.inf  # after a disturbance, a first valid result is awaited until then
    course: Course | None = None  # of the run to repeat

    @property
    def seconds(self) -> float:
        """A run that is repeated follows its course, and not the clock."""
        return np.inf if self.course else self.time_limit

    @property
    def patience(self) -> float:
        """How many times the usual work the search may spend without a gain; endless if a gap is asked."""
        if self.gap is not None:
            return np.inf
        return max(1.0, self.time_limit / _USUAL_TIME_LIMIT) if np.isfinite(self.time_limit) else 1.0


class OutOfIterations(Stopped):
    pass


class Progress:
    """The search writes here. Another thread may close it at any moment and publish what it holds."""

    def __init__(self, limits: Limits, hours: float, on_iteration: Callable[[Iteration], None]) -> None:
        self.limits, self.hours, self._on_iteration = limits, hours, on_iteration
        self.effort = Effort()
        self.best: Outcome | None = None
        self.bound, self.work_at_best = np.inf, 0
        self.iterations: list[Iteration] = []
        self.gap = 0.0
        self.deadline = limits.started + limits.seconds
        self.course, self._looks = Course(), 0
        self._lock, self._closed = threading.Lock(), False

    @property
    def welfare(self) -> float:
        return -np.inf if self.best is None else self.best.welfare

    @property
    def noise(self) -> float:
        """The difference in welfare that rounding alone can make."""
        return 1e-6 + (0.0 if self.best is None else 2e-13 * abs(self.best.welfare))

    @property
    def close_enough(self) -> bool:
        return self.gap > 0 and self.bound - self.welfare <= self.gap

    @property
    def secured(self) -> bool:
        """Whether there is a valid result besides the first, which has no blocks."""
        return sum(iteration.valid for iteration in self.iterations) > 1

    @property
    def iterations_left(self) -> float:
        most = self.limits.max_iterations
        return np.inf if most is None else most - len(self.iterations)

    @property
    def hurried(self) -> bool:
        return self.course.hurried_at is not None

    def hurry_unless_there_is(self, seconds: float) -> None:
        self._looks += 1
        given = self.limits.course
        short = given.hurried_at == self._looks if given else time.monotonic() + seconds > self.deadline
        if short and not self.hurried:
            self.course.hurried_at = self._looks

    def go_on(self) -> None:
        """Raise if a limit is reached. None applies before there is a valid result."""
        self.effort.seconds_left()
        if self.best is not None and self.iterations_left <= 0:
            raise OutOfIterations

    def tighten(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

    def record(self, outcome: Outcome, *, valid: bool, replaces: bool = False) -> None:
        """Note a round. A valid outcome is kept if it is better, or `replaces` an equally good one."""
        with self._lock:
            if self._closed or (
                self.limits.course and self.limits.course.stopped_after == len(self.iterations)
            ):
                raise Stopped
            if valid and (replaces or outcome.welfare > self.welfare):
                if outcome.welfare > self.welfare + self.noise:
                    self.work_at_best = self.effort.work
                self.best = outcome
                self.effort.deadline = self.deadline
            iteration = Iteration(
                seconds=time.monotonic() - self.limits.started,
                welfare=outcome.welfare * self.hours,
                valid=valid,
                welfare_bound=max(self.bound, self.welfare) * self.hours if np.isfinite(self.bound) else None,
            )
            self.iterations.append(iteration)
            self._on_iteration(iteration)

    def close(self) -> None:
        with self._lock:
            self._closed, self.effort.deadline = True, -np.inf
