"""What a solve may cost, and the two ways in which it ends without an answer."""

import math
import time
from dataclasses import dataclass, field


class Stopped(Exception):
    """The work has reached its time or iteration limit."""


class SolverFailed(ArithmeticError):
    """The solver gave no answer that could be trusted."""


@dataclass
class Effort:
    """Counts solver work in a way that repeats from run to run, and says when time is up."""

    deadline: float = math.inf
    _spent: list[int] = field(default_factory=list)

    @property
    def work(self) -> int:
        self._spent = [sum(self._spent)]
        return self._spent[0]

    def spend(self, work: int) -> None:
        self._spent.append(work)

    def seconds_left(self) -> float:
        left = self.deadline - time.monotonic()
        if left <= 0:
            raise Stopped
        return left
