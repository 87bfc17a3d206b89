"""A service's own database. It is brought up to date as it is opened, and journals each transaction."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sa

from fmc_lib.errors import CannotStart, DiskFull
from fmc_lib.storage._copying import back_up
from fmc_lib.storage._engines import parse_url, postgres_engine, require_utf8, sqlite_engine, sqlite_file
from fmc_lib.storage._facts import Fact, add_postgres_triggers, report_facts
from fmc_lib.storage._journal import Entry, Journal
from fmc_lib.storage._restoring import roll_forward
from fmc_lib.storage._schema import bring_up_to_date, revision_of
from fmc_lib.storage._statements import serialise
from fmc_lib.storage.tables import history

# What is raised when the database is away or too busy, or a disk is full.
UNAVAILABLE = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError, DiskFull)


class Version(NamedTuple):
    life: int
    number: int


class Database:
    def __init__(
        self,
        address: str,
        migrations: Path,
        durable: bool = True,
        journals: Path | None = None,
        longest_stall: float | None = None,
    ) -> None:
        """Opens the database, applies what its journal under `journals` has beyond it, and migrates it.

        PostgreSQL ends a transaction that stalls for `longest_stall` seconds, so that its locks come free.
        """
        url, self._address, self._migrations, self._durable = parse_url(address), address, migrations, durable
        self.file = sqlite_file(url)
        self.journal: Journal | None = None
        self.journal_end: int | None = None
        self.journalling = False  # Until then, transactions get no numbers.
        self.failing = False  # The last write did not go through.
        self._write_lock: AbstractContextManager[Any] = nullcontext()
        try:
            if self.file:
                self._writer, self._reader = (sqlite_engine(url, self.file, durable) for _ in range(2))
                # SQLite has one writer, and its own way of queueing for it is to sleep.
                self._write_lock = threading.Lock()
            else:
                self._writer = postgres_engine(url, longest_stall, pool_size=4, max_overflow=4)
                self._reader = postgres_engine(url, max_overflow=3, isolation_level="AUTOCOMMIT")
            report_facts(self._writer)
            with self.maintaining() as connection:
                self._open(connection, journals)
        except (sa.exc.SQLAlchemyError, OSError) as error:
            raise CannotStart(f"cannot open the database: {getattr(error, 'orig', error)}") from None
        self._checkpointed: int | None = None

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self._reader.connect() as connection:
            yield connection

    def rows(self, query: sa.Executable) -> Sequence[Any]:
        with self.reading() as connection:
            return connection.execute(query).all()

    def values(self, query: sa.Executable) -> list[Any]:
        """Returns the first column of each row."""
        return [row[0] for row in self.rows(query)]

    def value(self, query: sa.Executable) -> Any:
        """Returns the first column of the first row, or None without one."""
        return next(iter(self.values(query)), None)

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """One transaction: all of it is stored, or none. One that changes something gets the next number."""
        try:
            with self._write_lock, self._writer.connect().execution_options(writes=True) as connection:
                facts: list[Fact] = connection.info["facts"]
                try:
                    connection.begin()
                    yield connection
                    self._commit(connection, facts)
                finally:
                    facts.clear()
        except UNAVAILABLE:
            self.failing = True
            raise

    @contextmanager
    def maintaining(self) -> Iterator[sa.Connection]:
        """A transaction that the journal does not see, and beside which no other can commit."""
        options: dict[str, Any] = {"writes": True} if self.file else {"isolation_level": "READ COMMITTED"}
        with (
            self._write_lock,
            self._reader.connect().execution_options(**options) as connection,
            connection.begin(),
        ):
            serialise(connection, "migration")
            if not self.file and sa.inspect(connection).has_table(history.name):
                connection.execute(sa.select(history).with_for_update())
            yield connection

    def begin_journal(self) -> None:
        """Numbers and journals every transaction from now on. A journal that does not end with this
        database's last transaction gets a new base, so that it always leads to the database as it is."""
        if journal := self.journal:
            with self.maintaining() as connection:
                number, last = _version(connection).number, journal.last_number()
                if (used := max(last or 0, self.journal_end or 0)) > number:
                    last = None  # The numbers beyond a gap are never used again.
                    connection.execute(history.update().values(version=used + 1))
            with self.maintaining() as connection:
                self.version = _version(connection)
                if last != number and journal.last_number() != self.version.number:
                    journal.folder.mkdir(mode=0o700, exist_ok=True)
                    earlier = journal.base()
                    back_up(self._address, self._migrations, journal.base_file(self.version.number))
                    if earlier:
                        earlier.file.unlink()
        self.journalling = True

    def try_writing(self) -> None:
        with self.writing() as connection:
            connection.execute(history.update().values(at=history.c.at + 1e-6))

    def flush(self) -> None:
        """Syncs the journal, and moves SQLite's latest commits from its side file to the main one."""
        if self.journal:
            self.journal.close_files(sync=self._durable)
        if self.file and self._checkpointed != (version := self.value(sa.select(history.c.version))):
            # A checkpoint beside a commit can corrupt the database, up to SQLite 3.51.2. The write lock keeps
            # other processes from committing too, and no connection checkpoints by itself.
            with self.maintaining(), self.reading() as connection:
                _, written, moved = connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").one()
            if written == moved:
                self._checkpointed = version

    def free_memory(self) -> None:
        """Each idle connection to SQLite has a cache of its own, which fills with past days."""
        if self.file:
            with self.reading():  # The last one to close would have to checkpoint.
                self._reader.pool.dispose()

    def close(self) -> None:
        self._writer.dispose()
        self._reader.dispose()
        if self.journal:
            with suppress(OSError):
                self.journal.close_files(sync=self._durable)

    def _open(self, connection: sa.Connection, journals: Path | None) -> None:
        if not self.file:
            require_utf8(connection)
        tables = sa.inspect(connection).get_table_names()
        found = _version(connection) if history.name in tables else Version(0, 0)
        if journals and "alembic_version" in tables:
            roll_forward(connection, self._migrations, Journal(journals, found.life), found.number)
        if bring_up_to_date(connection, self._migrations):
            connection.execute(history.update().values(life=time.time_ns() // 1000))
        if not self.file:
            add_postgres_triggers(connection)
        self.version, self._revision = _version(connection), revision_of(connection)
        self.rolled_forward = self.version.number - found.number
        self.journal = Journal(journals, self.version.life) if journals else None
        # Where the journal ended while nothing could commit. It is beyond the database only after a gap.
        self.journal_end = self.journal.last_number() if self.journal else None

    def _commit(self, connection: sa.Connection, facts: list[Fact]) -> None:
        if not (facts and self.journalling):
            return connection.commit()
        # The row of `history` stays locked until the commit, so numbers and lines follow the commits.
        transaction = "0" if self.file else "txid_current()"
        number, transaction = connection.exec_driver_sql(
            f"UPDATE history SET version = version + 1, at = {time.time():f} RETURNING version, {transaction}"
        ).one()
        line = self.journal.append(Entry(number, self._revision, facts)) if self.journal else b""
        try:
            connection.commit()
        except sa.exc.DBAPIError:
            if self.journal and (self.file or self._was_aborted(transaction)):
                self.journal.retract(number, line)
            raise
        self.version, self.failing = max(self.version, Version(self.version.life, number)), False
        return None

    def _was_aborted(self, transaction: str) -> bool:
        """A connection to PostgreSQL may break after its commit has gone through."""
        with suppress(*UNAVAILABLE):
            return bool(self.value(sa.select(sa.func.txid_status(transaction))) == "aborted")
        return False


def _version(connection: sa.Connection) -> Version:
    return Version(*connection.execute(sa.select(history.c.life, history.c.version)).one())
