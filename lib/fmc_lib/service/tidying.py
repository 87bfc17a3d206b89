"""Gives back the memory of past auctions, so that a service on the timetable can run for months."""

import ctypes
import gc
import sys

from fmc_lib import clock
from fmc_lib.service._party import Party
from fmc_lib.storage import auctions

_EVERY_SECONDS, _CLEAR_OF_A_GATE_SECONDS = 6 * 3600, 3600


class Tidying:
    """A duty. For speed, a service seldom collects old garbage; and each run's threads leave free pages."""

    def __init__(self, party: Party) -> None:
        self._database = party.database
        self._due = clock.now() + _EVERY_SECONDS

    def __call__(self) -> None:
        if (now := clock.now()) < self._due:
            return
        near = auctions.c.closes_at.between(now - _CLEAR_OF_A_GATE_SECONDS, now + _CLEAR_OF_A_GATE_SECONDS)
        with self._database.reading() as connection:
            if connection.execute(auctions.select().where(near)).first():
                return
        self._due = now + _EVERY_SECONDS
        self._database.free_memory()
        gc.collect()
        if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
            trim(0)
