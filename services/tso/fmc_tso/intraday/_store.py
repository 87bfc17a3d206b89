"""Reads and writes a day's stage. Each read is one statement, so that what it gives belongs together."""

from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from fmc_lib.storage import auctions
from fmc_schemas import Network, Schedules
from fmc_schemas.remaining import StageStatus
from fmc_tso.intraday.tables import capacity_changes, stage_holders, stage_networks, stages


@dataclass(frozen=True)
class Stage:
    day: str
    day_is_firm: bool
    number: int
    holder: str | None
    holder_is_firm: bool
    trades: int
    changes: int
    changes_applied: int  # How many of them its network holds. They are the earliest.
    traded: str | None
    traded_before: str | None
    network: str | None  # Only if it was asked for, and never in stage 0.

    @property
    def continuous(self) -> bool:
        return self.number > 0 and self.holder is None

    @property
    def idle(self) -> bool:
        """Nobody can take any more of its capacity, so a change need not wait."""
        return self.number == 0 or self.holder_is_firm

    def status(self) -> StageStatus:
        waiting = self.continuous and self.changes > self.changes_applied
        return StageStatus(
            stage=self.number, auction=self.holder, trades=self.trades, changes_waiting=waiting
        )


def _query(with_network: bool) -> sa.Executable:
    holder, own = auctions.alias(), capacity_changes.c.day == auctions.c.id
    network = sa.select(stage_networks.c.network).where(stage_networks.c.day == auctions.c.id)
    return (
        sa.select(
            auctions.c.id,
            auctions.c.state == "firm",
            sa.func.coalesce(stages.c.stage, 0),
            stages.c.holder,
            sa.func.coalesce(holder.c.state, "") == "firm",
            sa.func.coalesce(stages.c.trades, 0),
            sa.select(sa.func.count(capacity_changes.c.id)).where(own).scalar_subquery(),
            sa.select(sa.func.count(capacity_changes.c.stage)).where(own).scalar_subquery(),
            stages.c.traded,
            stages.c.traded_before,
            network.scalar_subquery() if with_network else sa.null(),
        )
        .select_from(auctions)
        .outerjoin(stages, stages.c.day == auctions.c.id)
        .outerjoin(holder, holder.c.id == stages.c.holder)
        .where(auctions.c.id == sa.bindparam("asked"))
    )


_QUERIES = {with_network: _query(with_network) for with_network in (False, True)}


def stage(connection: sa.Connection, day: str, with_network: bool = False) -> Stage:
    return Stage(*connection.execute(_QUERIES[with_network], {"asked": day}).one())


def begin(
    connection: sa.Connection, ended: Stage, holder: str | None, trades: int, traded_before: str | None
) -> None:
    connection.execute(stages.delete().where(stages.c.day == ended.day))
    row = {"stage": ended.number + 1, "holder": holder, "trades": trades, "traded_before": traded_before}
    connection.execute(stages.insert().values(day=ended.day, **row))
    if holder:
        connection.execute(stage_holders.insert().values(day=ended.day, auction=holder))


def keep_network(connection: sa.Connection, day: str, number: int, network: Network) -> None:
    """It holds every change so far."""
    connection.execute(stage_networks.delete().where(stage_networks.c.day == day))
    connection.execute(stage_networks.insert().values(day=day, network=network.model_dump_json()))
    waiting = capacity_changes.c.day == day, capacity_changes.c.stage.is_(None)
    connection.execute(capacity_changes.update().where(*waiting).values(stage=number))


def keep_traded(connection: sa.Connection, day: str, trades: int, traded: Schedules) -> None:
    own = stages.update().where(stages.c.day == day)
    connection.execute(own.values(trades=trades, traded=traded.model_dump_json()))


def holders(connection: sa.Connection, day: str) -> dict[str, str]:
    """The auctions that have held a stage, each with its state."""
    query = sa.select(auctions.c.id, auctions.c.state).where(
        stage_holders.c.day == day, stage_holders.c.auction == auctions.c.id
    )
    return {row.id: row.state for row in connection.execute(query.order_by(auctions.c.id))}


def changes(connection: sa.Connection, day: str) -> list[Any]:
    own = sa.select(capacity_changes).where(capacity_changes.c.day == day)
    return list(connection.execute(own.order_by(capacity_changes.c.number)))


def add_change(connection: sa.Connection, present: Stage, name: str, at: float, change: str) -> None:
    row = {"day": present.day, "id": name, "number": present.changes + 1, "at": at, "change": change}
    connection.execute(capacity_changes.insert().values(row))
