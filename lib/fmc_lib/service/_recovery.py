"""Opens a service's database, and keeps note of what a restore may have lost."""

import json
import logging
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from fmc_lib.errors import CannotStart
from fmc_lib.service._audit import audit_directory
from fmc_lib.settings import Settings
from fmc_lib.storage import Database, Journal, auctions, history, serialise

_LOGGED_VERSION, _TAIL_BYTES = re.compile(rb'"version":\[(\d+),(\d+)\]'), 1 << 16
_log = logging.getLogger(__name__)


def open_database(settings: Settings, migrations: Path, longest_stall: float | None = None) -> Database:
    """Opens it as its journal leaves it. One that is behind a released audit log is not journalling yet."""
    if directory := audit_directory(settings):
        try:
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise CannotStart(f"cannot keep the audit log in {directory}: {error.strerror}") from None
    logged = logged_versions(directory) if directory else {}  # First, as another process may be committing.
    database = Database(settings.database_url, migrations, settings.durable, directory, longest_stall)
    life, number = database.version
    if directory and database.journal_end is None:
        released = released_versions(directory)
        if released.get(life, 0) > number:
            return database
        if not number and life not in released and (released or Journal.all_in(directory)):
            _log.warning(
                "the database is new, but %s is of an earlier one; `fmc restore` rebuilds it", directory
            )
    if database.rolled_forward:
        _log.warning("%d transactions have been applied again from the journal", database.rolled_forward)
    if logged.get(life, 0) > max(number, database.journal_end or 0):
        database.journal_end = logged[life]
    if gap := journal_gap(number, database.journal_end or 0):
        _log.error("the restore is not whole: %s", gap)
        mark_incomplete(database)
    try:
        database.begin_journal()
    except OSError as error:
        raise CannotStart(f"cannot keep the journal in {directory}: {error.strerror}") from None
    return database


def journal_gap(reached: int, last: int) -> str | None:
    """Says what is lost if a database has only reached one number, and once had the other."""
    if last <= reached:
        return None
    return (
        f"transaction {reached + 1} is damaged in the journal, or has been pruned from it, "
        f"so those from there to {last} are lost"
    )


def logged_versions(directory: Path) -> dict[int, int]:
    """Returns, by each database's life, how far the audit log has seen it come since it has a journal.

    This shows a journal that has lost its end, which the journal itself cannot.
    """
    found, released = dict[int, int](), released_versions(directory)
    for file in directory.glob("*.jsonl"):
        with suppress(OSError), file.open("rb") as log:
            log.seek(max(0, file.stat().st_size - _TAIL_BYTES))
            for life, number in (map(int, pair) for pair in _LOGGED_VERSION.findall(log.read(_TAIL_BYTES))):
                if number > found.get(life, released.get(life, 0)):
                    found[life] = number
    return found


def released_versions(directory: Path) -> dict[int, int]:
    """Returns, by each database's life, how far it had come under a release that kept no journal."""
    found = {}
    for file in directory.glob("version-*"):
        with suppress(ValueError, OSError):
            found[int(file.name.removeprefix("version-"))] = int(file.read_bytes())
    return found


def unfinished(database: Database) -> list[str]:
    return database.values(
        sa.select(auctions.c.id).where(auctions.c.state.in_(["open", "closed", "running"]))
    )


def mark_incomplete(database: Database, auction_ids: Iterable[str] | None = None) -> None:
    """Notes that a restore may have lost something of these auctions, by default of all unfinished ones."""
    with database.writing() as connection:
        serialise(connection, "doubts")
        marked = {*incomplete(database), *(unfinished(database) if auction_ids is None else auction_ids)}
        connection.execute(history.update().values(doubts=json.dumps(sorted(marked))))


def incomplete(database: Database) -> list[str]:
    return list(json.loads(database.value(sa.select(history.c.doubts))))
