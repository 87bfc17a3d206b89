"""Why a request is refused. Each class is one RFC 9457 problem type."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType

from fmc_schemas.operations import Problem


class Refusal(Exception):
    status = 400
    code = "bad-request"
    headers: Mapping[str, str] | None = None

    def __init__(self, detail: str, problems: Sequence[str] | None = None) -> None:
        super().__init__(detail)
        self.problems = problems

    def as_problem(self) -> Problem:
        return problem(self.status, self.code, str(self), self.problems)


def problem_type(code: str) -> str:
    return f"urn:flowcouple:problem:{code}"


def problem(status: int, code: str, detail: str, problems: Sequence[str] | None = None) -> Problem:
    return Problem(
        type=problem_type(code),
        title=code.replace("-", " ").capitalize(),
        status=status,
        detail=detail.encode(errors="backslashreplace").decode(),
        problems=None
        if problems is None
        else [p.encode(errors="backslashreplace").decode() for p in problems],
    )


class Unauthenticated(Refusal):
    status, code = 401, "unauthenticated"
    headers = MappingProxyType({"WWW-Authenticate": "Bearer"})


class Forbidden(Refusal):
    status, code = 403, "forbidden"


class NotFound(Refusal):
    status, code = 404, "not-found"


class NotAcceptable(Refusal):
    status, code = 406, "not-acceptable"


class Conflict(Refusal):
    status, code = 409, "conflict"


class GateClosed(Conflict):
    code = "gate-closed"

    def __init__(self, auction_id: str) -> None:
        super().__init__(f"the gate of auction {auction_id!r} has closed")


class RunForgotten(Conflict):
    """An exchange was restarted during a run, so the coordinator has to begin again."""

    code = "run-forgotten"


class Stale(Conflict):
    code = "stale"

    def __init__(self, attempt: int) -> None:
        super().__init__(f"the message is of attempt {attempt}, which is not the current one")


class ClearedAlone(Conflict):
    code = "cleared-alone"

    def __init__(self, auction_id: str) -> None:
        super().__init__(f"this exchange has cleared auction {auction_id!r} alone")


class TooLarge(Refusal):
    status, code = 413, "too-large"
    headers = MappingProxyType({"Connection": "close"})  # Or the rest of the body would have to be read.


class TooManyRequests(Refusal):
    status, code = 429, "too-many-requests"

    def __init__(self, per_second: float, retry_after: int) -> None:
        super().__init__(f"a participant may make {per_second:g} requests a second")
        self.headers = {"Retry-After": str(retry_after)}


class Invalid(Refusal):
    status, code = 422, "invalid-input"

    def __init__(self, problems: Sequence[str]) -> None:
        more = f"; and {len(problems) - 20} more" if len(problems) > 20 else ""
        super().__init__("; ".join(problems[:20]) + more, problems[:1000])


class Infeasible(Invalid):
    code = "infeasible-schedules"


class NotYet(Refusal):
    status, code = 503, "unavailable"


class CannotStart(Exception):
    """The settings, the database or the port do not let a service start."""


class DiskFull(OSError):
    """The journal or the audit log cannot be written, so nothing may be changed."""
