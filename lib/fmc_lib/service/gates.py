"""Warns of what an open auction lacks before its gate."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from fmc_lib import clock
from fmc_lib.service._auctions import Auctions
from fmc_lib.storage import UNAVAILABLE, auctions
from fmc_schemas.operations import GateStatus, GateWarning

_OVERDUE_SECONDS = 24 * 3600


class Gates(Collector):
    def __init__(self, known: Auctions, missing: Callable[[str], Iterable[GateWarning]]) -> None:
        """`missing` says what an open auction lacks. Anyone may ask, so it must call no peer."""
        self._auctions, self._missing = known, missing

    def coming(self) -> list[Any]:
        """The open auctions that keep to the clock, the next gate first. Those long past it are left out."""
        rows = self._auctions.rows(
            auctions.c.state == "open", auctions.c.closes_at > clock.now() - _OVERDUE_SECONDS
        )
        return sorted(rows, key=lambda row: (row.closes_at, row.id))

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
