"""A day's entries in the coordinator's database."""

from collections.abc import Iterator

import sqlalchemy as sa
from pydantic import TypeAdapter

from fmc_coordinator.intraday._book import Moved, SharedBook
from fmc_coordinator.intraday._entries import BookedTrade, Entry, Standing
from fmc_coordinator.intraday.tables import networks, reports, resting, sessions, trades
from fmc_lib.matching import Resting
from fmc_lib.storage import insert_rows, serialise
from fmc_schemas import Auction, Network
from fmc_schemas.continuous import ContractPrice, PublicTrade
from fmc_schemas.shared_book import Report

MOST_REPORTS = 5000
_RESTING = TypeAdapter(Resting)
_GO_ON = (
    sessions.update()
    .where(sessions.c.auction == sa.bindparam("day"), sessions.c.entries == sa.bindparam("before"))
    .values(entries=sessions.c.entries + 1)
)
_REMOVE = resting.delete().where(
    resting.c.auction == sa.bindparam("day"), resting.c.id == sa.bindparam("key")
)


def add(connection: sa.Connection, entry: Entry) -> bool:
    """False, and nothing is stored, unless it is the one that follows the last."""
    day, before = entry.auction, entry.standing.entries - 1
    row = {"latest": entry.model_dump_json(exclude_none=False), "done": False}
    if before == 0:
        serialise(connection, f"intraday {day}")
        if latest(connection, day):
            return False
        connection.execute(sessions.insert(), row | {"auction": day, "entries": 1})
    elif not connection.execute(_GO_ON, row | {"day": day, "before": before}).rowcount:
        return False
    if entry.network is not None:
        connection.execute(networks.delete().where(networks.c.auction == day))
        connection.execute(networks.insert(), {"auction": day, "network": entry.network.model_dump_json()})
    if entry.resting:
        connection.execute(_REMOVE, [{"day": day, "key": key} for key in entry.resting])
    still = [(day, key, _RESTING.dump_json(own).decode()) for key, own in entry.resting.items() if own]
    insert_rows(connection, resting, still)
    made = [(day, *dict(trade).values()) for trade in entry.trades]
    insert_rows(connection, trades, made, ["auction", *BookedTrade.model_fields])
    insert_rows(connection, reports, [(day, to, r.number, r.model_dump_json()) for to, r in entry.reports])
    return True


def latest(connection: sa.Connection, day: str) -> Entry | None:
    stored = connection.scalar(sa.select(sessions.c.latest).where(sessions.c.auction == day))
    return None if stored is None else Entry.model_validate_json(stored)


def load(connection: sa.Connection, day: str, auction: Auction, standing: Standing) -> SharedBook:
    network = connection.scalar(sa.select(networks.c.network).where(networks.c.auction == day))
    orders = connection.scalars(sa.select(resting.c.resting).where(resting.c.auction == day)).all()
    return SharedBook(
        auction,
        standing,
        None if network is None else Network.model_validate_json(network),
        map(_RESTING.validate_json, orders),
        moved(connection, day, standing.trades_before_stage),
    )


def moved(connection: sa.Connection, day: str, after: int = 0) -> list[Moved]:
    way = trades.c.sell_zone, trades.c.buy_zone, trades.c.period, trades.c.periods
    query = sa.select(*way, sa.func.sum(trades.c.quantity)).group_by(*way)
    return [
        (*row,) for row in connection.execute(query.where(trades.c.auction == day, trades.c.number > after))
    ]


def reports_after(connection: sa.Connection, day: str, exchange: str, after: int, until: int) -> list[Report]:
    query = sa.select(reports.c.report).where(reports.c.auction == day, reports.c.exchange == exchange)
    query = query.where(reports.c.number.between(after + 1, min(until, after + MOST_REPORTS)))
    return [*map(Report.model_validate_json, connection.scalars(query.order_by(reports.c.number)))]


def all_trades(connection: sa.Connection, day: str) -> Iterator[BookedTrade]:
    for row in connection.execute(sa.select(trades).where(trades.c.auction == day).order_by(trades.c.number)):
        yield BookedTrade.model_validate(row, from_attributes=True)


def public_trades(
    connection: sa.Connection, day: str, zone: str, after: int | None, limit: int
) -> list[PublicTrade]:
    query = sa.select(trades).where(_in_zone(day, zone), trades.c.number > (after or 0)).limit(limit)
    rows = connection.execute(query.order_by(trades.c.number.desc() if after is None else trades.c.number))
    found = (PublicTrade.model_validate(row, from_attributes=True) for row in rows)
    return sorted(found, key=lambda trade: trade.number)


def contract_prices(connection: sa.Connection, day: str, zone: str) -> list[ContractPrice]:
    own, volume = trades.c, sa.func.sum(trades.c.quantity)
    sums = (
        sa.select(own.period, own.periods, volume.label("volume"), sa.func.max(own.number).label("number"))
        .add_columns((sa.func.sum(own.quantity * own.price) / volume).label("average"))
        .add_columns(sa.func.min(own.price).label("low"), sa.func.max(own.price).label("high"))
        .where(_in_zone(day, zone))
        .group_by(own.period, own.periods)
        .subquery()
    )
    query = sa.select(sums, own.price).join(trades, (own.auction == day) & (own.number == sums.c.number))
    return [
        ContractPrice(
            period=row.period,
            periods=row.periods,
            volume=round(row.volume, 1),
            average=round(row.average, 6),
            last=row.price,
            low=row.low,
            high=row.high,
        )
        for row in connection.execute(query.order_by(sums.c.period, sums.c.periods))
    ]


def _in_zone(day: str, zone: str) -> sa.ColumnElement[bool]:
    return (trades.c.auction == day) & ((trades.c.sell_zone == zone) | (trades.c.buy_zone == zone))
