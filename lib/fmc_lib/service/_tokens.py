"""Bearer tokens. Only their hashes are kept."""

import hashlib
import json
import secrets
import threading
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sqlalchemy as sa
from pydantic import SecretStr

from fmc_lib import clock
from fmc_lib.errors import CannotStart, Forbidden, NotFound
from fmc_lib.names import require_distinct
from fmc_lib.settings import Settings
from fmc_lib.storage import Database, insert_if_new, select_among, serialise, tokens
from fmc_schemas.operations import CallerRole, IssuedToken, KnownToken

# How long a service goes on trusting a token that another process has revoked.
TRUST_SECONDS = 1.0
_ID_LENGTH = 16


@dataclass(frozen=True)
class Caller:
    role: CallerRole
    name: str

    @property
    def participant(self) -> str | None:
        """Whose business the caller is confined to; None for the operator, who sees everyone's."""
        return self.name if self.role == "participant" else None

    def require_acts_for(self, participants: set[str]) -> None:
        if self.role == "participant" and (others := participants - {self.name}):
            raise Forbidden(f"the token of {self.name!r} cannot act for {min(others)!r}")


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


class IssuedTokens:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._trusted: dict[str, tuple[Caller, float]] = {}
        self._changing = threading.Lock()

    def holder(self, token: str) -> Caller | None:
        self._look_up([_digest(token)])
        return self._trusted.get(_digest(token), (None, 0.0))[0]

    def renew_trust(self) -> None:
        """One query for all the tokens in use, rather than one for each request."""
        self._look_up(list(self._trusted))

    def _look_up(self, digests: list[str]) -> None:
        if not digests:
            return
        with self._changing, self._database.reading() as connection:
            until = time.monotonic() + TRUST_SECONDS
            rows = select_among(connection, sa.select(tokens), tokens.c.digest, digests)
            found = {row.digest: (Caller(row.role, row.name), until) for row in rows}
            gone = set(digests) - found.keys()
            self._trusted = {key: own for key, own in (self._trusted | found).items() if key not in gone}

    def issue(self, caller: Caller, members: Iterable[str] = ()) -> IssuedToken:
        """`members` are the participants that the service knows besides."""
        token, now = "fmc_" + secrets.token_urlsafe(32), clock.written(clock.now())
        row = {"digest": _digest(token), "role": caller.role, "name": caller.name, "issued_at": now}
        with self._database.writing() as connection:
            if caller.role == "participant":
                serialise(connection, "tokens")
                holders = connection.scalars(sa.select(tokens.c.name).where(tokens.c.role == caller.role))
                require_distinct([caller.name], [*holders, *members])
            connection.execute(tokens.insert(), row)
        return IssuedToken(id=_digest(token)[:_ID_LENGTH], participant=caller.name, token=token)

    def known(self) -> list[KnownToken]:
        rows = self._database.rows(sa.select(tokens).order_by(tokens.c.issued_at, tokens.c.digest))
        return [
            KnownToken(id=r.digest[:_ID_LENGTH], role=r.role, name=r.name, issued_at=r.issued_at)
            for r in rows
        ]

    def revoke(self, token_id: str) -> None:
        with self._database.writing() as connection:
            if not _delete(connection, token_id):
                raise NotFound("there is no token with this id")
        self.renew_trust()


def _delete(connection: sa.Connection, token_id: str) -> bool:
    named = tokens.delete().where(sa.func.substr(tokens.c.digest, 1, _ID_LENGTH) == token_id)
    return connection.execute(named).rowcount > 0


def apply_released_note(connection: sa.Connection, note: str) -> None:
    change = json.loads(note)
    if change["issued"]:
        insert_if_new(connection, tokens, [change["issued"]])
    if change["revoked"]:
        _delete(connection, change["revoked"])


class Tokens(IssuedTokens):
    def __init__(self, settings: Settings, database: Database) -> None:
        super().__init__(database)
        if settings.operator_token is None and all(token.role != "operator" for token in self.known()):
            raise CannotStart(
                "there is no operator's token: set FMC_OPERATOR_TOKEN, or run `fmc token issue`"
            )
        if settings.peer_token and settings.peer_token == settings.operator_token:
            raise CannotStart("peer_token must differ from operator_token, or the peer could read everything")
        given = {
            Caller("operator", "operator"): settings.operator_token,
            Caller("peer", "coordinator"): settings.peer_token,
        }
        self._configured = {_digest(t.get_secret_value()): caller for caller, t in given.items() if t}

    def trust_peers(self, peers: Mapping[str, SecretStr]) -> None:
        """A peer calls back with the token by which it is called. One that is shared names nobody."""
        digests = {name: _digest(token.get_secret_value()) for name, token in peers.items()}
        for name, digest in digests.items():
            if self._configured.get(digest) != Caller("operator", "operator"):
                self._configured[digest] = Caller("peer", name * ([*digests.values()].count(digest) == 1))

    def recognised(self, token: str) -> Caller | None:
        """Needs no database, which keeps the coordinator's rounds and a busy participant's calls quick."""
        caller, until = self._trusted.get(digest := _digest(token), (None, 0.0))
        return caller if time.monotonic() < until else self._configured.get(digest)
