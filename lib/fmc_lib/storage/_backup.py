"""Puts a backup in the place of a database. It is one SQLite file, and can be restored into either kind."""

import tempfile
from contextlib import closing
from pathlib import Path

from fmc_lib.errors import CannotStart
from fmc_lib.storage._copying import copy_file, draft_beside, load_rows, require_backup
from fmc_lib.storage._database import Database
from fmc_lib.storage._engines import parse_url, sqlite_file


def restore(backup: Path, address: str, migrations: Path, replace: bool, journals: Path | None = None) -> int:
    """Restores all or nothing, and returns how many later transactions the journal has added.

    The caller must hold the database's lease.
    """
    target = sqlite_file(parse_url(address))
    with draft_beside(target or Path(tempfile.gettempdir(), "backup")) as draft:
        copy_file(backup, draft)
        require_backup(draft, migrations, str(backup))
        if target and target.exists() and target.stat().st_size and not replace:
            raise CannotStart(f"{target} exists; give --replace to lose what it holds")
        with closing(Database(f"sqlite:///{draft}", migrations, journals=journals)) as current:
            if target is None:
                _fill_server(current, address, migrations, replace)
        if target:
            for suffix in ("-wal", "-shm"):  # They belong to the file that goes.
                Path(f"{target}{suffix}").unlink(missing_ok=True)
            draft.replace(target)
    return current.rolled_forward


def _fill_server(backup: Database, address: str, migrations: Path, replace: bool) -> None:
    with closing(Database(address, migrations)) as server, server.maintaining() as new:
        if (server.version.number or new.exec_driver_sql("SELECT 1 FROM auctions").first()) and not replace:
            raise CannotStart("the database is in use; give --replace to lose what it holds")
        with backup.reading() as old:
            load_rows(old, new)
