"""Tables in which each row is one message about some periods of a day: offers, bids, needs and readings."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from pydantic import BaseModel

from fmc_lib.files._columns import account_for
from fmc_lib.files._eic import ZoneNames
from fmc_lib.files._numbers import Numbers
from fmc_lib.files._source import Source
from fmc_lib.files._tables import Table, as_whole, find, key, read_table
from fmc_lib.files.periods import read_periods
from fmc_schemas import Auction
from fmc_schemas.faults import InvalidInput, shown
from fmc_schemas.parsing import validated

M = TypeVar("M", bound=BaseModel)

_ALSO_HEADED = {
    "id": ("bidid", "offerid"),
    "participant": ("provider",),
    "node": ("bus",),
    "zone": ("biddingzone", "area"),
    "quantity": ("volume", "mw", "megawatts"),
    "megawatts": ("mw", "need", "quantity"),
    "min_quantity": ("minimumquantity",),
    "generator": ("id", "unit"),
}
_DIRECTIONS = {"upward": "up", "downward": "down", "a01": "up", "a02": "down"}
_OTHER_UNITS = ("kw", "gw", "kwh", "gwh", "ct", "gbp", "usd", "chf", "nok", "sek", "dkk", "pln", "czk", "huf")


class Records:
    """The model's fields are the columns. Those with a default may be left out."""

    def __init__(
        self, source: Source, model: type[BaseModel], numbers: Collection[str], others: Collection[str] = ()
    ) -> None:
        """`numbers` are the numeric fields, and `others` those that no table has."""
        fields = {n: f for n, f in model.model_fields.items() if n not in ("period", "periods", *others)}
        headings = {name: (key(name), *_ALSO_HEADED.get(name, ())) for name in fields}
        needed = [name for name, field in fields.items() if field.is_required()]
        self.table = table = read_table(
            source,
            lambda cells: len(cells) > 1 and sum(find(cells, headings[n]) is not None for n in fields) > 1,
            ", ".join(map(repr, needed)),
        )
        found = {n: (table.require if n in needed else table.column)(*own) for n, own in headings.items()}
        self.columns = {name: column for name, column in found.items() if column is not None}
        self._numbers = [name for name in numbers if name in self.columns]

    def read(self, model: type[M], auction: Auction | None, timed: bool = True) -> Iterator[tuple[int, M]]:
        """Each with its row. One that lasts several periods has `periods`, or else comes once for each."""
        table, values = self.table, self._values(auction)
        spans = self._spans(model, auction, values) if timed else [range(1)] * len(table)
        place = self.columns.get("zone", self.columns.get("node"))
        hourly = auction is None or auction.mtu_minutes == 60
        account_for(
            table, self.columns.values(), zone=place, side=self.columns.get("direction"), hourly=hourly
        )
        self._require_units(hourly)
        table.check()
        for row, span in enumerate(spans):
            given = {name: own[row] for name, own in values.items() if own[row] not in ("", None)}
            times: list[dict[str, int]] = [{"period": period} if period else {} for period in span]
            if len(span) > 1 and "periods" in model.model_fields:
                times = [{"period": span[0], "periods": len(span)}]
            try:
                yield from [(row, validated(model, given | time)) for time in times]
            except InvalidInput as error:
                field, _, fault = error.problems[0].partition(": ")
                column = self.columns.get(field.split()[0])
                table.complain(row, column, error.problems[0] if column is None else fault)
        table.check()

    def _values(self, auction: Auction | None) -> dict[str, list[Any]]:
        table, values = self.table, dict[str, list[Any]]()
        numbers = Numbers(table, [self.columns[name] for name in self._numbers])
        for name, column in self.columns.items():
            cells = list(map(str, table.cells(column)))
            if name in self._numbers:
                values[name] = numbers.optional(column)
            elif name == "direction":
                values[name] = [_DIRECTIONS.get(cell.lower(), cell.lower()) for cell in cells]
            elif name == "zone" and auction:
                named = ZoneNames(auction.zones)
                values[name] = [cell and named(cell) for cell in cells]
            else:
                values[name] = list(map(as_whole, cells)) if name in ("node", "generator") else cells
        return values

    def _require_units(self, hourly: bool) -> None:
        for name in self._numbers:
            heading = self.table.headings[self.columns[name]]
            words = "".join(c if c.isalpha() else " " for c in heading.lower()).split()[1:]
            energy = (
                "mwh" in words and not hourly and not {"eur", "price"} & {*words, name} and "€" not in heading
            )
            if energy or any(word in _OTHER_UNITS for word in words):
                raise self.table.source.fault(f"the column {shown(heading)} must be in MW, or in EUR/MWh")

    def _spans(
        self, model: type[BaseModel], auction: Auction | None, values: Mapping[str, list[Any]]
    ) -> list[range]:
        table = self.table
        if auction and table.column("period") is not None and not table.source.hints.file_mtu:
            _count_in(table, auction.mtu_minutes)
        # The reader of times would take a column such as `position` for the period's number.
        headings = table.headings
        table.headings = [f"({n})" if n in self.columns.values() else own for n, own in enumerate(headings)]
        series = list(zip(*(own for name, own in values.items() if name not in self._numbers), strict=True))
        periods = read_periods(
            table, auction, series, optional=not model.model_fields["period"].is_required()
        )
        table.headings = headings
        parts, rest = divmod(periods.mtu_minutes, auction.mtu_minutes) if auction else (1, 0)
        if rest and auction:
            raise table.source.fault(
                f"its periods last {periods.mtu_minutes} minutes, and the day's {auction.mtu_minutes}"
            )
        covered = map(periods.covered, range(len(table)))
        return [
            range((own[0] - 1) * parts + 1, own[-1] * parts + 1) if own and own[0] else own for own in covered
        ]


def _count_in(table: Table, minutes: int) -> None:
    """A column `period` counts the day's own periods, however few of them the table names."""
    table.source = replace(table.source, hints=table.source.hints.model_copy(update={"file_mtu": minutes}))
