"""What the TSO has published. A new version never replaces an old one."""

from collections.abc import Sequence
from typing import Any, Literal

import sqlalchemy as sa
from pydantic import BaseModel

from fmc_lib import clock
from fmc_lib.domain import fallback_periods
from fmc_lib.errors import NotFound
from fmc_lib.storage import Database, serialise
from fmc_schemas import Network
from fmc_schemas.capacity import Version
from fmc_tso.capacity.tables import publications

Kind = Literal["domain", "default domain", "forecast", "reference", "instructions"]


class Publications:
    def __init__(self, database: Database, kind: Kind) -> None:
        self._database, self._kind = database, kind

    def add(
        self,
        connection: sa.Connection,
        subject: str,
        content: BaseModel,
        notes: Sequence[str] = (),
        basis: BaseModel | None = None,
        only_first: bool = False,
    ) -> Version:
        """Publishing the latest version again changes nothing. With `only_first`, any version stands."""
        row = {
            "content": content.model_dump_json(exclude_unset=True, exclude_none=True),
            "basis": basis and basis.model_dump_json(),
        }
        serialise(connection, f"{self._kind} {subject}")
        latest = connection.execute(self._newest_first(subject, publications).limit(1)).first()
        if latest and (only_first or (latest.content, latest.basis) == (row["content"], row["basis"])):
            return Version.model_validate_json(latest.details)
        version = Version(
            version=latest.version + 1 if latest else 1,
            published_at=clock.written(clock.now()),
            fallback_periods=fallback_periods(content) if isinstance(content, Network) else {},
            notes=list(notes),
        )
        key = {"kind": self._kind, "subject": subject, "version": version.version}
        connection.execute(publications.insert().values(**key, **row, details=version.model_dump_json()))
        return version

    def find(self, subject: str, version: int | None = None) -> str | None:
        return self._read(subject, publications.c.content, version)

    def content(self, subject: str, version: int | None = None) -> str:
        if (content := self.find(subject, version)) is None:
            which = f"version {version} of the" if version else "a"
            raise NotFound(f"the TSO has not published {which} {self._kind} for {subject!r}")
        return content

    def basis(self, subject: str) -> str | None:
        return self._read(subject, publications.c.basis, None)

    def versions(self, subject: str) -> list[Version]:
        stored = self._database.values(self._newest_first(subject, publications.c.details))
        return [Version.model_validate_json(details) for details in reversed(stored)]

    def _read(self, subject: str, column: sa.Column[str], version: int | None) -> str | None:
        query = self._newest_first(subject, column).limit(1)
        found: str | None = self._database.value(
            query.where(publications.c.version == version) if version else query
        )
        return found

    def _newest_first(self, subject: str, what: sa.Table | sa.Column[str]) -> sa.Select[Any]:
        own = publications.c.kind == self._kind, publications.c.subject == subject
        return sa.select(what).where(*own).order_by(publications.c.version.desc())
