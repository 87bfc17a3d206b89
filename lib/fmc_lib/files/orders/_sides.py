"""Whether a row buys or sells: by a word, by the sign of its quantity, or by the column that holds it."""

from collections.abc import Sequence

from fmc_lib.files._tables import Table, as_whole, key
from fmc_lib.files.orders._layout import SIDES, Layout
from fmc_schemas.faults import shown


class Sides:
    def __init__(self, table: Table, layout: Layout) -> None:
        self._table, self._column, hints = table, layout.columns["side"], table.source.hints
        self._cells, self._sells = table.cells(self._column), hints.sells
        self._usual = SIDES | ({"c": "buy", "v": "sell"} if layout.omie else {})
        buying, selling = (
            {_plain(v) for v in said.split(",") if v.strip()} for said in (hints.buy, hints.sell)
        )
        if both := buying & selling:
            raise table.source.fault(f"--buy and --sell both name {shown(min(both))}")
        self._said = dict.fromkeys(buying, "buy") | dict.fromkeys(selling, "sell")

    def of(self, row: int, quantities: Sequence[float], stated: str = "") -> str:
        """`stated` is the side of the quantity's column. Empty, with a complaint, if nothing tells."""
        cell, signs = self._cells[row], {quantity > 0 for quantity in quantities if quantity}
        word = stated or self._said.get(_plain(cell)) or self._usual.get(key(cell), "")
        if cell and not word:
            fault = f"{shown(cell)} is not a side such as 'buy' or 'sell'; --buy and --sell name other values"
        elif len(signs) > 1:
            fault = "its quantities have both signs, but an order has one side"
        elif self._sells and signs:
            signed = "sell" if signs == {self._sells == "positive"} else "buy"
            if word in ("", signed):
                return signed
            fault = f"it is to {word}, but by --sells {self._sells} its sign is to {signed}"
        elif False in signs:
            fault = "a quantity is negative; say which sign sells with --sells positive or --sells negative"
        elif word or (self._column is None and not signs):
            return word
        elif self._column is None:
            fault = "no column is headed 'side'; give --column side=HEADING, or --sells if the sign tells"
        else:
            fault = "a side such as 'buy' or 'sell' is needed"
        self._table.complain(row, self._column, fault)
        return ""


def _plain(value: str) -> str:
    text = value.strip().casefold()
    return "-" * text.startswith("-") + as_whole(text.removeprefix("-"))
