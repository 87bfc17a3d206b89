"""An exchange's members."""

from collections.abc import Iterable

from fmc._clients.base import Client
from fmc_lib.connection import route
from fmc_schemas.operations import (
    Members,
    Receipt,
)


class ExchangeMembers(Client):
    def add_members(self, participants: Iterable[str]) -> None:
        self._connection.call("POST", route("members"), Receipt, Members(participants=sorted(participants)))

    def members(self) -> list[str]:
        return self._connection.call("GET", route("members"), Members).participants
