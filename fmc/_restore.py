"""Restores a stopped service: first its backup, then all that its journal has seen since."""

import tempfile
from contextlib import closing
from pathlib import Path

from fmc._roles import Recipe
from fmc_lib.errors import CannotStart
from fmc_lib.service import (
    audit_directory,
    create_app,
    journal_gap,
    logged_versions,
    mark_incomplete,
    released_versions,
    replay_released_log,
)
from fmc_lib.settings import Settings
from fmc_lib.storage import Database, Journal, Lease, Restored, history, restore


def restore_service(
    kind: Recipe, settings: Settings, backup: Path | None, replace: bool
) -> tuple[Restored, list[str]]:
    """Returns what was done, and what may be lost."""
    migrations, directory = kind.party.migrations, audit_directory(settings)
    with closing(Lease(settings.database_url)) as lease, tempfile.TemporaryDirectory() as folder:
        if not lease.renew(1):
            raise CannotStart("the service is running, or its database does not answer")
        backup = backup or _beginning(directory, migrations, Path(folder))
        restored = restore(backup, settings.database_url, migrations, replace, directory)
    return _what_is_lost(kind, settings, restored)


def _what_is_lost(kind: Recipe, settings: Settings, restored: Restored) -> tuple[Restored, list[str]]:
    """Leaves the journal as it is, so that a restore can be repeated once a damaged file is put right."""
    directory, (life, number) = audit_directory(settings), restored.version
    released = released_versions(directory).get(life) if directory else None
    if restored.journal_end is None and (released or 0) > number:
        with closing(kind.party(settings, {})) as service:
            replayed = replay_released_log(create_app(service, kind.router))
        return restored._replace(entries=replayed.entries), replayed.faults
    logged = logged_versions(directory).get(life, 0) if directory else 0
    if gap := journal_gap(number, max(restored.journal_end or 0, logged)):
        return restored, [gap]
    if number in (restored.journal_end, released):
        return restored, []
    with closing(Database(settings.database_url, kind.party.migrations)) as database:
        mark_incomplete(database)
    if restored.journal_end is None and directory and Journal.all_in(directory):
        return restored, [f"the backup is of another database than those that have a journal in {directory}"]
    return restored, ["the journal does not reach past the backup, so later changes are lost"]


def _beginning(directory: Path | None, migrations: Path, folder: Path) -> Path:
    """Returns the database with which the journal, or else a released audit log, began."""
    if directory and (
        journals := [journal for journal in Journal.all_in(directory) if journal.last_number()]
    ):
        if journals[1:]:  # The latest may be of a service that was started on an empty database by mistake.
            found = "; ".join(f"{own.folder}, of {own.last_number():,} transactions" for own in journals)
            raise CannotStart(
                f"several databases have a journal ({found}); name a backup, or the one in its folder"
            )
        if base := journals[0].base():
            return base.file
        raise CannotStart("the beginning of the journal has been pruned; name a backup")
    if not (lives := released_versions(directory) if directory else {}):
        raise CannotStart("there is no journal or audit log to build the database from; name a backup")
    if not any(lives):
        raise CannotStart("the database is older than what its audit log can restore; name a backup")
    empty = folder / "empty.db"
    with (
        closing(Database(f"sqlite:///{empty}", migrations)) as database,
        database.maintaining() as connection,
    ):
        connection.execute(history.update().values(life=max(lives)))
    return empty
