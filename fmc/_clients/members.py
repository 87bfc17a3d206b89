"""An exchange's members."""

from collections.abc import Iterable

from fmc._clients.base import Client, query
from fmc_lib.connection import route
from fmc_schemas.members import Grounds, Suspensions
from fmc_schemas.operations import (
    Members,
    Receipt,
)


class ExchangeMembers(Client):
    def add_members(self, participants: Iterable[str], *, as_case: bool = False) -> None:
        """`as_case` takes the names of a case file, however alike they are."""
        path = route("members") + query(as_case=as_case)
        self._connection.call("POST", path, Receipt, Members(participants=sorted(participants)))

    def members(self) -> list[str]:
        return self._connection.call("GET", route("members"), Members).participants

    def suspend(self, participant: str, reason: str) -> Suspensions:
        return self._connection.call(
            "PUT", route("suspensions", participant), Suspensions, Grounds(reason=reason)
        )

    def reinstate(self, participant: str) -> Suspensions:
        return self._connection.call("DELETE", route("suspensions", participant), Suspensions)

    def suspensions(self) -> Suspensions:
        return self._connection.call("GET", route("suspensions"), Suspensions)
