"""How a run that may have to decouple an exchange still ends in time."""

import time
from dataclasses import dataclass

from fmc_lib.clearing.search import latest_end

# What an attempt costs however small the auction is: storing its votes and its decision.
_OVERHEAD_SECONDS = 0.5


@dataclass
class TimeLimit:
    """Moments are on the monotonic clock. They move as the run shows how long its steps take."""

    seconds: float
    started: float
    least_wait: float  # for an exchange's answer, however short the time
    slowest_answer: float = 0.0
    to_first_valid: float = 0.0  # from closed gates, without the time lost to faults

    @property
    def end(self) -> float:
        return latest_end(self.started, self.seconds)

    @property
    def wait(self) -> float:
        """Seconds of silence before which an exchange may merely be slow."""
        return max(self.least_wait, 2 * self.slowest_answer)

    @property
    def last_attempt(self) -> float:
        """When an exchange must be given up, so that the others can search, break ties and be scheduled."""
        return self.end - _OVERHEAD_SECONDS - 3 * self.to_first_valid

    def deadlines(self, attempt_began: float, disturbed: bool) -> tuple[float, float] | None:
        """Of an attempt's search and of its tie rules, after which an exchange may yet fail.

        However little that leaves, the search has a third of the attempt's time; after a disturbance,
        even past the limit itself. No time is kept for a remedy that would come too late anyway.
        """
        third, limit = (self.end - attempt_began) / 3, self.started + self.seconds
        if third <= 0 or (not disturbed and self.last_attempt < attempt_began + third):
            return None
        can_wait = self.wait + 2 * self.to_first_valid < 2 * third
        last_question = self.last_attempt - (self.wait if can_wait else 0.0)
        search = max(min(last_question - 2 * self.to_first_valid, limit), attempt_began + third)
        ties = max(last_question, search + self.to_first_valid if can_wait else attempt_began + 2 * third)
        return search if disturbed else min(search, limit), ties

    def shortened(self, seconds: float) -> float:
        """A wait that the result can do without. Once the run is late, haste no longer helps."""
        left = self.end - time.monotonic()
        return min(seconds, left / 2) if left > 0 else seconds
