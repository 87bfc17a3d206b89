"""Keeps a second command out of a directory."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from fmc._errors import UsageError
from fmc_lib.storage import lock_file


@contextmanager
def locked(directory: Path, command: str) -> Iterator[None]:
    try:
        lock = lock_file(directory / "lock", seconds=1)
    except sqlite3.Error as error:
        raise UsageError(f"{directory}: {error}") from None
    if lock is None:
        raise UsageError(f"{directory}: another `{command}` is using it")
    with closing(lock):
        yield
