"""Removes old audit and journal files. A backup that is older than they are can no longer catch up."""

import time
from pathlib import Path

from fmc_lib.service._audit import AuditLog
from fmc_lib.service._recovery import unfinished
from fmc_lib.storage import Database

_DAY = 86_400


def prune(audit: AuditLog, database: Database, days: float) -> list[Path]:
    """Removes and returns those that are unchanged for so many days, but for an unfinished auction's."""
    if not ((directory := audit.directory) and database.journal and database.journalling):
        return []
    in_use = {*map(audit.file, unfinished(database)), *database.journal.files_in_use(database.version.number)}
    files = sorted([*directory.glob("*.jsonl"), *directory.glob("journal-*/[0-9]*")])
    old = [file for file in files if file.stat().st_mtime < time.time() - days * _DAY and file not in in_use]
    for file in old:
        file.unlink()
    # Other business never ends, so its file is set aside to grow old.
    current, aside = directory / "service.jsonl", directory / time.strftime("service-%Y-%m-%d.jsonl")
    if current.exists() and not aside.exists():
        current.rename(aside)
    return old
