"""A run's row, as the audit log keeps it for a restore. No request would bring the same run about again."""

from typing import Any, Self

from pydantic import BaseModel

from fmc_coordinator.auction.tables import runs
from fmc_lib.service import AuditLog
from fmc_lib.storage import Database, auctions

RUN_NOTE = "run"


class RunRecord(BaseModel):
    auction: str
    state: str
    attempt: int
    limits: str = "{}"
    result: str | None = None
    bid_schedule: str | None = None
    failure: str | None = None
    decoupled: str

    @classmethod
    def of(cls, row: Any) -> Self:
        return cls.model_validate(row, from_attributes=True)

    def note(self, audit: AuditLog) -> None:
        audit.note(self.auction, RUN_NOTE, self)

    def store(self, database: Database) -> None:
        """Everyone is then told once more."""
        standing = {"state": self.state, "attempt": self.attempt}
        with database.writing() as connection:
            connection.execute(auctions.update().where(auctions.c.id == self.auction).values(standing))
            connection.execute(runs.delete().where(runs.c.auction == self.auction))
            connection.execute(runs.insert(), self.model_dump(exclude=set(standing)) | {"told": False})
