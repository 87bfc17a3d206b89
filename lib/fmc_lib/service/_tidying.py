"""Gives back the memory of past auctions, so that a service on the timetable can run for months."""

import ctypes
import gc
import sys

from fmc_lib import clock
from fmc_lib.jobs import Job, Jobs
from fmc_lib.storage import Database, auctions

_EVERY_SECONDS, _CLEAR_OF_A_GATE_SECONDS = 6 * 3600, 3600


def add_tidying(jobs: Jobs, database: Database) -> None:
    """For speed, a service seldom collects old garbage; and each run's threads leave free pages."""
    last = clock.now()

    def due() -> list[str]:
        now = clock.now()
        near = auctions.c.closes_at.between(now - _CLEAR_OF_A_GATE_SECONDS, now + _CLEAR_OF_A_GATE_SECONDS)
        return (
            [] if now < last + _EVERY_SECONDS or database.rows(auctions.select().where(near)) else ["memory"]
        )

    def tidy(_: str) -> None:
        nonlocal last
        last = clock.now()
        database.free_memory()
        gc.collect()
        if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
            trim(0)

    jobs.add(Job("tidy", due, tidy))
