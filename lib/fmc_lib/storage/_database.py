"""A service's own database, brought up to date as it is opened."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from fmc_lib.errors import CannotStart
from fmc_lib.storage._schema import bring_up_to_date

# SQLite takes many rows in one statement in half the time, and old versions take 999 values at most.
_VALUES_PER_STATEMENT = 999

# What the database raises when it is away, or too busy.
UNAVAILABLE = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)


class DuplicateKey(Exception):
    pass


class Database:
    def __init__(self, address: str, migrations: Path, durable: bool = True) -> None:
        try:
            url = sa.make_url(address)
            self._writer: AbstractContextManager[Any] = nullcontext()
            if url.get_backend_name() == "sqlite":
                self._engine = sa.create_engine(url, hide_parameters=True, pool_size=20, max_overflow=40)
                _tune_sqlite(self._engine, durable)
                self._reader = self._engine
                # SQLite has one writer, and its own way of queueing for it is to sleep.
                self._writer = threading.Lock()
            elif url.get_backend_name() in ("postgresql", "postgres"):
                url = url.set(drivername="postgresql+psycopg", query={"connect_timeout": "5", **url.query})
                self._engine = sa.create_engine(url, hide_parameters=True, pool_size=4, max_overflow=4)
                self._reader = sa.create_engine(
                    url, hide_parameters=True, max_overflow=3, isolation_level="AUTOCOMMIT"
                )
            else:
                raise CannotStart("cannot open the database: its URL must begin sqlite: or postgresql:")
            self._migrate(migrations)
        except ImportError:
            raise CannotStart(
                "PostgreSQL needs psycopg: install Flowcouple with the extra 'postgres'"
            ) from None
        except (sa.exc.ArgumentError, ValueError):  # Their words would repeat a password.
            raise CannotStart("cannot open the database: database_url is not a URL") from None
        except sa.exc.SQLAlchemyError as error:
            raise CannotStart(f"cannot open the database: {getattr(error, 'orig', error)}") from None

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self._reader.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """One transaction: all of it is stored, or none."""
        with (
            self._writer,
            self._engine.connect().execution_options(writes=True) as connection,
            connection.begin(),
        ):
            yield connection

    def close(self) -> None:
        self._engine.dispose()
        self._reader.dispose()

    def _migrate(self, migrations: Path) -> None:
        with self.writing() as connection:
            serialise(connection, "migration")
            bring_up_to_date(connection, migrations)


def _tune_sqlite(engine: sa.Engine, durable: bool) -> None:
    if engine.url.database in (None, "", ":memory:"):
        raise CannotStart("cannot open the database: SQLite needs a file, such as sqlite:///service.db")

    @sa.event.listens_for(engine, "connect")
    def connect(connection: Any, _: Any) -> None:
        connection.isolation_level = None
        connection.execute(f"PRAGMA synchronous={'FULL' if durable else 'OFF'}")
        connection.execute("PRAGMA journal_mode=WAL")
        connection.execute("PRAGMA foreign_keys=ON")
        connection.execute("PRAGMA temp_store=MEMORY")  # Or what undoes a statement would go to a file.

    # The driver would leave schema changes outside the transaction.
    @sa.event.listens_for(engine, "begin")
    def begin(connection: sa.Connection) -> None:
        # Taking the lock first makes a writer wait for another process, such as `fmc token`, and not fail.
        if connection.get_execution_options().get("writes"):
            connection.exec_driver_sql("BEGIN IMMEDIATE")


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
