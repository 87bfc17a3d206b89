"""Which of several processes on one database leads. The lease ends with its process, or when that hangs.

Two may briefly both think that they lead. That is safe, as attempts and entries are fenced in the database.
"""

import math
import os
import sqlite3
import time
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from fmc_lib.storage._engines import make_private, parse_url, postgres_engine, sqlite_file

_TAKE = "SELECT pg_try_advisory_xact_lock(hashtextextended('lease of ' || current_schema(), 0))"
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
    def __init__(self, address: str, seconds: float | None = None) -> None:
        """A leader that has not renewed it for `seconds` loses it. Without them, only its end frees it."""
        url, self._seconds = parse_url(address), seconds or math.inf
        file = sqlite_file(url)
        self._holder = (
            _FileLock(Path(f"{file.resolve()}.lock"), self._seconds)
            if file
            else _ServerLock(
                postgres_engine(url, seconds, poolclass=sa.NullPool, isolation_level="READ COMMITTED")
            )
        )
        self._until = 0.0
        self.term = 0  # It grows each time that the lease is taken.

    @property
    def held(self) -> bool:
        return time.monotonic() < self._until

    def renew(self, seconds: float = 0) -> bool:
        """Takes it if it is free, or comes free so soon. A restart of PostgreSQL frees it."""
        deadline = time.monotonic() + seconds
        while True:
            began, held = time.monotonic(), self.held
            taken = self._holder.take()
            self.term += taken and not held
            self._until = began + self._seconds if taken else 0.0
            if taken or began >= deadline:
                return taken
            time.sleep(0.02)

    def close(self) -> None:
        self._until = 0.0
        self._holder.close()


class _FileLock:
    """The leader touches the file. One that stays untouched is removed, and a new one takes its place."""

    def __init__(self, file: Path, seconds: float) -> None:
        self._file, self._seconds = file, seconds
        self._lock: sqlite3.Connection | None = None
        self._inode = 0
        self._seen = 0, 0.0  # The file's time of change, and since when this process has seen that.

    def take(self) -> bool:
        try:
            if self._lock and self._file.stat().st_ino != self._inode:
                self.close()
            if self._lock is None and (lock := lock_file(self._file)):
                self._lock, self._inode = lock, self._file.stat().st_ino
            if self._lock:
                os.utime(self._file)
            elif (touched := self._file.stat().st_mtime_ns) != self._seen[0]:
                self._seen = touched, time.monotonic()
            elif time.monotonic() > self._seen[1] + self._seconds:
                self._file.unlink()
        except FileNotFoundError:  # Another process is replacing it.
            self.close()
        return self._lock is not None

    def close(self) -> None:
        if self._lock:
            self._lock.close()
        self._lock = None


class _ServerLock:
    """It lasts for a transaction, which the server ends if the leader stalls."""

    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine
        self._session: sa.Connection | None = None

    def take(self) -> bool:
        try:
            if self._session is None:
                self._session = self._engine.connect()
                for name, value in _KEEPALIVE.items():
                    self._session.exec_driver_sql(f"SET tcp_keepalives_{name} = {value}")
            return bool(self._session.exec_driver_sql(_TAKE).scalar())
        except sa.exc.DBAPIError:
            self.close()
            return False

    def close(self) -> None:
        if self._session:
            with suppress(sa.exc.SQLAlchemyError):
                self._session.close()
        self._session = None
