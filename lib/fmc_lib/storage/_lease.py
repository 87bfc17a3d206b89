"""Which of several processes on one database leads. The lock ends with its process, however that ends."""

import sqlite3
import time
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from fmc_lib.storage._engines import make_private, parse_url, postgres_engine, sqlite_file

_TAKE = "SELECT pg_try_advisory_lock(hashtextextended('lease of ' || current_schema(), 0))"
# So that the server lets go, within about 15 s, of a leader whose whole machine is gone.
_KEEPALIVE = {"idle": 5, "interval": 3, "count": 3}


def lock_file(file: Path, seconds: float = 0) -> sqlite3.Connection | None:
    """SQLite's own file lock, which is portable. None if another holds it."""
    make_private(file)
    lock = sqlite3.connect(file, timeout=seconds, check_same_thread=False)
    try:
        lock.execute("PRAGMA journal_mode=OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        lock.close()
        if "locked" in str(error):
            return None
        raise
    return lock


class Lease:
    def __init__(self, address: str) -> None:
        url = parse_url(address)
        self._file = sqlite_file(url)
        self._engine = (
            None if self._file else postgres_engine(url, poolclass=sa.NullPool, isolation_level="AUTOCOMMIT")
        )
        self._lock: sqlite3.Connection | None = None
        self._session: sa.Connection | None = None
        self.held = False

    def renew(self, seconds: float = 0) -> bool:
        """Takes it if it is free, or comes free so soon. A restart of PostgreSQL frees it."""
        deadline = time.monotonic() + seconds
        while not self._try() and time.monotonic() < deadline:
            time.sleep(0.02)
        return self.held

    def close(self) -> None:
        self.held = False
        for own in (self._lock, self._session):
            if own is not None:
                with suppress(sa.exc.SQLAlchemyError):
                    own.close()
        self._lock = self._session = None

    def _try(self) -> bool:
        if self._file:
            self._lock = self._lock or lock_file(Path(f"{self._file.resolve()}.lock"))
            self.held = self._lock is not None
            return self.held
        try:
            self.held = bool(
                self._connected().exec_driver_sql("SELECT true" if self.held else _TAKE).scalar()
            )
        except sa.exc.DBAPIError:
            self.close()
        return self.held

    def _connected(self) -> sa.Connection:
        assert self._engine
        if self._session is None:
            self._session = self._engine.connect()
            for name, value in _KEEPALIVE.items():
                self._session.exec_driver_sql(f"SET tcp_keepalives_{name} = {value}")
        return self._session
