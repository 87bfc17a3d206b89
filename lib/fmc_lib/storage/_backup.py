"""A backup is one SQLite file, whichever database it is of, and can be restored into either."""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import sqlalchemy as sa

from fmc_lib.errors import CannotStart
from fmc_lib.storage._database import Database
from fmc_lib.storage._engines import parse_url, postgres_engine, sqlite_file
from fmc_lib.storage._schema import migrate

_ROWS_AT_ONCE = 5000


def back_up(address: str, migrations: Path, target: Path) -> None:
    """Of one moment, while the service runs. The database is neither changed nor migrated."""
    url = parse_url(address)
    source = sqlite_file(url)
    if source and target.resolve() == source.resolve():
        raise CannotStart(f"{target} is the database itself")
    with _draft(target) as draft:
        if source:
            _copy_file(source, draft)
        else:
            _copy_server(url, migrations, draft)
        _require_backup(draft, migrations, "the database")
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)


def restore(backup: Path, address: str, migrations: Path, replace: bool) -> None:
    """All or nothing. The caller must hold the database's lease."""
    target = sqlite_file(parse_url(address))
    with _draft(target or Path(tempfile.gettempdir(), "backup")) as draft:
        _copy_file(backup, draft)
        _require_backup(draft, migrations, str(backup))
        with closing(Database(f"sqlite:///{draft}", migrations)) as current:
            if target is None:
                return _fill_server(current, address, migrations, replace)
        if target.exists() and target.stat().st_size and not replace:
            raise CannotStart(f"{target} exists; give --replace to lose what it holds")
        for suffix in ("-wal", "-shm"):  # They belong to the file that goes.
            Path(f"{target}{suffix}").unlink(missing_ok=True)
        draft.replace(target)
    return None


@contextmanager
def _draft(target: Path) -> Iterator[Path]:
    if not target.absolute().parent.is_dir():
        raise CannotStart(f"{target}: its directory does not exist")
    with tempfile.TemporaryDirectory(prefix=".fmc-", dir=target.absolute().parent) as folder:
        (draft := Path(folder, "draft.db")).touch(0o600)
        try:
            yield draft
        except (sqlite3.Error, sa.exc.SQLAlchemyError) as error:
            raise CannotStart(f"cannot copy the database: {getattr(error, 'orig', error)}") from None


def _copy_file(source: Path, target: Path) -> None:
    if not source.is_file():
        raise CannotStart(f"{source}: there is no such file")
    with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
        try:
            old.backup(new)
        except sqlite3.Error as error:
            raise CannotStart(f"{source}: {error}") from None
        new.execute("PRAGMA journal_mode=DELETE")  # One file, with nothing beside it.


def _require_backup(file: Path, migrations: Path, name: str) -> None:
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


def _copy_server(url: sa.URL, migrations: Path, target: Path) -> None:
    server = postgres_engine(url, poolclass=sa.NullPool, isolation_level="REPEATABLE READ")
    with server.begin() as old, sa.create_engine(f"sqlite:///{target}", poolclass=sa.NullPool).begin() as new:
        migrate(new, migrations, str(old.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()))
        _copy_rows(old, new, _tables(new))


def _fill_server(backup: Database, address: str, migrations: Path, replace: bool) -> None:
    with closing(Database(address, migrations)) as server, server.writing(counted=False) as new:
        if (server.version.number or new.exec_driver_sql("SELECT 1 FROM auctions").first()) and not replace:
            raise CannotStart("the database is in use; give --replace to lose what it holds")
        with backup.reading() as old:
            _copy_rows(old, new, tables := _tables(old))
        for table in tables:
            if (key := table.autoincrement_column) is not None:
                counter = sa.func.pg_get_serial_sequence(table.name, key.name)
                new.execute(sa.select(sa.func.setval(counter, sa.func.coalesce(sa.func.max(key), 0) + 1)))


def _tables(sqlite: sa.Connection) -> list[sa.Table]:
    """Each after those that it refers to."""
    metadata = sa.MetaData()
    metadata.reflect(sqlite)
    for table in metadata.tables.values():
        for column in table.columns:
            column.type = column.type.as_generic()
    return metadata.sorted_tables


def _copy_rows(old: sa.Connection, new: sa.Connection, tables: list[sa.Table]) -> None:
    for table in reversed(tables):
        new.execute(table.delete())
    for table in tables:
        rows = old.execute(sa.select(table).execution_options(yield_per=_ROWS_AT_ONCE)).mappings()
        for some in rows.partitions():
            new.execute(table.insert(), [dict(row) for row in some])
