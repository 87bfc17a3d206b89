"""The time by which gates close. A rehearsal moves it, for the whole process."""

import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

_offset_file: Path | None = None
_offset = 0.0


def follow(offset_file: Path | None) -> None:
    """From now on the clock is ahead by the seconds that this file holds."""
    global _offset_file, _offset
    _offset_file, _offset = offset_file, 0.0


def now() -> float:
    """Unix time."""
    global _offset
    if _offset_file:
        with suppress(OSError, ValueError):  # It is being written.
            _offset = float(_offset_file.read_bytes())
    return time.time() + _offset


def moment() -> datetime:
    return datetime.fromtimestamp(now(), UTC)


def written(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%SZ}"
