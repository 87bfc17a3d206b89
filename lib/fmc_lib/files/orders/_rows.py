"""The rows of an order file, each read and checked on its own."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Literal

from fmc_lib.files import periods as times
from fmc_lib.files._columns import account_for
from fmc_lib.files._eic import ZoneNames, zone_named
from fmc_lib.files._numbers import Numbers
from fmc_lib.files._source import listed
from fmc_lib.files._tables import Table, key
from fmc_lib.files.orders._layout import QUANTITIES, layout_of, price_factor, quantity_factor
from fmc_lib.files.orders._sides import Sides
from fmc_schemas.auction import Auction
from fmc_schemas.faults import shown
from fmc_schemas.network import Zone

Kind = Literal["curve", "block", "complex", "bid"]

_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("curve", "curveorder", "simple", "step", "hourly", "linear", "interpolated"), "curve"),
    **dict.fromkeys(("block", "blockorder"), "block"),
    **dict.fromkeys(("complex", "complexorder", "scalablecomplexorder", "sco"), "complex"),
    **dict.fromkeys(("bid", "pricedifference", "pricedifferencebid", "spread"), "bid"),
}
_SPAN = ("first_period", "last_period")
_NUMERIC = (
    "price",
    "price_end",
    *QUANTITIES,
    "min_ratio",
    *_SPAN,
    "periods",
    "minutes",
    "fixed_term",
    "min_volume",
)
# What only one kind of order can have.
_KIND_WITH: dict[str, Kind] = {
    **dict.fromkeys(("parent", "exclusive_group", "min_ratio", "loop"), "block"),
    **dict.fromkeys(("fixed_term", "min_volume"), "complex"),
}
_OF_HENEX = ("target", "aa", "pubtime", "ver")
_MATCHED = "matched rows, which repeat the offered ones; --matched takes them instead"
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
    terms: dict[str, str | float] = field(default_factory=dict)  # a block's or complex order's further ones
    exchange: str = ""
    minutes: int = 0  # of a curve order that states how long it holds its level


class OrderRows:
    def __init__(self, table: Table, terms: Auction | None, only_zone: str | None, names: ZoneNames) -> None:
        self.table, self._terms, self._only_zone, self._hints = table, terms, only_zone, table.source.hints
        self.layout = layout = layout_of(table)
        self.columns = columns = layout.columns
        self._text = {name: table.cells(column) for name, column in columns.items()}
        if layout.omie:
            table.source.hints = self._hints.model_copy(update={"date_order": "dmy", "hours": "counted"})
        series = list(zip(*(self._text[name] for name in ("zone", "side", "participant")), strict=True))
        optional = bool(layout.profile) or columns["first_period"] is not None
        found = times.read_periods(table, terms, series, optional)
        numbers = Numbers(
            table, [*map(columns.get, _NUMERIC), *layout.profile.values()], "," if layout.omie else None
        )
        self._values = {name: numbers.optional(columns[name]) for name in _NUMERIC}
        self._profile = {period: numbers.optional(column) for period, column in layout.profile.items()}
        self._first = min(layout.profile, default=1) == 0
        spans = [p for name in _SPAN for p in self._values[name] if p and math.isfinite(p)]
        if reach := max([*(period + self._first for period in layout.profile), *spans], default=0):
            last = int(max(reach, *filter(None, found.numbers), 0))
            if found.counts:
                raise table.source.fault(
                    "it has both end times and numbered periods; --column ignore= leaves one out"
                )
            found = replace(found, mtu_minutes=times.period_length(table.source, last, terms))
        if found.guessed and (4 in self._values["periods"] or 15 in self._values["minutes"]):
            found = replace(found, mtu_minutes=15)  # Nothing else has such orders.
        self.periods = found
        self._euros = price_factor(table, layout, found.day)
        self._megawatts = cache(partial(quantity_factor, table))
        self._zones = {zone.id: zone for zone in terms.zones if not zone.virtual} if terms else {}
        self._zone_names: dict[str, str | None] = {}
        self._names, self._sides = names, Sides(table, layout)
        self._split = layout.omie and bool({"ES", "PT"} & {cell.upper() for cell in self._text["zone"]})
        used, known = [*columns.values(), *layout.profile.values()], _OF_HENEX if layout.henex else ()
        zone = columns["from"] if columns["zone"] is None else columns["zone"]
        account_for(table, used, known, zone=zone, side=columns["side"], hourly=found.mtu_minutes == 60)

    def rows(self) -> Iterator[Row]:
        self._note_conditions()
        left_out = Counter[str]()
        for number, period in enumerate(self.periods.numbers):
            if period is None:
                continue
            if self.layout.omie and not self._is_taken(number):
                left_out["offered rows" if self._hints.matched else _MATCHED] += 1
                continue
            if any(
                (value := values[number]) != value
                for values in (*self._values.values(), *self._profile.values())
            ):
                continue  # A number that could not be read has been complained of.
            faults = len(self.table.faults)
            for name in [n for n in QUANTITIES if self._values[n][number] is not None] or ["quantity"]:
                row = self._row(number, period, name)
                if row.kind != "bid" and row.zone and self._only_zone not in (None, row.zone):
                    left_out["rows of other zones"] += 1
                elif faults == len(self.table.faults) and (row.side or row.kind == "bid"):
                    yield row
                elif faults == len(self.table.faults):
                    left_out["rows of 0 MW, which have no sign"] += 1
        for what, count in left_out.items():
            self.table.source.note(f"left out: {count:,} {what}")

    def _is_taken(self, number: int) -> bool:
        if (mark := self._text["matched"][number].upper()) not in ("O", "C"):
            self._complain(number, "matched", f"{shown(mark)} is neither O for offered nor C for matched")
        return (mark == "C") == self._hints.matched

    def _note_conditions(self) -> None:
        marks = zip(self._text["typology"], self._text["matched"], self.periods.numbers, strict=True)
        if count := sum(
            bool(period) and (m.upper() == "C") == self._hints.matched and t.upper() not in ("", "S")
            for t, m, period in marks
        ):
            self.table.source.note(
                f"{count:,} rows are marked as blocks, complex or exclusive orders, but were read as simple "
                "orders; their conditions are only in OMIE's bid files, CAB and DET"
            )

    def _complain(self, number: int, name: str, fault: str) -> None:
        column = self.columns[name]
        self.table.complain(
            number, column, fault if column is not None else f"{fault}; no column is headed {name!r}"
        )

    def _row(self, number: int, period: int, amount: str) -> Row:
        """`amount` names the column of its quantity."""
        text = {name: str(cells[number]) for name, cells in self._text.items()}
        minutes = self._minutes(number, period)
        quantities, terms = (
            self._quantities(number, period, minutes, amount),
            self._further_terms(number, text),
        )
        spanning = self._values[amount][number] is None or self._values["first_period"][number] is not None
        spanning |= len(quantities) > 1
        kind: Kind = (
            "bid"
            if text["from"] or text["to"]
            else "complex"
            if terms.keys() & {"fixed_term", "min_volume"}
            else "block"
            if text["block"] or terms or spanning
            else "curve"
        )
        if text["kind"]:
            if key(text["kind"]) not in _KINDS:
                self._complain(
                    number, "kind", f"{shown(text['kind'])} is not 'curve', 'block', 'complex' or 'bid'"
                )
            kind = _KINDS.get(key(text["kind"]), kind)
        side = (
            ""
            if kind == "bid"
            else self._sides.of(number, [*quantities.values()], amount * (amount != "quantity"))
        )
        if kind == "bid" and min(quantities.values(), default=0) < 0:
            self._complain(
                number, amount, "a bid's quantity must not be negative; 'from' and 'to' give its way"
            )
        if number in self.periods.counts and minutes and kind != "curve":
            quantities, minutes = dict.fromkeys(self.periods.covered(number), quantities.get(period, 0.0)), 0
        elif (
            number in self.periods.counts
            and kind == "block"
            and not text["kind"]
            and not self.layout.cumulative
        ):
            self.table.source.note(
                "rows that last several periods were read as blocks; a column 'kind' says otherwise"
            )
        zone = self._zone(number, "from" if kind == "bid" else "zone")
        limits = None if kind == "bid" else self._zones.get(zone) or Zone(id="any")
        price, end = (self._price(number, name, limits) for name in ("price", "price_end"))
        if price is None:
            self._complain(number, "price", "a number is needed")
        foreign = [name for name in terms if _KIND_WITH[name] != kind]
        foreign += ["price_end"] * (end is not None and kind != "curve")
        foreign += ["a length of its own"] * (minutes > self.periods.mtu_minutes and kind != "curve")
        foreign += ["an exchange"] * bool(text["exchange"] and kind == "bid")
        if foreign:
            self.table.complain(number, None, f"an order of the kind {kind!r} cannot have {foreign[0]}")
        if kind == "complex" and not text["id"]:
            self._complain(number, "id", "the steps of a complex order need its id")
        name = (kind == "block" and text["block"]) or text["id"]
        if name and None not in (self._values["buy"][number], self._values["sell"][number]):
            name += f"-{side}"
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
            {period: abs(megawatts) for period, megawatts in quantities.items()},
            terms,
            text["exchange"],
            minutes if kind == "curve" else 0,
        )

    def _further_terms(self, number: int, text: dict[str, str]) -> dict[str, str | float]:
        terms: dict[str, str | float] = {
            name: text[name] for name in ("parent", "exclusive_group", "loop") if text[name]
        }
        if (ratio := self._values["min_ratio"][number]) is not None:
            terms["min_ratio"] = ratio
        if fixed_term := self._values["fixed_term"][number]:
            terms["fixed_term"] = fixed_term
        if least := self._values["min_volume"][number]:
            terms["min_volume"] = _scaled(
                least, self._megawatts(self.columns["min_volume"], self.periods.mtu_minutes)
            )
        return terms

    def _minutes(self, number: int, period: int) -> int:
        """How long the row says that it lasts; 0 if it does not say."""
        mtu, periods, minutes = (
            self.periods.mtu_minutes,
            self._values["periods"][number],
            self._values["minutes"][number],
        )
        if lasts := self.periods.counts.get(number, 0) * mtu:
            if minutes not in (None, lasts) or periods not in (None, lasts // mtu):
                self.table.complain(
                    number, None, f"by its times it lasts {lasts} minutes, and not as it says"
                )
            return lasts if lasts in (30, 60) and (period - 1) * mtu % lasts == 0 else 0
        if minutes is None and periods in (None, 1):
            return 0
        name, length = ("periods", (periods or 0) * mtu) if minutes is None else ("minutes", minutes)
        if periods is not None and periods * mtu != length:
            fault = f"{periods:g} periods of {mtu} minutes do not make {length:g}"
        elif length not in (15, 30, 60) or length < mtu:
            fault = (
                f"it would last {length:g} minutes, among periods of {mtu} (--file-mtu); an order lasts one "
                "period, or 30 or 60 minutes"
            )
        elif period and (period - 1) * mtu % length:
            fault = f"it lasts {length:g} minutes, but period {period} does not start on such a boundary"
        else:
            return int(length)
        self._complain(number, name, fault)
        return 0

    def _quantities(self, number: int, period: int, minutes: int, amount: str) -> dict[int, float]:
        quantity, first, last = (
            self._values[name][number] for name in (amount, "first_period", "last_period")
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
            stated = range(int(first), int(last or first) + 1) if first else self.periods.covered(number)
            found = dict.fromkeys(stated[:1] if minutes and not first else stated, quantity)
        elif quantity is not None:
            self.table.complain(number, None, "it needs a period or a time")
        elif not found:
            self._complain(number, "quantity", "a number is needed")
        if number in self.periods.cut:
            self.table.complain(number, None, "it reaches into another day, and an order is for one")
        mtu = self.periods.mtu_minutes
        ends = (max(found, default=0) - 1) * mtu + (minutes or mtu)
        if self._terms and ends > self._terms.periods * self._terms.mtu_minutes:
            self.table.complain(number, None, f"its period is past the auction's last, {self._terms.periods}")
        factor = self._megawatts(self.columns[amount], minutes or mtu * self.periods.counts.get(number, 1))
        return {p: _scaled(value, factor) for p, value in found.items()}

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
            only = next(iter(self._zones)) if len(self._zones) == 1 else None
            spain = "ES" if cell and "ES" in self._zones and (self._split or not self._only_zone) else None
            usual = cell.upper() or ("GR" if self.layout.henex else "")
            cell = self._hints.zone or spain or self._only_zone or only or usual
        if cell not in self._zone_names:
            self._zone_names[cell] = (
                zone_named(cell, self._zones.values()) if self._terms else self._names(cell)
            )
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
