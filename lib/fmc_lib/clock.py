"""The time by which gates close. A rehearsal moves it, for the whole process."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

_offset_file: Path | None = None
_offset = 0.0
_stopped_at: float | None = None


def follow(offset_file: Path | None) -> None:
    """From now on the clock is ahead by the seconds that this file holds."""
    global _offset_file, _offset
    _offset_file, _offset = offset_file, 0.0


@contextmanager
def stopped_at(seconds: float) -> Iterator[None]:
    """For replaying what happened then."""
    global _stopped_at
    _stopped_at = seconds
    try:
        yield
    finally:
        _stopped_at = None


def now() -> float:
    """Unix time."""
    global _offset
    if _stopped_at is not None:
        return _stopped_at
    if _offset_file:
        with suppress(OSError, ValueError):  # It is being written.
            _offset = float(_offset_file.read_bytes())
    return time.time() + _offset


def moment() -> datetime:
    return datetime.fromtimestamp(now(), UTC)


def written(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%SZ}"
