"""From the rows of an order file to books and bids."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, TypeVar

from pydantic import ValidationError

from fmc_lib.files._finer import finer_bids, finer_book, parts_of
from fmc_lib.files.orders._curves import as_orders
from fmc_lib.files.orders._rows import OrderRows, Row
from fmc_schemas.faults import describe, shown
from fmc_schemas.orders import BlockOrder, Book, ComplexOrder, CurveOrder, PriceDifferenceBid

T = TypeVar("T")
Entry = CurveOrder | BlockOrder | ComplexOrder | PriceDifferenceBid
Place = tuple[str, str]  # an order's zone and id; a bid has no zone


def entries_of(books: Mapping[str, Book], bids: Iterable[PriceDifferenceBid] = ()) -> dict[Place, Entry]:
    orders: dict[Place, Entry] = {
        (zone, own.id): own for zone, book in books.items() for own in book.orders()
    }
    return orders | {("", bid.id): bid for bid in bids}


@dataclass
class OrderFile:
    day: date | None
    mtu_minutes: int
    books: dict[str, Book] = field(default_factory=dict)
    bids: list[PriceDifferenceBid] = field(default_factory=list)
    whole: dict[str, set[str]] = field(default_factory=dict)  # by zone, the curve orders that state a length
    omie: bool = False  # they are OMIE's curves

    def entries(self) -> dict[Place, Entry]:
        return entries_of(self.books, self.bids)

    def spread_over(self, mtu_minutes: int) -> "OrderFile":
        parts = parts_of(self.mtu_minutes, mtu_minutes)
        books = {zone: finer_book(book, parts, self.whole.get(zone, ())) for zone, book in self.books.items()}
        return OrderFile(self.day, mtu_minutes, books, finer_bids(self.bids, parts), omie=self.omie)


def assembled(read: OrderRows, rows: list[Row]) -> OrderFile:
    assembly = _Assembly(read)
    assembly.add(as_orders(read, rows))
    read.table.check()
    return assembly.found


class _Assembly:
    def __init__(self, read: OrderRows) -> None:
        self._table, self._columns = read.table, read.columns
        self.found = OrderFile(read.periods.day, read.periods.mtu_minutes, omie=read.layout.omie)
        self._taken: dict[tuple[str, str], int] = {}

    def add(self, rows: list[Row]) -> None:
        rows = self._with_blocks_joined(rows)
        if empty := sum(not any(row.quantities.values()) for row in rows):
            self._table.source.note(f"left out: {empty:,} orders of 0 MW")
        # The same orders get the same names, so a file that is read again adds nothing.
        terms = (
            (r.kind, r.participant, r.zone, r.to_zone, r.side, r.price, r.price_end, r.quantities)
            + ((r.exchange, r.minutes) if r.exchange or r.minutes else ())
            for r in rows
        )
        contents = f"[{', '.join(repr(own) for own in terms)}]"  # Row by row, so that other threads can run.
        stem = hashlib.sha256(contents.encode(errors="replace")).hexdigest()[:8]
        steps: dict[tuple[str, str], list[Row]] = {}
        for count, row in enumerate(rows, 1):
            row.id = row.id or f"{stem}-{count}"
            if row.kind == "complex":
                steps.setdefault((row.zone, row.id), []).append(row)
            elif any(row.quantities.values()):
                self._add_block(row) if row.kind == "block" else self._add_by_period(row)
        for own in steps.values():
            self._add_complex(own)

    def _with_blocks_joined(self, rows: list[Row]) -> list[Row]:
        joined, blocks = [], dict[tuple[str, str], Row]()
        for row in rows:
            first = blocks.setdefault((row.zone, row.id), row) if row.kind == "block" and row.id else row
            if first is row:
                joined.append(row)
                continue
            self._join_terms(first, row, "price")
            if twice := row.quantities.keys() & first.quantities.keys():
                self._table.complain(row.number, None, f"block {shown(row.id)} has period {min(twice)} twice")
            first.quantities |= row.quantities
        return joined

    def _join_terms(self, first: Row, row: Row, *alike: str) -> None:
        """Any of an order's rows may state a further term, or its exchange."""
        first.exchange = first.exchange or row.exchange
        differing = [n for n in (*alike, "side", "participant") if getattr(row, n) != getattr(first, n)]
        differing += [name for name, term in row.terms.items() if first.terms.setdefault(name, term) != term]
        differing += ["exchange"] * (row.exchange not in ("", first.exchange))
        for name in differing:
            earlier = f"row {self._table.lines[first.number]} of {shown(row.id)}"
            self._table.complain(
                row.number, self._columns[name], f"its {name} differs from that in {earlier}"
            )

    def _book(self, zone: str) -> Book:
        if zone not in self.found.books:
            self.found.books[zone] = Book(curve_orders=[], block_orders=[])
        return self.found.books[zone]

    def _add_block(self, row: Row) -> None:
        used = [period for period, quantity in row.quantities.items() if quantity]
        profile = [row.quantities.get(period, 0.0) for period in range(min(used), max(used) + 1)]
        terms = {
            "side": row.side,
            "price": row.price,
            "first_period": min(used),
            "quantities": profile,
            **row.terms,
        }
        self._book(row.zone).block_orders.extend(self._made(BlockOrder, row, row.id, terms))

    def _add_complex(self, rows: list[Row]) -> None:
        """A row is a step, and its `min_volume` is that of its own periods."""
        first, column = rows[0], self._columns["min_volume"]
        offered, least = dict[int, float](), dict[int, tuple[float, Row]]()
        for row in rows:
            volume = float(row.terms.pop("min_volume", 0))
            self._join_terms(first, row)
            for period, quantity in row.quantities.items():
                offered[period] = offered.get(period, 0.0) + quantity
                if volume and least.setdefault(period, (volume, row))[0] != volume:
                    self._table.complain(
                        row.number, column, f"period {period} already has another min_volume"
                    )
        for period, (volume, row) in least.items():
            if not 0 <= volume <= round(offered[period], 9):
                fault = f"it must be from 0 to the {offered[period]:g} MW of the steps in period {period}"
                self._table.complain(row.number, column, fault)
                return
        steps = [
            {"period": period, "price": row.price, "quantity": quantity}
            for row in rows
            for period, quantity in row.quantities.items()
            if quantity
        ]
        volumes = [least.get(period, (0.0,))[0] for period in range(1, max(offered) + 1)]
        alike = {volumes[period - 1] for period in offered if offered[period]}
        terms = {"side": first.side, "steps": steps, "min_volume": min(alike) if len(alike) == 1 else volumes}
        if steps:
            made = self._made(ComplexOrder, first, first.id, terms | first.terms)
            self._book(first.zone).complex_orders.extend(made)

    def _add_by_period(self, row: Row) -> None:
        if row.price_end is not None and (row.price_end > row.price) != (row.side == "sell"):
            fault = (
                f"it must be {'above' if row.side == 'sell' else 'below'} the price of an order to {row.side}"
            )
            self._table.complain(row.number, self._columns["price_end"], fault)
        for period, quantity in row.quantities.items():
            name = row.id if len(row.quantities) == 1 else f"{row.id}/{period}"
            terms: dict[str, Any] = {"period": period, "price": row.price, "quantity": quantity}
            if quantity and row.kind == "bid":
                self.found.bids += self._made(
                    PriceDifferenceBid, row, name, terms | {"from": row.zone, "to": row.to_zone}
                )
            elif quantity:
                terms |= {"side": row.side, "price_end": row.price_end}
                if row.minutes:
                    terms["periods"] = row.minutes // self.found.mtu_minutes
                    self.found.whole.setdefault(row.zone, set()).add(name)
                self._book(row.zone).curve_orders.extend(self._made(CurveOrder, row, name, terms))

    def _made(self, kind: Callable[..., T], row: Row, name: str, terms: dict[str, Any]) -> list[T]:
        first = self._taken.setdefault(("" if row.kind == "bid" else row.zone, name), row.number)
        if first != row.number:
            fault = (
                f"{shown(name)} is already the id in row {self._table.lines[first]}; a block's rows need "
                "a 'block_id'"
            )
            self._table.complain(row.number, self._columns["id"], fault)
        holder = {"exchange": row.exchange} if row.exchange else {}
        try:
            return [kind(id=name, participant=row.participant, **holder, **terms)]
        except ValidationError as error:
            for detail, text in zip(error.errors(), describe(error.errors(), {}), strict=False):
                self._table.complain(row.number, self._columns.get(str(detail["loc"][0])), text)
            return []
