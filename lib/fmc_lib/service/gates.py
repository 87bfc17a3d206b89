"""What a party does about its gates: it warns of what they lack, and opens the one that it was down for."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import timedelta
from typing import Any

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from fmc_lib import clock
from fmc_lib.service._party import Party
from fmc_lib.service.tidying import Tidying
from fmc_lib.storage import UNAVAILABLE, auctions
from fmc_schemas.operations import GateStatus, GateWarning

_OVERDUE_SECONDS = 24 * 3600
_LONGEST_ABSENCE_DAYS = 62


class Gates(Collector):
    def __init__(self, party: Party, missing: Callable[[str], Iterable[GateWarning]]) -> None:
        """`missing` says what an open auction lacks. Anyone may ask, so it must call no peer."""
        self._party, self._auctions, self._missing = party, party.auctions, missing
        party.metrics.register(self)
        party.duties.insert(1, self._open_missed)
        if party.settings.timetable:
            party.duties.append(Tidying(party))

    def coming(self) -> list[Any]:
        """The open auctions that keep to the clock, the next gate first. Those long past it are left out."""
        with self._party.database.reading() as connection:
            query = auctions.select().where(
                auctions.c.state == "open", auctions.c.closes_at > clock.now() - _OVERDUE_SECONDS
            )
            return list(connection.execute(query.order_by(auctions.c.closes_at, auctions.c.id)))

    def warnings(self, auction_id: str) -> list[GateWarning]:
        row = self._auctions.row(auction_id)
        return list(self._missing(auction_id)) if row.state == "open" and row.closes_at else []

    def status(self, auction_id: str) -> GateStatus:
        return self._auctions.gate(auction_id).model_copy(update={"warnings": self.warnings(auction_id)})

    def collect(self) -> Iterator[GaugeMetricFamily]:
        left = GaugeMetricFamily("fmc_gate_seconds", "Until an open auction's gate", labels=["auction"])
        lacking = GaugeMetricFamily(
            "fmc_gate_warnings", "What an open auction lacks", labels=["auction", "party", "kind"]
        )
        with suppress(*UNAVAILABLE):
            for row in self.coming():
                left.add_metric([row.id], row.closes_at - clock.now())
                counts = Counter((warning.party, warning.kind) for warning in self._missing(row.id))
                for labels, count in counts.items():
                    lacking.add_metric([row.id, *labels], count)
        yield from (left, lacking)

    def _open_missed(self) -> None:
        """Back after days, a party still joins tomorrow's auction. One that is new has missed nothing."""
        timetable = self._party.settings.timetable
        for auction, closes_at in timetable.awaiting_delivery(clock.moment()) if timetable else ():
            day = auction.delivery_day
            if not self._auctions.knows(day.isoformat()):
                before = [str(day - timedelta(days=n + 1)) for n in range(_LONGEST_ABSENCE_DAYS)]
                with self._party.database.reading() as connection:
                    served = connection.execute(auctions.select().where(auctions.c.id.in_(before))).first()
                if served:
                    self._auctions.open_if_new(day.isoformat(), auction, closes_at)
