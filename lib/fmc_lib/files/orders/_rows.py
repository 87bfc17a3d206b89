"""The rows of an order file, each read and checked on its own."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

from fmc_lib.files import periods as times
from fmc_lib.files._eic import zone_named
from fmc_lib.files._numbers import Numbers
from fmc_lib.files._source import listed
from fmc_lib.files._tables import Table, key
from fmc_lib.files.orders._layout import SIDES, layout_of, price_factor, quantity_factor
from fmc_schemas.auction import Auction
from fmc_schemas.faults import shown
from fmc_schemas.network import Zone

Kind = Literal["curve", "block", "bid"]

_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("curve", "curveorder", "simple", "step", "hourly", "linear", "interpolated"), "curve"),
    **dict.fromkeys(("block", "blockorder"), "block"),
    **dict.fromkeys(("bid", "pricedifference", "pricedifferencebid", "spread"), "bid"),
}
_NUMERIC = ("price", "price_end", "quantity", "min_ratio", "first_period", "last_period")
_ANONYMOUS = "market"


@dataclass(slots=True)
class Row:
    number: int
    kind: Kind
    id: str
    participant: str
    zone: str
    to_zone: str
    side: str
    price: float
    price_end: float | None
    quantities: dict[int, float]  # MW by period
    terms: dict[str, str | float] = field(default_factory=dict)  # a block's further ones


class OrderRows:
    def __init__(self, table: Table, terms: Auction | None, only_zone: str | None) -> None:
        self.table, self._terms, self._only_zone, self._hints = table, terms, only_zone, table.source.hints
        self.layout = layout = layout_of(table)
        self.columns = columns = layout.columns
        self._text = {name: table.cells(column) for name, column in columns.items()}
        if layout.omie:
            table.source.hints = self._hints.model_copy(update={"date_order": "dmy"})
        if layout.henex and set(self._text["duration"]) in ({"15"}, {"30"}, {"60"}):
            table.source.hints = self._hints.model_copy(update={"file_mtu": int(self._text["duration"][0])})
        found = times.read_periods(
            table, terms, optional=bool(layout.profile) or columns["first_period"] is not None
        )
        numbers = Numbers(
            table, [*map(columns.get, _NUMERIC), *layout.profile.values()], "," if layout.omie else None
        )
        self._values = {name: numbers.optional(columns[name]) for name in _NUMERIC}
        self._profile = {period: numbers.optional(column) for period, column in layout.profile.items()}
        self._first = min(layout.profile, default=1) == 0
        spans = [p for name in _NUMERIC[-2:] for p in self._values[name] if p and math.isfinite(p)]
        if reach := max([*(period + self._first for period in layout.profile), *spans], default=0):
            last = int(max(reach, *filter(None, found.numbers), 0))
            found = replace(found, mtu_minutes=times.period_length(table.source, last, terms))
        self.periods = found
        self._euros, self._megawatts = (
            price_factor(table, layout, found.day),
            quantity_factor(table, layout, found.mtu_minutes),
        )
        self._zones = {zone.id: zone for zone in terms.zones if not zone.virtual} if terms else {}
        self._zone_names: dict[str, str | None] = {}
        used = {*columns.values(), *layout.profile.values()}
        unused = [h for n, h in enumerate(table.headings) if h and n not in used and key(h) not in times.ALL]
        if unused and not layout.henex:
            table.source.note(f"left out: the columns {listed(unused)}")

    def rows(self) -> Iterator[Row]:
        left_out = {"matched rows, which repeat the offered ones": 0, "rows of other zones": 0}
        matched, elsewhere = left_out
        for number, period in enumerate(self.periods.numbers):
            if period is None:
                continue
            if self._text["matched"][number].upper() == "C":
                left_out[matched] += 1
                continue
            if any(
                (value := values[number]) != value
                for values in (*self._values.values(), *self._profile.values())
            ):
                continue  # A number that could not be read has been complained of.
            faults = len(self.table.faults)
            row = self._row(number, period)
            if row.kind != "bid" and row.zone and self._only_zone not in (None, row.zone):
                left_out[elsewhere] += 1
            elif faults == len(self.table.faults):
                yield row
        for what, count in left_out.items():
            if count:
                self.table.source.note(f"left out: {count:,} {what}")

    def _complain(self, number: int, name: str, fault: str) -> None:
        column = self.columns[name]
        self.table.complain(
            number, column, fault if column is not None else f"{fault}; no column is headed {name!r}"
        )

    def _row(self, number: int, period: int) -> Row:
        text = {name: str(cells[number]) for name, cells in self._text.items()}
        quantities = self._quantities(number, period)
        terms: dict[str, str | float] = {
            name: text[name] for name in ("parent", "exclusive_group") if text[name]
        }
        if (ratio := self._values["min_ratio"][number]) is not None:
            terms["min_ratio"] = ratio
        spanning = (
            self._values["quantity"][number] is None or self._values["first_period"][number] is not None
        )
        kind: Kind = (
            "bid"
            if text["from"] or text["to"]
            else "block"
            if text["block"] or terms or spanning
            else "curve"
        )
        if text["kind"]:
            if key(text["kind"]) not in _KINDS:
                self._complain(number, "kind", f"{shown(text['kind'])} is not 'curve', 'block' or 'bid'")
            kind = _KINDS.get(key(text["kind"]), kind)
        side = SIDES.get(
            {"c": "buy", "v": "sell"}.get(key(text["side"]), "") if self.layout.omie else key(text["side"]),
            "",
        )
        if kind != "bid" and not side:
            self._complain(number, "side", f"{shown(text['side'])} is not a side such as 'buy' or 'sell'")
        zone = self._zone(number, "from" if kind == "bid" else "zone")
        limits = None if kind == "bid" else self._zones.get(zone) or Zone(id="any")
        price, end = (self._price(number, name, limits) for name in ("price", "price_end"))
        if price is None:
            self._complain(number, "price", "a number is needed")
        if (end is not None and kind != "curve") or (terms and kind != "block"):
            self.table.complain(
                number, None, f"a {kind} cannot have {'a price_end' if end else min(terms or 'x')}"
            )
        name = (kind == "block" and text["block"]) or text["id"]
        participant = text["participant"] or self._hints.participant or _ANONYMOUS
        to_zone = self._zone(number, "to") if kind == "bid" else ""
        return Row(
            number,
            kind,
            name,
            participant,
            zone,
            to_zone,
            side,
            price or 0.0,
            None if end == price else end,
            quantities,
            terms,
        )

    def _quantities(self, number: int, period: int) -> dict[int, float]:
        quantity, first, last = (
            self._values[name][number] for name in ("quantity", "first_period", "last_period")
        )
        found = {
            p + self._first: value
            for p, values in self._profile.items()
            if (value := values[number]) is not None
        }
        if (first or last) and not (
            first
            and first.is_integer()
            and (last or first).is_integer()
            and 1 <= first <= (last or first) <= 100
        ):
            self._complain(
                number, "first_period", "a block runs from one whole period to the same or a later one"
            )
        elif found and (quantity is not None or (first or period or 1) not in (1, min(found))):
            self.table.complain(
                number, None, "it has a column for each period, so it takes no other quantity or period"
            )
        elif quantity is not None and (first or period):
            found = dict.fromkeys(range(int(first or period), int(last or first or period) + 1), quantity)
        elif quantity is not None:
            self.table.complain(number, None, "it needs a period or a time")
        elif not found:
            self._complain(number, "quantity", "a number is needed")
        if min(found.values(), default=0) < 0:
            self.table.complain(
                number, self.columns["quantity"], "a quantity must not be negative; the side gives its sign"
            )
        if (
            self._terms
            and found
            and max(found) * self.periods.mtu_minutes > self._terms.periods * self._terms.mtu_minutes
        ):
            self.table.complain(number, None, f"its period is past the auction's last, {self._terms.periods}")
        return {p: _scaled(value, self._megawatts) for p, value in found.items()}

    def _price(self, number: int, name: str, zone: Zone | None) -> float | None:
        if (value := self._values[name][number]) is None:
            return None
        price = _scaled(value, self._euros)
        if zone and (price < zone.price_min or price > zone.price_max):
            self._complain(
                number,
                name,
                f"{price:g} EUR/MWh is outside the limits {zone.price_min:g} to {zone.price_max:g}",
            )
        return price

    def _zone(self, number: int, name: str) -> str:
        cell = str(self._text[name][number])
        if name == "zone" and (
            not cell or (self.layout.omie and cell.upper() == "MI" and cell not in self._zones)
        ):
            cell = cell.upper()
            only = next(iter(self._zones)) if len(self._zones) == 1 else None
            cell = self._hints.zone or self._only_zone or only or cell or ("GR" if self.layout.henex else "")
        if cell not in self._zone_names:
            self._zone_names[cell] = zone_named(cell, self._zones.values() if self._terms else None)
        if not cell:
            self._complain(number, name, "a zone is needed" + ", or --zone" * (name == "zone"))
        elif self._zone_names[cell] is None:
            self._complain(
                number, name, f"the auction has no zone {shown(cell)}, only {listed(list(self._zones))}"
            )
        return self._zone_names[cell] or ""


def _scaled(value: float, factor: float) -> float:
    """Without the dust that would make 18.03 cents 180.29999999999998."""
    return value if factor == 1 else float(f"{value * factor:.15g}")
