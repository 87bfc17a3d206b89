"""The rights that bear on each day-ahead auction: transfers, and nominations (U4) until their deadline."""

import json
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import sqlalchemy as sa

from fmc_lib import clock
from fmc_lib.errors import Conflict, Invalid
from fmc_lib.files.publications import in_period
from fmc_lib.ledger import Span, period_spans
from fmc_lib.names import require_distinct
from fmc_lib.positions import Sale, carried
from fmc_lib.service import Arrivals, Auctions, Caller
from fmc_lib.storage import Database, auctions, insert_if_new, serialise, tokens
from fmc_schemas import BorderExchange
from fmc_schemas.auction import FIRST_YEAR, LAST_YEAR, TIME_ZONE, midnight
from fmc_schemas.parsing import validated
from fmc_schemas.rights import Holdings, LongTermUse, Nomination, Right, Transfer
from fmc_tso.rights import _register as register
from fmc_tso.rights._register import MW, Movement
from fmc_tso.rights.tables import movements, nomination_closures, rights_bids
from fmc_tso.settings import TsoSettings

_NEVER = 2**35  # Unix time, past the year 2999


def days_span(first: date, last: date) -> Span:
    return int(midnight(first, TIME_ZONE).timestamp()), int(
        midnight(last + timedelta(days=1), TIME_ZONE).timestamp()
    )


class Office:
    def __init__(self, settings: TsoSettings, database: Database, known: Auctions) -> None:
        self._lead, self._database, self._auctions = 60 * settings.nomination_minutes, database, known
        self.arrivals = Arrivals()  # Of the requests about rights alone.
        # Runs the auctions of rights that were due by a moment.
        self.catch_up: Callable[[float], None] = lambda _: None
        self._spans: dict[str, Span] = {}

    def holdings(self, caller: Caller, nominated: str | None = None) -> Holdings:
        """After a nomination, without those that had run out before its day, which only grow in number."""
        with self._database.reading() as connection:
            if nominated is None:
                return Holdings(
                    holdings=[*register.holdings(register.read(connection, None, caller.participant))]
                )
            since = int(min(clock.now(), period_spans(self._auctions.definition(nominated))[0][0]))
            lasting = register.read(connection, (since, _NEVER), caller.participant)
            span = min([since, *(movement.begins for movement in lasting)]), _NEVER
            return Holdings(
                holdings=[*register.holdings(register.read(connection, span, caller.participant), span)]
            )

    def transfer(self, transfer: Transfer, caller: Caller, arrived: float) -> None:
        caller.require_acts_for({transfer.participant})
        span = _days(transfer.first_day, transfer.last_day)
        given = Movement(
            transfer.participant,
            transfer.from_zone,
            transfer.to_zone,
            transfer.product,
            "free",
            *span,
            -transfer.megawatts,
        )
        cause = json.dumps(["transfer", transfer.participant, transfer.id])
        moved = [given, replace(given, holder=transfer.receiver, megawatts=transfer.megawatts)]
        with self._database.writing() as connection:
            serialise(connection, "rights")
            if earlier := register.read(connection, cause=cause):
                if set(earlier) != set(moved):
                    raise Invalid([f"id: {transfer.id!r} has been used for another transfer"])
                return
            self.hold_changeable(connection, span, arrived)
            known = admit_names(connection, {transfer.participant}, caller)
            if transfer.receiver not in known:
                raise Invalid(
                    [f"receiver: {transfer.receiver!r} has no token here, and has never bid or held rights"]
                )
            admit_names(connection, {transfer.receiver}, caller)
            register.record(connection, cause, moved)

    def nominate(
        self, auction_id: str, nominations: Sequence[Nomination], caller: Caller, arrived: float
    ) -> None:
        auction = self._auctions.definition(auction_id)
        if auction.intraday:
            raise Conflict(f"auction {auction_id!r} is an intraday auction, which takes no nominations")
        spans = period_spans(auction)
        caller.require_acts_for({nomination.participant for nomination in nominations})
        with self._database.writing() as connection:
            self.hold_changeable(connection, (spans[0][0], spans[-1][1]), arrived)
            admit_names(connection, {own.participant for own in nominations}, caller)
            for n, own in enumerate(nominations):
                if isinstance(own.megawatts, list) and len(own.megawatts) != len(spans):
                    raise Invalid([f"nominations[{n}]: it needs one value for each of {len(spans)} periods"])
                parties = own.participant, own.from_zone, own.to_zone
                moved = [
                    movement
                    for period, span in enumerate(spans, 1)
                    if (megawatts := in_period(own.megawatts, period))
                    for movement in (
                        Movement(*parties, "option", "free", *span, -megawatts),
                        Movement(*parties, "option", "nominated", *span, megawatts),
                    )
                ]
                register.record(connection, json.dumps(["nomination", auction_id, *parties]), moved)

    def hold_changeable(self, connection: sa.Connection, span: Span, moment: float) -> None:
        """Refuses to touch a day whose nominations have closed. None can close during the transaction."""
        serialise(connection, "rights")
        for auction_id in self._closed(connection, moment):
            if auction_id not in self._spans:
                spans = period_spans(self._auctions.definition(auction_id))
                self._spans[auction_id] = spans[0][0], spans[-1][1]
            begins, ends = self._spans[auction_id]
            if begins < span[1] and span[0] < ends:
                raise Conflict(f"nominations for auction {auction_id!r} have closed, so its rights are fixed")

    def close_nominations(self, auction_id: str) -> None:
        self._auctions.definition(auction_id)
        self._finish(min(clock.now(), self._deadline(auction_id)))
        with self._database.writing() as connection:
            serialise(connection, "rights")
            insert_if_new(connection, nomination_closures, [{"auction": auction_id}])

    def due(self) -> list[str]:
        """The auctions whose deadline has passed, and has not been acted on."""
        done = sa.select(nomination_closures.c.auction)
        late = auctions.c.closes_at <= clock.now() + self._lead
        return self._day_ahead(self._auctions.in_state("open", late, auctions.c.id.not_in(done)))

    def rights(self, auction_id: str) -> list[Right]:
        """What each participant holds throughout each period. No right bears on an intraday auction."""
        if self._auctions.definition(auction_id).intraday:
            return []
        spans, found = period_spans(self._auctions.definition(auction_id)), []
        with self._database.reading() as connection:
            moved = register.read(connection, (spans[0][0], spans[-1][1]))
        for period, span in enumerate(spans, 1) if moved else ():
            covering = [
                replace(m, begins=span[0], ends=span[1]) for m in moved if m.begins <= span[0] < m.ends
            ]
            for own in register.holdings(covering):
                terms = own.model_dump(
                    include={"participant", "from_zone", "to_zone", "product", "nominated"}
                )
                found.append(
                    validated(
                        Right, terms | {"period": period, "megawatts": own.free + own.offered + own.nominated}
                    )
                )
        return found

    def sales(self, day: str, _: str | None) -> Iterator[Sale]:
        """Yields what nominations carry. Only the TSO that keeps the rights has any, so none counts twice."""
        in_period = np.eye(self._auctions.definition(day).periods)
        for right in self.rights(day):
            megawatts = right.nominated * in_period[right.period - 1]
            yield from carried(right.participant, right.from_zone, right.to_zone, "nominations", megawatts)

    def use(self, auction_id: str) -> LongTermUse:
        """Nominations stay private until they have closed, and so stay out of the published domain."""
        if self._auctions.definition(auction_id).intraday:
            return LongTermUse(final=True)
        periods, now = self._auctions.definition(auction_id).periods, clock.now()
        if (deadline := self._deadline(auction_id)) <= now:
            self._finish(deadline)
        with self._database.writing() as connection:  # So as to wait for a nomination that was just in time.
            serialise(connection, "rights")
            final = auction_id in self._closed(connection, now)
        sums: dict[str, dict[tuple[str, str], list[float]]] = {
            "option": {},
            "obligation": {},
            "nominated": {},
        }
        for right in self.rights(auction_id):
            for kind, megawatts in ((right.product, right.megawatts), ("nominated", right.nominated)):
                sums[kind].setdefault((right.from_zone, right.to_zone), [0.0] * periods)[
                    right.period - 1
                ] += megawatts
        none, allocated = [0.0] * periods, {}
        for source, sink in {*sums["option"], *sums["obligation"]}:
            ways = (
                sums[kind].get(border, none)
                for kind, border in (
                    ("option", (source, sink)),
                    ("obligation", (source, sink)),
                    ("obligation", (sink, source)),
                )
            )
            allocated[source, sink] = [
                options + max(ahead - back, 0) for options, ahead, back in zip(*ways, strict=True)
            ]
        return LongTermUse(
            allocated=_exchanges(allocated),
            nominated=_exchanges(sums["nominated"]) if final else [],
            final=final,
        )

    def _finish(self, deadline: float) -> None:
        """All that was in time takes effect before the rights are fixed."""
        self.catch_up(deadline)
        self.arrivals.wait_for(deadline)

    def _deadline(self, auction_id: str) -> float:
        return float(self._auctions.row(auction_id).closes_at or "inf") - self._lead

    def _closed(self, connection: sa.Connection, moment: float) -> list[str]:
        closed = sa.or_(
            auctions.c.state != "open",
            auctions.c.closes_at <= moment + self._lead,
            auctions.c.id.in_(sa.select(nomination_closures.c.auction)),
        )
        return self._day_ahead(connection.scalars(sa.select(auctions.c.id).where(closed)).all())

    def _day_ahead(self, auction_ids: Sequence[str]) -> list[str]:
        return [name for name in auction_ids if not self._auctions.definition(name).intraday]


def admit_names(connection: sa.Connection, names: Collection[str], caller: Caller) -> set[str]:
    """Refuses a new name that could be mistaken for another. Returns all that this TSO knows."""
    trading = set(
        connection.scalars(sa.union(sa.select(rights_bids.c.participant), sa.select(movements.c.holder)))
    )
    known = trading | set(connection.scalars(sa.select(tokens.c.name).where(tokens.c.role == "participant")))
    for others in (trading, known):  # A token does not make its name distinct.
        require_distinct(names, others, discreet=caller.participant is not None)
    return known


def _exchanges(series: dict[tuple[str, str], list[float]]) -> list[BorderExchange]:
    return [
        validated(
            BorderExchange, {"from": source, "to": sink, "megawatts": [round(max(mw, 0), 9) for mw in values]}
        )
        for (source, sink), values in sorted(series.items())
        if max(values) > MW
    ]


def _days(first: str, last: str) -> Span:
    try:
        days = date.fromisoformat(first), date.fromisoformat(last)
    except ValueError:
        raise Invalid(["first_day and last_day must be written YYYY-MM-DD"]) from None
    if not date(FIRST_YEAR, 1, 1) <= days[0] <= days[1] <= date(LAST_YEAR, 12, 31):
        raise Invalid(
            [f"last_day must not be before first_day, and both must be from {FIRST_YEAR} to {LAST_YEAR}"]
        )
    return days_span(*days)
