"""Removes old audit files. A backup that is older than they are can no longer catch up from the log."""

import time
from pathlib import Path

from fmc_lib.service._audit import AuditLog
from fmc_lib.service._doubts import unfinished
from fmc_lib.storage import Database

_DAY = 86_400


def prune(audit: AuditLog, database: Database, days: float) -> list[Path]:
    """Those to which nothing was added for so many days, and which are not of an unfinished auction."""
    if (directory := audit.directory) is None:
        return []
    in_use = {*map(audit.file, unfinished(database))}
    changed = {file: file.stat().st_mtime for file in sorted(directory.glob("*.jsonl"))}
    old = [file for file, at in changed.items() if at < time.time() - days * _DAY and file not in in_use]
    if old:
        (directory / "pruned").write_text(str(max(pruned_until(directory), *(changed[f] for f in old))))
    for file in old:
        file.unlink()
    # Other business never ends, so its file is set aside to grow old.
    current, aside = directory / "service.jsonl", directory / time.strftime("service-%Y-%m-%d.jsonl")
    if current.exists() and not aside.exists():
        current.rename(aside)
    return old


def pruned_until(directory: Path) -> float:
    """The Unix time up to which entries may be missing."""
    try:
        return float((directory / "pruned").read_bytes())
    except FileNotFoundError:
        return 0.0
