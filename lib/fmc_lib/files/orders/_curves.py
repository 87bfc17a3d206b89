"""Aggregated curves, whose quantities are cumulative, as the orders between their points."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from fmc_lib.files.orders._rows import OrderRows, Row

# Separate orders rise so often in a row, and never fall, in one book of many thousands.
_TELLING_RISES = 8


class _Point(NamedTuple):
    rank: float  # the price, with the best first
    total: float
    row: Row


def as_orders(read: OrderRows, rows: list[Row]) -> list[Row]:
    source = read.table.source
    if read.layout.cumulative:
        return list(_differences(read, _curves(rows)))
    if source.hints.curves is None and not any(row.id or row.kind != "curve" for row in rows):
        rises = [
            b.total - a.total for points in _curves(rows) for a, b in pairwise(points) if a.rank < b.rank
        ]
        if min(rises, default=0) >= 0 and sum(map(bool, rises)) >= _TELLING_RISES:
            raise source.fault(
                "its quantities only grow along each curve, so they look cumulative; give --cumulative, "
                "or --curves orders if each row is an order"
            )
    return rows


def _curves(rows: list[Row]) -> list[list[_Point]]:
    curves: dict[tuple[str, str, str, str, int, int], list[_Point]] = {}
    for row in rows:
        for period, total in row.quantities.items():
            own = curves.setdefault(
                (row.zone, row.exchange, row.participant, row.side, row.minutes, period), []
            )
            alone = row if len(row.quantities) == 1 else replace(row, quantities={period: total})
            own.append(_Point(row.price if row.side == "sell" else -row.price, total, alone))
    return [sorted(points, key=lambda point: point[:2]) for points in curves.values()]


def _has_slopes(read: OrderRows, curves: list[list[_Point]]) -> bool:
    """A curve that is drawn by its corners has a price twice at each step, and slopes in between."""
    source = read.table.source
    if source.hints.curves or read.layout.by_corners:
        return source.hints.curves != "steps"
    upright = slanting = 0
    for points in curves:
        for a, b in (pair for pair in pairwise(points) if pair[0].total != pair[1].total):
            slanting += a.rank != b.rank
            # Lists of steps, too, repeat the price at which they begin or end.
            upright += points[0].rank < a.rank == b.rank < points[-1].rank
    if 0 < upright <= slanting:
        raise source.fault("its curves could be steps or slopes; give --curves steps or --curves slopes")
    return upright > 0


def _differences(read: OrderRows, curves: list[list[_Point]]) -> Iterator[Row]:
    table, slopes = read.table, _has_slopes(read, curves)
    if (
        slopes
        and table.source.hints.sells
        and read.columns["side"] is None
        and read.columns["quantity"] is not None
    ):
        raise table.source.fault("a curve of signed quantities can only be read with --curves steps")
    shape = "slopes" if slopes else "steps"
    table.source.note(f"its quantities were read as cumulative, with {shape} between the points (--curves)")
    for points in curves:
        for (_, before, low), (_, total, row) in pairwise([_Point(0.0, 0.0, points[0].row), *points]):
            if total < before:
                table.complain(row.number, read.columns["quantity"], "the cumulative quantity falls")
            elif added := round(total - before, 9):
                price, end = (
                    (low.price, row.price) if slopes and low.price != row.price else (row.price, None)
                )
                quantities = dict.fromkeys(row.quantities, added)
                yield replace(row, kind="curve", id="", price=price, price_end=end, quantities=quantities)
