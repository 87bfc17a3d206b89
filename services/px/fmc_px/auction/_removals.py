"""The operator takes a bad order out of a book, even after the gate. Its owner is told why."""

import sqlalchemy as sa

from fmc_lib import clock
from fmc_px.auction import _store as store
from fmc_px.auction._intake import Intake
from fmc_px.auction.tables import removals
from fmc_schemas.members import Removal, RemovedOrder


def remove(
    connection: sa.Connection, book: store.Contents, intake: Intake, removal: Removal, participant: str | None
) -> int:
    if count := intake.cancel(removal.ids, participant):
        store.next_version(connection, book.number)
        changes: list[store.NewRow] = []
        store.write(connection, book, store.prepare(book, intake.changes, deflate=True), changes)
        store.insert_new(connection, changes)
        terms = {"book": book.number, "reason": removal.reason, "removed_at": clock.written(clock.now())}
        rows = [
            terms | {"participant": who, "id": name}
            for who, own in intake.changes.items()
            for name in own.gone
        ]
        connection.execute(removals.insert(), rows)
    return count


def removed(connection: sa.Connection, number: int | None, participant: str | None) -> list[RemovedOrder]:
    columns = removals.c["removed_at", "participant", "id", "reason"]
    query = sa.select(*columns).where(removals.c.book == number).order_by(*columns)
    if participant is not None:
        query = query.where(removals.c.participant == participant)
    return [RemovedOrder(**row) for row in connection.execute(query).mappings()]
