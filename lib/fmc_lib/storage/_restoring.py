"""Brings a database that was put back up to its journal."""

from pathlib import Path

import sqlalchemy as sa

from fmc_lib.errors import CannotStart
from fmc_lib.storage._copying import load_rows, opened, reset_sequences
from fmc_lib.storage._facts import Misfit, apply_facts
from fmc_lib.storage._journal import Journal
from fmc_lib.storage._schema import migrate, reflected, revision_of


def roll_forward(connection: sa.Connection, migrations: Path, journal: Journal, number: int) -> None:
    """Applies all that follows `number`, up to any gap. Each entry meets the tables of its own release."""

    def migrated_to(revision: str) -> bool:
        if revision_of(connection) < revision:
            migrate(connection, migrations, revision)
        return revision_of(connection) == revision

    if (base := journal.base()) and base.number > number:
        with opened(base.file) as backup:
            if not migrated_to(revision_of(backup)):
                return
            load_rows(backup, connection)
        number = base.number
    revision, tables = None, sa.MetaData()
    for entry in journal.entries(number):
        if entry.revision != revision:
            if not migrated_to(revision := entry.revision):
                break
            tables = reflected(connection)
        try:
            apply_facts(connection, tables, entry.facts)
        except (Misfit, sa.exc.IntegrityError) as error:
            raise CannotStart(
                f"entry {entry.number} of {journal.folder} does not fit the database, which has been changed "
                f"by other means than its service: {getattr(error, 'orig', error)}"
            ) from None
    reset_sequences(connection, tables)
