"""A service's own database, brought up to date as it is opened."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from fmc_lib.errors import CannotStart, DiskFull
from fmc_lib.storage._engines import parse_url, postgres_engine, require_utf8, sqlite_engine, sqlite_file
from fmc_lib.storage._history import Version, count_commit, history
from fmc_lib.storage._schema import bring_up_to_date

# SQLite takes many rows in one statement in half the time, and old versions take 999 values at most.
_VALUES_PER_STATEMENT = 999

# What is raised when the database is away or too busy, or a disk is full.
UNAVAILABLE = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError, DiskFull)


class DuplicateKey(Exception):
    pass


class Database:
    def __init__(self, address: str, migrations: Path, durable: bool = True) -> None:
        url = parse_url(address)
        self.file = sqlite_file(url)
        self.version = Version(0, 0)  # of the latest commit that this process knows
        self.counting = True
        self.failing = False  # The last write did not go through.
        self._writer: AbstractContextManager[Any] = nullcontext()
        self._folded = self.version
        try:
            if self.file:
                self._engine = self._reader = sqlite_engine(url, self.file, durable)
                # SQLite has one writer, and its own way of queueing for it is to sleep.
                self._writer = threading.Lock()
            else:
                self._engine = postgres_engine(url, pool_size=4, max_overflow=4)
                self._reader = postgres_engine(url, max_overflow=3, isolation_level="AUTOCOMMIT")
            self._migrate(migrations)
        except sa.exc.SQLAlchemyError as error:
            raise CannotStart(f"cannot open the database: {getattr(error, 'orig', error)}") from None

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self._reader.connect() as connection:
            yield connection

    @contextmanager
    def writing(self, counted: bool = True) -> Iterator[sa.Connection]:
        """One transaction: all of it is stored, or none. One that changes something is a new version."""
        number = None
        try:
            with self._writer, self._engine.connect().execution_options(writes=True) as connection:
                with connection.begin():
                    before = _rows_changed(connection)
                    yield connection
                    changed = before is None or _rows_changed(connection) != before
                    if changed and counted and self.counting:
                        number = count_commit(connection)
                if number:
                    self.version = max(self.version, Version(self.version.life, number))
                self.failing &= not changed
        except UNAVAILABLE:
            self.failing = True
            raise

    def try_writing(self) -> None:
        with self.writing(counted=False) as connection:
            # SQLite would not write a page that stays the same.
            connection.execute(history.update().values(at=history.c.at + 1e-6))

    def changed_at(self) -> float:
        with self.reading() as connection:
            return float(connection.execute(sa.select(history.c.at)).scalar_one())

    def set_version(self, number: int, life: int | None = None) -> None:
        version = Version(self.version.life if life is None else life, number)
        with self.writing(counted=False) as connection:
            at = time.time() if number else 0.0
            connection.execute(history.update().values(life=version.life, version=number, at=at))
        self.version = version

    def fold_in(self) -> None:
        """Moves SQLite's latest commits from its side file to the main one, which people copy."""
        if self.file and self._folded != (version := self.version):
            with self.reading() as connection:
                _, written, moved = connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").one()
            if written == moved:
                self._folded = version

    def free_memory(self) -> None:
        """Each idle connection to SQLite has a cache of its own, which fills with past days."""
        if self.file:
            with self.reading():  # The last one to close would have to fold in the side file.
                self._engine.pool.dispose()

    def close(self) -> None:
        self._engine.dispose()
        self._reader.dispose()

    def _migrate(self, migrations: Path) -> None:
        with self.writing(counted=False) as connection:
            if not self.file:
                require_utf8(connection)
            serialise(connection, "migration")
            if bring_up_to_date(connection, migrations):
                connection.execute(history.update().values(life=time.time_ns() // 1000))
            self.version = Version(*connection.execute(sa.select(history.c.life, history.c.version)).one())


def _rows_changed(connection: sa.Connection) -> int | None:
    """Since the connection was opened. Only SQLite tells."""
    return getattr(connection.connection.driver_connection, "total_changes", None)


def is_past_a_limit(error: sa.exc.DBAPIError) -> bool:
    """PostgreSQL cannot index a key of more than about 2,700 bytes."""
    return getattr(error.orig, "sqlstate", None) == "54000"


def insert_rows(
    connection: sa.Connection, table: sa.Table, rows: Sequence[tuple[Any, ...]], columns: Sequence[str] = ()
) -> None:
    """Inserts tuples of these columns, by default all, with no work per row, or raises DuplicateKey."""
    if not rows:
        return
    driver, names = connection.dialect.loaded_dbapi, columns or table.columns.keys()
    target = f"{table.name} ({', '.join(names)})"
    try:
        with closing(connection.connection.cursor()) as cursor:
            if connection.dialect.name == "sqlite":
                marks, step = f"({','.join('?' * len(names))})", _VALUES_PER_STATEMENT // len(names)
                for start in range(0, len(rows), step):
                    some = rows[start : start + step]
                    statement = f"INSERT INTO {target} VALUES {','.join([marks] * len(some))}"
                    cursor.execute(statement, list(chain.from_iterable(some)))
            else:
                with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                    for row in rows:
                        copy.write_row(row)
    except driver.IntegrityError:
        raise DuplicateKey from None
    except driver.OperationalError as error:
        raise sa.exc.OperationalError(None, None, error) from None


def insert_row_if_new(connection: sa.Connection, table: sa.Table, row: tuple[Any, ...]) -> bool:
    marks = ", ".join(["?" if connection.dialect.name == "sqlite" else "%s"] * len(row))
    statement = f"INSERT INTO {table.name} ({', '.join(table.columns.keys())}) VALUES ({marks})"
    return connection.exec_driver_sql(statement + " ON CONFLICT DO NOTHING", row).rowcount == 1


def select_among(
    connection: sa.Connection, query: sa.Select[Any], column: sa.Column[str], values: Sequence[str]
) -> Iterator[Any]:
    """The rows whose `column` is one of `values`, however many these are."""
    for start in range(0, len(values), 10_000):
        yield from connection.execute(query.where(column.in_(values[start : start + 10_000])))


def insert_if_new(connection: sa.Connection, table: sa.Table, rows: Sequence[dict[str, Any]]) -> None:
    """Passes over the rows whose key is there already, even if another transaction has just added it."""
    if rows:
        insert = import_module(f"sqlalchemy.dialects.{connection.dialect.name}").insert
        connection.execute(insert(table).on_conflict_do_nothing(), list(rows))


def serialise(connection: sa.Connection, subject: str) -> None:
    """Transactions about the same subject take turns from here on. SQLite's always do."""
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtextextended(subject, 0))))
