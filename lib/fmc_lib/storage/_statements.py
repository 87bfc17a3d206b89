"""Statements that SQLite and PostgreSQL each need in a form of their own."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import cache
from importlib import import_module
from itertools import chain
from typing import Any

import sqlalchemy as sa

# SQLite takes many rows in one statement in half the time, and old versions take 999 values at most.
_VALUES_PER_STATEMENT = 999


def is_past_a_limit(error: sa.exc.DBAPIError) -> bool:
    """PostgreSQL cannot index a key of more than about 2,700 bytes."""
    return getattr(error.orig, "sqlstate", None) == "54000"


def insert_rows(
    connection: sa.Connection, table: sa.Table, rows: Sequence[tuple[Any, ...]], columns: Sequence[str] = ()
) -> None:
    """Inserts tuples of these columns, by default all, with no work per row."""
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
    except driver.OperationalError as error:
        raise sa.exc.OperationalError(None, None, error) from None


def select_among(
    connection: sa.Connection, query: sa.Select[Any], column: sa.Column[str], values: Sequence[str]
) -> Iterator[Any]:
    """The rows whose `column` is one of `values`, however many these are."""
    for start in range(0, len(values), 10_000):
        yield from connection.execute(query.where(column.in_(values[start : start + 10_000])))


def insert_if_new(connection: sa.Connection, table: sa.Table, rows: Sequence[dict[str, Any]]) -> None:
    """Passes over the rows whose key is there already, even if another transaction has just added it."""
    if rows:
        connection.execute(_insert_or_pass(connection.dialect.name, table), list(rows))


@cache
def _insert_or_pass(dialect: str, table: sa.Table) -> Any:
    return import_module(f"sqlalchemy.dialects.{dialect}").insert(table).on_conflict_do_nothing()


def serialise(connection: sa.Connection, subject: str) -> None:
    """Transactions about the same subject take turns from here on. SQLite's always do."""
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtextextended(subject, 0))))
