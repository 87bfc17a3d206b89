"""What every service answers, whatever its markets."""

from fmc._clients.base import Client
from fmc_lib.connection import route
from fmc_schemas.operations import (
    FailingJob,
    FailingJobs,
    Health,
    IssuedToken,
    KnownToken,
    KnownTokens,
    ListedAuction,
    ListedAuctions,
    TokenHolder,
    TokenRequest,
)


class Operations(Client):
    def issue_token(self, participant: str) -> str:
        request = TokenRequest(participant=participant)
        return self._connection.call("POST", route("tokens"), IssuedToken, request).token

    def tokens(self) -> list[KnownToken]:
        return self._connection.call("GET", route("tokens"), KnownTokens).tokens

    def revoke_token(self, token_id: str) -> None:
        """By the `id` that `tokens` gives."""
        self._connection.fetch("DELETE", route("tokens", token_id))

    def caller(self) -> TokenHolder:
        """Whose token this client has."""
        return self._connection.call("GET", route("caller"), TokenHolder)

    def auctions(self) -> list[ListedAuction]:
        return self._connection.call("GET", route("auctions"), ListedAuctions).auctions

    def messages(self, auction_id: str) -> bytes:
        """The audit log, as JSON lines."""
        return self._connection.fetch("GET", route("auctions", auction_id, "messages"))[1]

    def failing_jobs(self) -> list[FailingJob]:
        """Returns what the service does by itself and has failed at in its last try. For the operator."""
        return self._connection.call("GET", route("failing-jobs"), FailingJobs).jobs

    def health(self) -> Health:
        return self._connection.call("GET", "/health", Health)

    def ready(self) -> Health:
        """Raises ServiceError while the service cannot take requests."""
        return self._connection.call("GET", "/ready", Health)

    def metrics(self) -> str:
        """In Prometheus's text format."""
        return self._connection.fetch("GET", "/metrics")[1].decode()
