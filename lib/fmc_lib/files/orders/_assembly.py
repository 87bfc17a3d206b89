"""From the rows of an order file to books and bids."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise
from typing import Any, TypeVar

from pydantic import ValidationError

from fmc_lib.files._finer import finer_bids, finer_book, parts_of
from fmc_lib.files._source import Source
from fmc_lib.files._tables import read_table
from fmc_lib.files.orders._layout import EXPECTED, is_header
from fmc_lib.files.orders._rows import OrderRows, Row
from fmc_schemas.auction import Auction
from fmc_schemas.faults import describe, shown
from fmc_schemas.orders import BlockOrder, Book, CurveOrder, PriceDifferenceBid

T = TypeVar("T")


@dataclass
class OrderFile:
    day: date | None
    mtu_minutes: int
    books: dict[str, Book] = field(default_factory=dict)
    bids: list[PriceDifferenceBid] = field(default_factory=list)

    def spread_over(self, mtu_minutes: int) -> "OrderFile":
        parts = parts_of(self.mtu_minutes, mtu_minutes)
        books = {zone: finer_book(book, parts) for zone, book in self.books.items()}
        return OrderFile(self.day, mtu_minutes, books, finer_bids(self.bids, parts))


def read_orders(source: Source, terms: Auction | None, only_zone: str | None = None) -> OrderFile:
    """With `terms`, the orders must fit that auction."""
    read = OrderRows(read_table(source, is_header, EXPECTED), terms, only_zone)
    rows = list(read.rows())
    if not rows and not read.table.faults:
        raise source.fault(
            "; ".join(["it holds no orders to take", *(n.partition(": ")[2] for n in source.notes)])
        )
    assembly = _Assembly(read)
    assembly.add(list(assembly.differences(rows)) if read.layout.cumulative else rows)
    read.table.check()
    found, wanted = assembly.found, source.hints.mtu or assembly.found.mtu_minutes
    if terms and wanted != terms.mtu_minutes:
        advice = f"--mtu {min(wanted, terms.mtu_minutes)} spreads the longer over the shorter"
        raise source.fault(
            f"its periods are {wanted} minutes and the auction's {terms.mtu_minutes}; {advice}"
        )
    found = found.spread_over(wanted)
    curves, blocks = (sum(len(getattr(b, kind)) for b in found.books.values()) for kind in Book.model_fields)
    source.note(
        f"read {curves:,} curve orders, {blocks:,} blocks and {len(found.bids):,} price-difference bids"
    )
    return found


class _Assembly:
    def __init__(self, read: OrderRows) -> None:
        self._table, self._columns = read.table, read.columns
        self.found = OrderFile(read.periods.day, read.periods.mtu_minutes)
        self._taken: dict[tuple[str, str], int] = {}

    def differences(self, rows: list[Row]) -> Iterator[Row]:
        """The orders between the points of aggregated curves."""
        curves: dict[tuple[str, str, str, int], list[tuple[float, float, Row]]] = {}
        for row in rows:
            for period, total in row.quantities.items():
                rank = row.price if row.side == "sell" else -row.price
                curves.setdefault((row.zone, row.participant, row.side, period), []).append(
                    (rank, total, row)
                )
        # A curve that is drawn by its corners has a price twice at each step, and slopes in between.
        corners = any(len({rank for rank, *_ in points}) < len(points) for points in curves.values())
        self._table.source.note(
            f"its quantities were read as cumulative, with {'slopes' if corners else 'steps'} between "
            "the points"
        )
        for (*_, period), points in curves.items():
            points.sort(key=lambda point: point[:2])
            for (_, before, low), (_, total, row) in pairwise([(0.0, 0.0, points[0][2]), *points]):
                if total < before:
                    self._table.complain(
                        row.number, self._columns["quantity"], "the cumulative quantity falls"
                    )
                elif added := round(total - before, 9):
                    ends = (low.price, row.price) if corners and low.price != row.price else (row.price, None)
                    yield replace(
                        row, kind="curve", id="", price=ends[0], price_end=ends[1], quantities={period: added}
                    )

    def add(self, rows: list[Row]) -> None:
        rows = self._with_blocks_joined(rows)
        if empty := sum(not any(row.quantities.values()) for row in rows):
            self._table.source.note(f"left out: {empty:,} orders of 0 MW")
        # The same orders get the same names, so a file that is read again adds nothing.
        contents = repr(
            [
                (r.kind, r.participant, r.zone, r.to_zone, r.side, r.price, r.price_end, r.quantities)
                for r in rows
            ]
        )
        stem = hashlib.sha256(contents.encode(errors="replace")).hexdigest()[:8]
        for count, row in enumerate(rows, 1):
            if any(row.quantities.values()):
                row.id = row.id or f"{stem}-{count}"
                self._add_block(row) if row.kind == "block" else self._add_by_period(row)

    def _with_blocks_joined(self, rows: list[Row]) -> list[Row]:
        joined, blocks = [], dict[tuple[str, str], Row]()
        for row in rows:
            first = blocks.setdefault((row.zone, row.id), row) if row.kind == "block" and row.id else row
            if first is row:
                joined.append(row)
                continue
            earlier = f"row {self._table.lines[first.number]} of block {shown(row.id)}"
            differing = [
                name
                for name in ("price", "side", "participant")
                if getattr(row, name) != getattr(first, name)
            ]
            differing += [
                name for name, term in row.terms.items() if first.terms.setdefault(name, term) != term
            ]
            for name in differing:
                self._table.complain(
                    row.number, self._columns[name], f"its {name} differs from that in {earlier}"
                )
            if twice := row.quantities.keys() & first.quantities.keys():
                self._table.complain(row.number, None, f"block {shown(row.id)} has period {min(twice)} twice")
            first.quantities |= row.quantities
        return joined

    def _book(self, zone: str) -> Book:
        if zone not in self.found.books:
            self.found.books[zone] = Book(curve_orders=[], block_orders=[])
        return self.found.books[zone]

    def _add_block(self, row: Row) -> None:
        used = [period for period, quantity in row.quantities.items() if quantity]
        profile = [row.quantities.get(period, 0.0) for period in range(min(used), max(used) + 1)]
        terms = {"side": row.side, "first_period": min(used), "quantities": profile, **row.terms}
        self._book(row.zone).block_orders.extend(self._made(BlockOrder, row, row.id, terms))

    def _add_by_period(self, row: Row) -> None:
        if row.price_end is not None and (row.price_end > row.price) != (row.side == "sell"):
            fault = (
                f"it must be {'above' if row.side == 'sell' else 'below'} the price of an order to {row.side}"
            )
            self._table.complain(row.number, self._columns["price_end"], fault)
        for period, quantity in row.quantities.items():
            name = row.id if len(row.quantities) == 1 else f"{row.id}/{period}"
            terms: dict[str, Any] = {"period": period, "quantity": quantity}
            if quantity and row.kind == "bid":
                self.found.bids += self._made(
                    PriceDifferenceBid, row, name, terms | {"from": row.zone, "to": row.to_zone}
                )
            elif quantity:
                terms |= {"side": row.side, "price_end": row.price_end}
                self._book(row.zone).curve_orders.extend(self._made(CurveOrder, row, name, terms))

    def _made(self, kind: Callable[..., T], row: Row, name: str, terms: dict[str, Any]) -> list[T]:
        first = self._taken.setdefault(("" if row.kind == "bid" else row.zone, name), row.number)
        if first != row.number:
            fault = (
                f"{shown(name)} is already the id in row {self._table.lines[first]}; a block's rows need "
                "a 'block_id'"
            )
            self._table.complain(row.number, self._columns["id"], fault)
        try:
            return [kind(id=name, participant=row.participant, price=row.price, **terms)]
        except ValidationError as error:
            for detail, text in zip(error.errors(), describe(error.errors(), {}), strict=False):
                self._table.complain(row.number, self._columns.get(str(detail["loc"][0])), text)
            return []
