"""Puts a backup in the place of a database. It is one SQLite file, and can be restored into either kind."""

import tempfile
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import sqlalchemy as sa

from fmc_lib.errors import CannotStart
from fmc_lib.storage._copying import back_up, copy_file, draft_beside, load_rows, require_backup
from fmc_lib.storage._database import Database, Version
from fmc_lib.storage._engines import parse_url, sqlite_file
from fmc_lib.storage.tables import history


class Restored(NamedTuple):
    entries: int  # How many later transactions the journal has added.
    version: Version
    journal_end: int | None
    set_aside: Path | None  # A backup of the replaced database, if that held what this one does not.


def restore(
    backup: Path, address: str, migrations: Path, replace: bool, journals: Path | None = None
) -> Restored:
    """Restores all or nothing. The caller must hold the database's lease."""
    target = sqlite_file(parse_url(address))
    with draft_beside(target or Path(tempfile.gettempdir(), "backup")) as draft:
        copy_file(backup, draft)
        require_backup(draft, migrations, str(backup))
        if target and target.exists() and target.stat().st_size and not replace:
            raise CannotStart(f"{target} exists; give --replace to lose what it holds")
        with closing(Database(f"sqlite:///{draft}", migrations, journals=journals)) as current:
            folder = target.parent if target else journals or backup.parent
            set_aside = _set_aside(address, migrations, current.version, folder) if replace else None
            if target is None:
                _fill_server(current, address, migrations, replace)
        if target:
            for suffix in ("-wal", "-shm"):  # They belong to the file that goes.
                Path(f"{target}{suffix}").unlink(missing_ok=True)
            draft.replace(target)
    return Restored(current.rolled_forward, current.version, current.journal_end, set_aside)


def _set_aside(address: str, migrations: Path, restored: Version, folder: Path) -> Path | None:
    """Backs up the database that is to be replaced, unless it is unreadable or the restore holds all of
    it."""
    url = parse_url(address)
    if (file := sqlite_file(url)) and not file.exists():
        return None
    try:
        with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
            life, number = connection.execute(sa.select(history.c.life, history.c.version)).one()
    except sa.exc.SQLAlchemyError:
        return None
    if not number or (life == restored.life and number <= restored.number):
        return None
    kept = folder / f"replaced-{life}-{number}.backup"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        back_up(address, migrations, kept)
    except (CannotStart, OSError) as error:
        raise CannotStart(
            f"the database holds more than the restore, and cannot be backed up ({error}); move it away first"
        ) from None
    return kept


def _fill_server(backup: Database, address: str, migrations: Path, replace: bool) -> None:
    with closing(Database(address, migrations)) as server, server.maintaining() as new:
        if (server.version.number or new.exec_driver_sql("SELECT 1 FROM auctions").first()) and not replace:
            raise CannotStart("the database is in use; give --replace to lose what it holds")
        with backup.reading() as old:
            load_rows(old, new)
