"""Why a run ends without a result."""


class ClearingFailed(Exception):
    """No valid result exists, or none was found. The message is for the operator."""


class ImpossibleDomain(ClearingFailed):
    """The orders cannot meet it."""


class SolverFailed(ClearingFailed):
    """The solver gave no answer that could be trusted."""


class SchedulesDiffer(ClearingFailed):
    """An exchange's schedules are not worth what its curves and blocks promised."""


class Stopped(Exception):
    """The search has reached its time or iteration limit."""
