"""An open auction's gate: what the auction still lacks, and moving the gate to a later time."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from fmc_lib import clock
from fmc_lib.errors import Conflict, Invalid
from fmc_lib.service._auctions import Auctions, advance
from fmc_lib.storage import UNAVAILABLE, Database, auctions
from fmc_schemas.operations import GateStatus, GateWarning, Postponement


class Gates(Collector):
    def __init__(self, known: Auctions) -> None:
        self._auctions = known
        # The party's own word on what an open auction lacks. Anyone may ask, so it must call no peer.
        self.missing: Callable[[str], Iterable[GateWarning]] = lambda _: ()

    def status(self, auction_id: str) -> GateStatus:
        row = self._auctions.row(auction_id)
        warnings = list(self.missing(auction_id)) if row.state == "open" and row.closes_at else []
        return self._auctions.gate(auction_id).model_copy(update={"warnings": warnings})

    def collect(self) -> Iterator[GaugeMetricFamily]:
        left = GaugeMetricFamily("fmc_gate_seconds", "Until an open auction's gate", labels=["auction"])
        lacking = GaugeMetricFamily(
            "fmc_gate_warnings", "What an open auction lacks", labels=["auction", "party", "kind"]
        )
        with suppress(*UNAVAILABLE):
            for row in self._auctions.coming():
                left.add_metric([row.id], row.closes_at - clock.now())
                counts = Counter((warning.party, warning.kind) for warning in self.missing(row.id))
                for labels, count in counts.items():
                    lacking.add_metric([row.id, *labels], count)
        yield from (left, lacking)


def postpone(database: Database, known: Auctions, auction_id: str, postponement: Postponement) -> None:
    """Harmless to repeat. The old time may have passed: until a run closes the gate, nothing has left."""
    later = postponement.closes_at.timestamp()
    delivery = known.definition(auction_id).delivery_begins().timestamp()
    own = auctions.c.id == auction_id
    with database.writing() as connection:
        if not advance(connection, auction_id, "open", "open"):
            raise Conflict(f"the run of auction {auction_id!r} has begun, so its gate cannot be postponed")
        present = connection.execute(auctions.select().where(own)).one().closes_at
        if later == present:
            return
        if later < (earliest := max(present or 0, clock.now())):
            raise Invalid([f"closes_at: it must be after {clock.written(earliest)}"])
        if earliest < delivery <= later:
            raise Invalid([f"closes_at: it must be before delivery begins, at {clock.written(delivery)}"])
        connection.execute(auctions.update().where(own).values(closes_at=later))
