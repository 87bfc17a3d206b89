"""Work that falls due shortly before each period of a day."""

from collections.abc import Callable

from fmc_lib import clock
from fmc_lib.ledger import period_spans
from fmc_lib.ledger.duty import Chores
from fmc_lib.service._party import Party
from fmc_lib.storage import auctions

_DAYS_AFTER_THE_GATE = 3


class PeriodChores(Chores):
    """For the day-ahead auctions in `state` that ran by the clock. A period that is over is left as it is."""

    def __init__(
        self,
        what: str,
        party: Party,
        state: str,
        minutes: float,
        do: Callable[[str, int], object],
        first_only: bool = False,
    ) -> None:
        super().__init__(what, self._periods, self._one, party.stopping)
        self._auctions, self._state, self._ahead, self._work = party.auctions, state, 60 * minutes, do
        self._count, self._done = 1 if first_only else None, set[str]()

    def _periods(self) -> list[str]:
        now, due = clock.now(), list[str]()
        for day in self._auctions.in_state(
            self._state, auctions.c.closes_at > now - _DAYS_AFTER_THE_GATE * 86_400
        ):
            if not (auction := self._auctions.definition(day)).intraday:
                spans = enumerate(period_spans(auction)[: self._count], 1)
                due += [
                    f"period {n} of {day}" for n, (start, end) in spans if start - self._ahead <= now < end
                ]
        self._done &= set(due)
        return [name for name in due if name not in self._done]

    def _one(self, name: str) -> None:
        period, _, day = name.removeprefix("period ").partition(" of ")
        self._work(day, int(period))
        self._done.add(name)
