"""The exchange's side of a run, held in memory between the coordinator's rounds."""

import logging
import threading
from collections.abc import Callable, Mapping
from typing import TypeVar

from pydantic import ValidationError

from fmc_lib.clearing.book import MarketError, UnknownSelection, ZoneBook, ZoneMarket
from fmc_lib.errors import Invalid, NotFound, RunForgotten, Stale
from fmc_schemas import ZoneCurves

Question = TypeVar("Question")
Answer = TypeVar("Answer")

_log = logging.getLogger(__name__)


class Coupling:
    def __init__(self, auction_id: str, books: Mapping[str, ZoneBook], version: int) -> None:
        self.version = version  # Of the stored books.
        self._auction_id, self._books = auction_id, books
        self._markets: dict[str, ZoneMarket] = {}
        self._attempt = 0
        self._lock = threading.Lock()

    def begin(self, attempt: int, *, finely: bool) -> dict[str, ZoneCurves]:
        """A new attempt forgets the selections and disclosures of the one before."""
        with self._lock:
            if attempt < self._attempt:
                raise Stale(attempt)
            if attempt > self._attempt:
                self._attempt = attempt
                self._markets = {zone: ZoneMarket(book, finely=finely) for zone, book in self._books.items()}
            return {zone: market.curves() for zone, market in self._markets.items()}

    def answer(
        self,
        attempt: int,
        method: Callable[[ZoneMarket, Question], Answer],
        questions: Mapping[str, Question],
    ) -> dict[str, Answer]:
        if unknown := questions.keys() - self._books.keys():
            raise NotFound(f"this exchange has no book for zone {min(unknown)!r}")
        answers = {}
        with self._lock:
            if attempt < self._attempt:
                raise Stale(attempt)
            if attempt > self._attempt:
                raise RunForgotten("this attempt is not under way here; it begins with the curves")
            for zone, question in questions.items():
                try:
                    answers[zone] = method(self._markets[zone], question)
                except UnknownSelection:
                    raise RunForgotten(f"zone {zone!r} has no such selection") from None
                except ValidationError:
                    raise Invalid([f"zone {zone!r}: these numbers are too large to work with"]) from None
                except MarketError as error:
                    _log.error("%s", error, extra={"auction": self._auction_id})
                    raise Invalid([str(error)]) from None
        return answers
