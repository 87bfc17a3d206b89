"""What every service answers, whatever its markets."""

from fmc._clients.base import Client
from fmc_lib.connection import route
from fmc_schemas.operations import (
    IssuedToken,
    TokenRequest,
)


class Operations(Client):
    def issue_token(self, participant: str) -> str:
        request = TokenRequest(participant=participant)
        return self._connection.call("POST", route("tokens"), IssuedToken, request).token
