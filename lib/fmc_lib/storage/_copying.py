"""Copies a database of either kind to one SQLite file, and the rows of such a file back."""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import sqlalchemy as sa

from fmc_lib.errors import CannotStart
from fmc_lib.storage._engines import parse_url, postgres_engine, sqlite_file
from fmc_lib.storage._schema import migrate, reflected, revision_of

_ROWS_AT_ONCE = 5000


def back_up(address: str, migrations: Path, target: Path) -> None:
    """Writes a backup of one moment, while the service runs. The database is neither changed nor migrated."""
    url = parse_url(address)
    source = sqlite_file(url)
    if source and target.resolve() == source.resolve():
        raise CannotStart(f"{target} is the database itself")
    with draft_beside(target) as draft:
        if source:
            copy_file(source, draft)
        else:
            server = postgres_engine(url, poolclass=sa.NullPool, isolation_level="REPEATABLE READ")
            with server.begin() as old, opened(draft) as new:
                migrate(new, migrations, revision_of(old))
                _copy_rows(old, new, reflected(new))
        require_backup(draft, migrations, "the database")
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)


def load_rows(backup: sa.Connection, connection: sa.Connection) -> None:
    """Replaces every row of a database by those of a backup that has the same tables."""
    _copy_rows(backup, connection, tables := reflected(backup))
    reset_sequences(connection, tables)


def reset_sequences(connection: sa.Connection, tables: sa.MetaData) -> None:
    """Makes PostgreSQL go on counting after rows that were inserted with their ids."""
    for table in tables.sorted_tables if connection.dialect.name == "postgresql" else ():
        if (key := table.autoincrement_column) is not None:
            counter = sa.func.pg_get_serial_sequence(table.name, key.name)
            connection.execute(sa.select(sa.func.setval(counter, sa.func.coalesce(sa.func.max(key), 0) + 1)))


@contextmanager
def opened(backup: Path) -> Iterator[sa.Connection]:
    with sa.create_engine(
        sa.URL.create("sqlite", database=str(backup)), poolclass=sa.NullPool
    ).begin() as own:
        yield own


@contextmanager
def draft_beside(target: Path) -> Iterator[Path]:
    if not target.absolute().parent.is_dir():
        raise CannotStart(f"{target}: its directory does not exist")
    with tempfile.TemporaryDirectory(prefix=".fmc-", dir=target.absolute().parent) as folder:
        (draft := Path(folder, "draft.db")).touch(0o600)
        try:
            yield draft
        except (sqlite3.Error, sa.exc.SQLAlchemyError) as error:
            raise CannotStart(f"cannot copy the database: {getattr(error, 'orig', error)}") from None


def copy_file(source: Path, target: Path) -> None:
    if not source.is_file():
        raise CannotStart(f"{source}: there is no such file")
    with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
        try:
            old.backup(new)
        except sqlite3.Error as error:
            raise CannotStart(f"{source}: {error}") from None
        new.execute("PRAGMA journal_mode=DELETE")  # One file, with nothing beside it.


def require_backup(file: Path, migrations: Path, name: str) -> None:
    role = migrations.parent.name.removeprefix("fmc_")
    with closing(sqlite3.connect(file)) as connection:
        if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise CannotStart(f"{name} is damaged: {verdict}")
        try:
            (revision,) = connection.execute("SELECT version_num FROM alembic_version").fetchone()
        except (sqlite3.OperationalError, TypeError):
            raise CannotStart(f"{name} holds no service's tables") from None
    if (owner := revision.rpartition("_")[0]) != role:
        raise CannotStart(f"{name} belongs to the role {owner}, not to {role}")


def _copy_rows(old: sa.Connection, new: sa.Connection, tables: sa.MetaData) -> None:
    for table in reversed(tables.sorted_tables):
        new.execute(table.delete())
    for table in tables.sorted_tables:
        rows = old.execute(sa.select(table).execution_options(yield_per=_ROWS_AT_ONCE)).mappings()
        for some in rows.partitions():
            new.execute(table.insert(), [dict(row) for row in some])
