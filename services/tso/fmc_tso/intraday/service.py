"""Hands a day's remaining capacity from one holder to the next, and checks what each has used of it."""

from typing import Any

import numpy as np
import sqlalchemy as sa

from fmc_lib import clock
from fmc_lib.domain import remaining
from fmc_lib.errors import Conflict, Infeasible, NotFound, Refusal
from fmc_lib.service import Auctions, advance
from fmc_lib.storage import Database
from fmc_schemas import Network, Schedules
from fmc_schemas.remaining import (
    CapacityChange,
    ChangeStatus,
    Remaining,
    StageOpening,
    StageSchedules,
    StageStatus,
)
from fmc_tso.activation.decisions import PERIODS
from fmc_tso.capacity.service import Domains
from fmc_tso.intraday import _store as store
from fmc_tso.intraday import added, closed_before, nothing, with_changes
from fmc_tso.intraday._store import Stage
from fmc_tso.intraday.holding import hold_stage
from fmc_tso.schedules import TOLERANCE_MW, Domain
from fmc_tso.schedules.service import Scheduling

_DAYS_IN_MEMORY = 3


class Stages:
    """`day` is the id of a firm day-ahead auction."""

    def __init__(self, database: Database, known: Auctions, domains: Domains, schedules: Scheduling) -> None:
        self._database, self._auctions = database, known
        self._domains, self._schedules = domains, schedules
        self._checkers: dict[str, tuple[int, Domain]] = {}
        self._last_left: tuple[Stage, Remaining] | None = None  # Anyone may ask, and it takes a while.

    def status(self, day: str) -> StageStatus:
        with self._database.reading() as connection:
            return self._stage(connection, day).status()

    def left(self, day: str) -> Remaining:
        """Net of every firm auction and checked trade, with the changes that are in force."""
        with self._database.reading() as connection:
            seen, last = self._stage(connection, day), self._last_left
            if last and last[0] == seen:
                return last[1]
            stage = store.stage(connection, day, with_network=True)
            network = self._left(stage, _parsed(stage.traded))
            if stage.idle:
                network = self._changed(connection, stage, network)
        self._last_left = seen, (left := _answer(stage, network))
        return left

    def continuous(self, day: str) -> Schedules:
        """What continuous trading has added, over all stages."""
        with self._database.reading() as connection:
            stage = self._stage(connection, day)
        parts = map(_parsed, (stage.traded_before, stage.traded))
        return added([nothing(self._schedules.stored(day)), *filter(None, parts)])

    def require_unheld(self, day: str, period: int) -> None:
        """Balancing must not use what an auction may still use."""
        with self._database.reading() as connection:
            stage = self._stage(connection, day)
        if (
            stage.holder
            and not stage.holder_is_firm
            and self._auctions.definition(stage.holder).first_period <= period
        ):
            raise Conflict(f"auction {stage.holder!r} has the capacity of period {period}")

    def open(self, day: str, number: int, opening: StageOpening) -> Remaining:
        with self._database.writing() as connection:
            stage = self._held(connection, day, with_network=True)
            if stage.network and (number, opening.auction) == (stage.number, stage.holder):
                return _answer(stage, Network.model_validate_json(stage.network))
            if number != stage.number + 1:
                raise Conflict(f"{_described(stage)}, so stage {number} cannot be opened in this way")
            if opening.auction:
                self._admit(connection, day, opening.auction)
            closing, trades = self._closing(connection, stage, opening.closing)
            network = self._changed(connection, stage, self._left(stage, closing))
            so_far = [part for part in (_parsed(stage.traded_before), closing) if part]
            store.begin(
                connection,
                stage,
                opening.auction,
                trades,
                added(so_far).model_dump_json() if so_far else None,
            )
            return _answer(self._give(connection, day, network), network)

    def check(self, day: str, number: int, given: StageSchedules) -> StageStatus:
        """As at S8. Once they are checked, the trades are part of the day's firm schedules."""
        with self._database.writing() as connection:
            stage = self._held(connection, day)
            if number != stage.number or not stage.continuous:
                raise Conflict(f"{_described(stage)}, so it takes no trades of stage {number}")
            if given.trades >= stage.trades:
                checked = self._checked(connection, stage, given)
                if given.trades > stage.trades:
                    store.keep_traded(connection, day, given.trades, checked)
            return store.stage(connection, day).status()

    def change(self, day: str, name: str, change: CapacityChange) -> ChangeStatus:
        """Harmless to repeat. It waits while continuous trading or a running auction may use the capacity."""
        with self._database.writing() as connection:
            stage = self._held(connection, day, with_network=True)
            if all(row.id != name for row in store.changes(connection, day)):
                # Every stage has the same rows, links and limits, so what fits now will fit when it applies.
                network = with_changes(self._began(stage), [change], self._auctions.definition(day).periods)
                store.add_change(connection, stage, name, clock.now(), change.model_dump_json())
                if stage.holder and advance(connection, stage.holder, "open", "open"):
                    self._give(connection, day, network)
            status = next(own for own in self._changes(connection, day) if own.id == name)
        if status.change != change:
            raise Conflict(f"there is already another change {name!r}")
        return status

    def changes(self, day: str) -> list[ChangeStatus]:
        with self._database.reading() as connection:
            return self._changes(connection, day)

    def _changes(self, connection: sa.Connection, day: str) -> list[ChangeStatus]:
        stage = self._stage(connection, day)
        return [
            ChangeStatus(
                id=row.id,
                at=clock.written(row.at),
                change=_change(row),
                in_force=stage.idle or row.number <= stage.changes_applied,
            )
            for row in store.changes(connection, day)[: stage.changes]
        ]

    def _stage(
        self,
        connection: sa.Connection,
        day: str,
        with_network: bool = False,
        refusal: type[Refusal] = NotFound,
    ) -> Stage:
        if intraday := self._auctions.definition(day).intraday:
            raise refusal(f"auction {day!r} is an intraday auction; ask its day, {intraday.day_ahead!r}")
        if not (stage := store.stage(connection, day, with_network)).day_is_firm:
            raise refusal(f"auction {day!r} has no firm schedules, so there is no remaining capacity yet")
        return stage

    def _held(self, connection: sa.Connection, day: str, with_network: bool = False) -> Stage:
        hold_stage(connection, day)
        return self._stage(connection, day, with_network, Conflict)

    def _admit(self, connection: sa.Connection, day: str, auction_id: str) -> None:
        intraday = self._auctions.knows(auction_id) and self._auctions.definition(auction_id).intraday
        if not intraday or intraday.day_ahead != day:
            raise Conflict(f"this TSO knows no intraday auction {auction_id!r} that follows auction {day!r}")
        if (period := max(PERIODS.numbers(connection, day), default=0)) >= intraday.first_period:
            raise Conflict(f"auction {auction_id!r} trades period {period}, which has gone to balancing")
        if auction_id in store.holders(connection, day):
            raise Conflict(f"auction {auction_id!r} has had its stage")

    def _closing(
        self, connection: sa.Connection, stage: Stage, given: StageSchedules | None
    ) -> tuple[Schedules | None, int]:
        """What continuous trading has used of the stage, and the day's number of trades."""
        if given is None:
            return _parsed(stage.traded), stage.trades
        if not stage.continuous:
            raise Conflict(f"{_described(stage)}, so it has no trades to close with")
        if given.trades < stage.trades:
            raise Conflict(
                f"the stage cannot close with {given.trades} trades, as {stage.trades} are checked"
            )
        return self._checked(connection, stage, given), given.trades

    def _checked(self, connection: sa.Connection, stage: Stage, given: StageSchedules) -> Schedules:
        proposed = Schedules(net_positions=given.net_positions, link_flows=given.link_flows)
        if faults := self._checker(connection, stage).faults(proposed):
            raise Infeasible(faults)
        if given.trades == stage.trades:
            known = (_parsed(stage.traded) or nothing(proposed)).net_positions
            if any(
                not np.allclose(known[zone], given.net_positions[zone], 0, TOLERANCE_MW) for zone in known
            ):
                raise Conflict(f"the first {given.trades} trades were checked with other net positions")
        return proposed

    def _checker(self, connection: sa.Connection, stage: Stage) -> Domain:
        kept = self._checkers.get(stage.day)
        if kept is None or kept[0] != stage.number:
            network = self._began(store.stage(connection, stage.day, with_network=True))
            kept = stage.number, Domain(self._auctions.definition(stage.day), network)
            self._checkers = dict(list(self._checkers.items())[1 - _DAYS_IN_MEMORY :]) | {stage.day: kept}
        return kept[1]

    def _began(self, stage: Stage) -> Network:
        if stage.network:
            return Network.model_validate_json(stage.network)
        return self._less(stage, self._domains.network(stage.day), self._schedules.stored(stage.day))

    def _left(self, stage: Stage, traded: Schedules | None) -> Network:
        used = self._schedules.stored(stage.holder) if stage.holder and stage.holder_is_firm else traded
        return self._less(stage, self._began(stage), used) if used else self._began(stage)

    def _less(self, stage: Stage, network: Network, used: Schedules) -> Network:
        return remaining(self._auctions.definition(stage.day), network, used.net_positions, used.link_flows)

    def _changed(self, connection: sa.Connection, stage: Stage, left: Network) -> Network:
        waiting = store.changes(connection, stage.day)[stage.changes_applied : stage.changes]
        return with_changes(left, map(_change, waiting), self._auctions.definition(stage.day).periods)

    def _give(self, connection: sa.Connection, day: str, network: Network) -> Stage:
        """Makes it the present stage's network, and the domain of the auction that holds the stage."""
        stage = store.stage(connection, day)
        store.keep_network(connection, day, stage.number, network)
        if stage.holder:
            auction = self._auctions.definition(stage.holder)
            domain = closed_before(network, auction.first_period, auction.periods)
            note = f"what is left of auction {day!r} in stage {stage.number}"
            self._domains.published.add(connection, stage.holder, domain, [note])
        return store.stage(connection, day)


def _parsed(schedules: str | None) -> Schedules | None:
    return Schedules.model_validate_json(schedules) if schedules else None


def _change(row: Any) -> CapacityChange:
    return CapacityChange.model_validate_json(row.change)


def _answer(stage: Stage, network: Network) -> Remaining:
    return Remaining(**dict(stage.status()), network=network)


def _described(stage: Stage) -> str:
    holder = (
        f"auction {stage.holder!r}" if stage.holder else "continuous trading" if stage.number else "nobody"
    )
    return f"the day of auction {stage.day!r} is in stage {stage.number}, which {holder} holds"
