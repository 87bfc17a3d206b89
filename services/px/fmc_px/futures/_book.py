"""Trading, on the continuous book. The database is the book: each order meets the stored ones that it
crosses."""

from collections.abc import Iterable, Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Any

import sqlalchemy as sa

from fmc_lib import clock
from fmc_lib.errors import Invalid
from fmc_lib.ledger import exact
from fmc_lib.matching import Market, Order, Resting
from fmc_lib.storage import insert_if_new, select_among
from fmc_px.futures._contracts import Terms
from fmc_px.futures.tables import contracts, orders, positions, trades
from fmc_px.members.tables import suspensions
from fmc_schemas.continuous import BookView, Level
from fmc_schemas.futures import FuturesOrder, FuturesOrderState, FuturesTrade

RESTING = orders.c.status == "resting"
_HERE = "here"  # To the book, each contract is one period of one zone.


def listed(connection: sa.Connection, name: str, **columns: object) -> None:
    insert_if_new(connection, contracts, [{"name": name, "state": "open"}])
    if columns:
        connection.execute(contracts.update().where(contracts.c.name == name).values(**columns))


def add_position(
    connection: sa.Connection, contract: str, participant: str, tenths: int, cost: Decimal
) -> None:
    own = positions.c.contract == contract, positions.c.participant == participant
    insert_if_new(
        connection, positions, [{"contract": contract, "participant": participant, "tenths": 0, "basis": "0"}]
    )
    held = connection.execute(sa.select(positions).where(*own)).one()
    connection.execute(
        positions.update()
        .where(*own)
        .values(tenths=held.tenths + tenths, basis=str(Decimal(held.basis) + cost))
    )


def enter(connection: sa.Connection, terms: Terms, participant: str, order: FuturesOrder) -> None:
    crosses = orders.c.price <= order.price if order.side == "buy" else orders.c.price >= order.price
    market, owners = _market(connection, terms.name, orders.c.side != order.side, crosses)
    number, trade = (connection.scalar(sa.select(sa.func.max(own.c.number))) or 0 for own in (orders, trades))
    owners[new := str(number + 1)] = participant
    matches = market.submit(_order(number + 1, order))
    unfilled = round(order.quantity - sum(match.quantity for match in matches), 1)
    latest = connection.scalar(
        sa.select(sa.func.max(orders.c.time)).where(RESTING, orders.c.contract == terms.name)
    )
    resting = market.resting(new)
    row = {
        "number": number + 1,
        "participant": participant,
        "contract": terms.name,
        "content": order.model_dump_json(),
    }
    row |= order.model_dump(include={"id", "side", "price"}) | _standing(
        resting, "dropped" if unfilled else "filled"
    )
    # The book has not seen this side, so its clock may lag.
    connection.execute(orders.insert(), row | {"unfilled": unfilled, "time": (latest or 0) + 1})
    for met in {own.id for match in matches for own in (match.sale, match.purchase)} - {new}:
        update = orders.update().where(orders.c.number == int(met))
        connection.execute(update.values(_standing(market.resting(met), "filled")))
    for count, match in enumerate(matches, trade + 1):
        sides = {
            "sale": int(match.sale.id),
            "purchase": int(match.purchase.id),
            "at": clock.written(clock.now()),
        }
        terms_traded = {"contract": terms.name, "quantity": match.quantity, "price": match.price}
        connection.execute(trades.insert(), {"number": count, **sides, **terms_traded})
        tenths, cost = round(match.quantity * 10), exact(match.quantity, match.price) * terms.hours
        add_position(connection, terms.name, owners[match.purchase.id], tenths, cost)
        add_position(connection, terms.name, owners[match.sale.id], -tenths, -cost)
    listed(connection, terms.name, **({"last_price": matches[-1].price} if matches else {}))


def require_within(
    connection: sa.Connection, terms: Terms, participant: str, order: FuturesOrder, limit: float
) -> None:
    """In each of its hours, over all contracts of its zone, were all orders of its side to be filled."""
    sign = 1 if order.side == "buy" else -1
    held = sa.select(positions.c.contract, positions.c.tenths).where(positions.c.participant == participant)
    offered = sa.select(orders.c.contract, orders.c.unfilled).where(
        RESTING, orders.c.participant == participant, orders.c.side == order.side
    )
    parts = [(name, sign * tenths / 10) for name, tenths in connection.execute(held)]
    parts += [(name, megawatts) for name, megawatts in connection.execute(offered)]
    exposures = [
        (own, mw) for name, mw in parts if (own := Terms.named(name, terms.time_zone)).zone == terms.zone
    ]
    # The sum changes only where a contract begins or ends, and between peak and other hours.
    edges = {terms.first, *(day for own, _ in exposures for day in (own.first, own.last + timedelta(days=1)))}
    for day in sorted(day for day in edges if terms.first <= day <= terms.last):
        for loads in [("base", "peak"), *[("base",)] * (terms.load == "base")]:
            megawatts = order.quantity + sum(
                mw for own, mw in exposures if own.first <= day <= own.last and own.load in loads
            )
            if round(megawatts, 1) > limit:
                fault = f"the position on {day} could reach {megawatts:,.1f} MW; the limit is {limit:,g}"
                raise Invalid([f"order {order.id!r}: {fault}"])


def view(connection: sa.Connection, contract: str, depth: int) -> BookView:
    sides = _market(connection, contract)[0].view(_HERE, 1, 1, depth)
    bids, asks = ([Level(price=price, quantity=megawatts) for price, megawatts in side] for side in sides)
    return BookView(bids=bids, asks=asks)


def states(connection: sa.Connection, rows: Sequence[Any]) -> list[FuturesOrderState]:
    numbers, fills = [row.number for row in rows], dict[int, list[Any]]()
    for side in (trades.c.sale, trades.c.purchase):
        for trade in select_among(connection, sa.select(trades).order_by(trades.c.number), side, numbers):
            fills.setdefault(getattr(trade, side.name), []).append(trade)
    return [
        FuturesOrderState(
            contract=row.contract,
            order=FuturesOrder.model_validate_json(row.content),
            status=row.status,
            filled=round(sum(trade.quantity for trade in fills.get(row.number, ())), 1),
            trades=public(fills.get(row.number, ())),
        )
        for row in rows
    ]


def public(rows: Iterable[Any]) -> list[FuturesTrade]:
    return [
        FuturesTrade(number=row.number, at=row.at, quantity=row.quantity, price=row.price) for row in rows
    ]


def _market(
    connection: sa.Connection, contract: str, *only: sa.ColumnElement[bool]
) -> tuple[Market, dict[str, str]]:
    """With each order's participant. Those of a suspended one rest, and do not trade."""
    active = orders.c.participant.not_in(sa.select(suspensions.c.participant))
    rows = connection.execute(
        sa.select(orders).where(RESTING, orders.c.contract == contract, active, *only)
    ).all()
    resting = (
        Resting(
            _order(row.number, FuturesOrder.model_validate_json(row.content)),
            row.unfilled,
            row.shown,
            row.time,
        )
        for row in rows
    )
    return Market(None, resting), {str(row.number): row.participant for row in rows}


def _order(number: int, order: FuturesOrder) -> Order:
    return Order(
        str(number), _HERE, order.side, 1, 1, order.price, order.quantity, order.restriction, order.peak
    )


def _standing(resting: Resting | None, otherwise: str) -> dict[str, Any]:
    if resting is None:
        return {"status": otherwise, "unfilled": 0.0, "shown": 0.0}
    return {"status": "resting", "unfilled": resting.left, "shown": resting.shown, "time": resting.time}
