"""Why a run ends without a result."""


class ClearingFailed(Exception):
    """No valid result exists, or none was found. The message is for the operator."""


class ImpossibleDomain(ClearingFailed):
    """The orders cannot meet it."""


class SchedulesDiffer(ClearingFailed):
    """An exchange's schedules are not worth what its curves and blocks promised."""
