"""What SQLite and PostgreSQL each need in order to be safe."""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from fmc_lib.errors import CannotStart

_OLDEST_SQLITE = (3, 35)  # It brought RETURNING.


def parse_url(address: str) -> sa.URL:
    try:
        url = sa.make_url(address)
    except (sa.exc.ArgumentError, ValueError):  # Their words would repeat a password.
        raise CannotStart("cannot open the database: database_url is not a URL") from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        query = {"connect_timeout": "5", **url.query, "client_encoding": "utf8"}
        return url.set(drivername="postgresql+psycopg", query=query)
    if url.get_backend_name() != "sqlite":
        raise CannotStart("cannot open the database: its URL must begin sqlite: or postgresql:")
    if url.database in (None, "", ":memory:"):
        raise CannotStart("cannot open the database: SQLite needs a file, such as sqlite:///service.db")
    return url


def sqlite_file(url: sa.URL) -> Path | None:
    if url.get_backend_name() != "sqlite":
        return None
    name = str(url.database)
    return Path(name.removeprefix("file:") if "uri" in url.query else name)


def sqlite_engine(url: sa.URL, file: Path, durable: bool) -> sa.Engine:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise CannotStart(
            f"this Python has SQLite {'.'.join(map(str, sqlite3.sqlite_version_info))}, and "
            f"{'.'.join(map(str, _OLDEST_SQLITE))} or later is needed: use a newer Python, or PostgreSQL"
        )
    make_private(file)
    engine = sa.create_engine(url, hide_parameters=True, pool_size=20, max_overflow=40, pool_use_lifo=True)

    @sa.event.listens_for(engine, "connect")
    def connect(connection: Any, _: Any) -> None:
        connection.isolation_level = None
        connection.execute(f"PRAGMA synchronous={'FULL' if durable else 'OFF'}")
        connection.execute("PRAGMA journal_mode=WAL")
        connection.execute("PRAGMA wal_autocheckpoint=0")  # `Database.flush` does it, under the write lock.
        connection.execute("PRAGMA foreign_keys=ON")
        connection.execute("PRAGMA temp_store=MEMORY")  # Or what undoes a statement would go to a file.

    # The driver would leave schema changes outside the transaction.
    @sa.event.listens_for(engine, "begin")
    def begin(connection: sa.Connection) -> None:
        # Taking the lock first makes a writer wait for another process, such as `fmc token`, and not fail.
        if connection.get_execution_options().get("writes"):
            connection.exec_driver_sql("BEGIN IMMEDIATE")

    return engine


def make_private(file: Path) -> None:
    """SQLite gives its side files the mode of the main one. If that cannot be made, SQLite says why."""
    with suppress(OSError):
        # Closing a file that is open elsewhere in this process would drop SQLite's locks on it.
        os.close(os.open(file, os.O_CREAT | os.O_EXCL, 0o600))
    for suffix in ("", "-wal", "-shm"):
        with suppress(OSError):
            if (own := Path(f"{file}{suffix}")).is_file():
                own.chmod(own.stat().st_mode & 0o700)


def postgres_engine(url: sa.URL, longest_stall: float | None = None, **options: Any) -> sa.Engine:
    """The server ends a session whose transaction waits for this process for `longest_stall` seconds."""
    if longest_stall:
        limit = f"-c idle_in_transaction_session_timeout={round(1000 * longest_stall)}"
        url = url.update_query_dict(
            {"options": f"{url.query.get('options', os.getenv('PGOPTIONS', ''))} {limit}"}
        )
    try:
        # Without the ping, each connection that a restart of the server has broken would fail one request.
        return sa.create_engine(url, hide_parameters=True, pool_pre_ping=True, **options)
    except ImportError:
        raise CannotStart("PostgreSQL needs psycopg: install Flowcouple with the extra 'postgres'") from None


def require_utf8(connection: sa.Connection) -> None:
    if (encoding := connection.exec_driver_sql("SHOW server_encoding").scalar()) != "UTF8":
        raise CannotStart(
            f"the PostgreSQL database has the encoding {encoding}, which cannot hold every name: "
            "create it with ENCODING 'UTF8' TEMPLATE template0"
        )
