"""An exchange's continuous orders in its database."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel

from fmc_lib.storage import insert_if_new
from fmc_px.intraday.tables import days, fills, orders
from fmc_schemas.continuous import ContinuousOrder, Fill, OrderState
from fmc_schemas.shared_book import Reports

# Who is booked the trades of an order that a restore has lost.
UNKNOWN = "unknown since a restore"
Name = tuple[str, str]  # A participant, and its id for an order.

_OF_DAY = orders.c.auction == sa.bindparam("day")
_NAMED = sa.select(orders).where(
    _OF_DAY,
    orders.c.participant.in_(sa.bindparam("participants", expanding=True)),
    orders.c.id.in_(sa.bindparam("ids", expanding=True)),
)
_OWNERS = sa.select(orders.c.alias, orders.c.participant, orders.c.id).where(
    _OF_DAY, orders.c.alias.in_(sa.bindparam("aliases", expanding=True))
)
_REPORTED = (
    orders.update()
    .where(_OF_DAY, orders.c.alias == sa.bindparam("key"))
    .values(tenths_filled=orders.c.tenths_filled + sa.bindparam("tenths"))
)
_REFUSE = orders.update().where(_OF_DAY, orders.c.status == "pending").values(status="refused")
_GO_ON = days.update().where(days.c.auction == sa.bindparam("day"))
_NEXT_BATCH = _GO_ON.where(days.c.batch < sa.bindparam("number"))
_log = logging.getLogger(__name__)


class Sent(BaseModel):
    """A batch's orders by alias."""

    auction: str
    batch: int
    orders: dict[str, ContinuousOrder]


@dataclass(frozen=True)
class Progress:
    batch: int = 0
    report: int = 0
    closed: bool = False


def progress(connection: sa.Connection, day: str) -> Progress | None:
    query = sa.select(days.c.batch, days.c.report, days.c.closed).where(days.c.auction == day)
    row = connection.execute(query).first()
    return Progress(*row) if row else None


def begin_day(connection: sa.Connection, day: str) -> None:
    insert_if_new(connection, days, [{"auction": day, "batch": 0, "report": 0, "closed": False}])


def add(connection: sa.Connection, sent: Sent) -> None:
    """As pending. An order that was refused gives way to the next with its id."""
    day = sent.auction
    if sent.orders:
        held = named(connection, day, [(own.participant, own.id) for own in sent.orders.values()])
        if outdated := [row.alias for row in held.values() if row.batch < sent.batch]:
            connection.execute(orders.delete().where(orders.c.auction == day, orders.c.alias.in_(outdated)))
    rows = [
        {"auction": day, "alias": alias, "participant": own.participant, "id": own.id, "batch": sent.batch}
        | {"terms": own.model_dump_json(), "status": "pending", "tenths_filled": 0}
        for alias, own in sent.orders.items()
    ]
    insert_if_new(connection, orders, rows)
    connection.execute(_NEXT_BATCH, {"day": day, "batch": sent.batch, "number": sent.batch})


def apply(connection: sa.Connection, day: str, answer: Reports, now: Progress) -> set[str]:
    """Returns the aliases that rest in the shared book, and are not known here."""
    aliases = list({report.order for report in answer.reports})
    owners = {row.alias: row for row in connection.execute(_OWNERS, {"day": day, "aliases": aliases})}
    changes, made, strays = [], [], set[str]()
    for report in answer.reports:
        owner, trade = owners.get(report.order), report.trade
        if owner:
            tenths = round(10 * trade.quantity) if trade else 0
            news = {"status": report.status, "reason": report.reason, "tenths": tenths}
            changes.append({"day": day, "key": report.order} | news)
        else:
            _log.error("the shared book has an order that this exchange has lost", extra={"auction": day})
            (strays.add if report.status == "resting" else strays.discard)(report.order)
        if trade:
            made.append(
                trade.model_dump(include={"at", "period", "periods", "quantity", "price"})
                | {"auction": day, "trade": trade.number, "side": report.side}
                | {"zone": trade.sell_zone if report.side == "sell" else trade.buy_zone}
                | {"order": owner.id if owner else report.order}
                | {"participant": owner.participant if owner else UNKNOWN}
            )
    if changes:
        connection.execute(_REPORTED, changes)
    if made:
        connection.execute(fills.insert(), made)
    connection.execute(_GO_ON, {"day": day, "batch": now.batch, "report": now.report, "closed": now.closed})
    return strays


def refuse_pending(connection: sa.Connection, day: str, reason: str) -> None:
    connection.execute(_REFUSE, {"day": day, "reason": reason})


def named(connection: sa.Connection, day: str, names: Collection[Name]) -> dict[Name, Any]:
    asked = {"day": day, "participants": list({n[0] for n in names}), "ids": list({n[1] for n in names})}
    rows = {(row.participant, row.id): row for row in connection.execute(_NAMED, asked)}
    return {name: rows[name] for name in names if name in rows}


def count_resting(connection: sa.Connection, day: str, participant: str) -> int:
    own = orders.c.auction == day, orders.c.status == "resting", orders.c.participant == participant
    return connection.execute(sa.select(sa.func.count()).where(*own)).scalar_one()


def state_of(row: Any, own_fills: Sequence[Fill] = ()) -> OrderState:
    return OrderState(
        order=ContinuousOrder.model_validate_json(row.terms),
        status=row.status,
        filled=row.tenths_filled / 10,
        reason=row.reason,
        fills=list(own_fills),
    )


def read_fills(
    connection: sa.Connection, day: str, *conditions: sa.ColumnElement[bool], limit: int | None = None
) -> list[Fill]:
    query = sa.select(fills).where(fills.c.auction == day, *conditions).order_by(fills.c.trade, fills.c.side)
    return [Fill.model_validate(row, from_attributes=True) for row in connection.execute(query.limit(limit))]
