"""A run's whole row, as it is taken back from a TSO or from a released audit log."""

import sqlalchemy as sa
from pydantic import BaseModel

from fmc_coordinator.auction.tables import runs
from fmc_lib.service import votes
from fmc_lib.storage import auctions


class RunRecord(BaseModel):
    auction: str
    state: str
    attempt: int
    limits: str = "{}"
    result: str | None = None
    bid_schedule: str | None = None
    failure: str | None = None
    decoupled: str

    def store(self, connection: sa.Connection) -> None:
        """Replaces what is stored of the run. Everyone is then told once more."""
        connection.execute(auctions.update().where(auctions.c.id == self.auction).values(state=self.state))
        votes.store(connection, votes.Subject(self.auction), votes.Vote(self.attempt))
        connection.execute(runs.delete().where(runs.c.auction == self.auction))
        connection.execute(runs.insert(), self.model_dump(exclude={"state", "attempt"}) | {"told": False})
