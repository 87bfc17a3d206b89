"""Numbers in a table. One decimal mark holds for the whole file, and is never guessed from `1.234` alone."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import cache
from typing import cast

from fmc_lib.files._tables import Table
from fmc_lib.files._typed import Native
from fmc_schemas.faults import InvalidInput, shown

_SPACING = str.maketrans({"\u2212": "-", "\u2013": "-"} | dict.fromkeys("\u00a0\u202f\u2009'\u2019", " "))
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[+-]?\d+(\.\d+)?", re.ASCII).fullmatch
_ALL_PLAIN = re.compile(r"[0-9.eE+-]*").fullmatch
_NOTHING = {"", "-", "null", "none"}


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}(\{thousands}\d{{3}})+|[1-9]\d{{0,2}}( \d{{3}})+)"
    return re.compile(rf"[+-]?({whole}(\{decimal}\d*)?|\{decimal}\d+)([eE][+-]?\d+)?", re.ASCII)


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


class Numbers:
    """Reads the numeric columns of one table."""

    def __init__(self, table: Table, columns: Iterable[int | None], usual: str | None = None) -> None:
        """`usual` is the decimal mark of the format, where it has one."""
        self._table = table
        self._mark = table.source.hints.decimal or self._find_mark(
            [c for c in columns if c is not None], usual
        )

    def optional(self, column: int | None, absent: Collection[str] = ()) -> list[float | None]:
        if column is None:
            return [None] * len(self._table)
        cells = self._table.cells(column)
        if self._mark == "." and _ALL_PLAIN("".join(cells)):
            with suppress(ValueError):
                plain: list[float | None] = list(map(float, cells))
                if math.isfinite(sum(cast(list[float], plain))):
                    return plain
        if absent:
            cells = ["" if cell.lower() in absent else cell for cell in cells]
        values = list(map(self._read if self._table.source.is_typed else cache(self._read), cells))
        for row in (row for row, value in enumerate(values) if value != value):
            why = (
                f" with the decimal mark {shown(self._mark)}, which the file uses"
                if _marks(cells[row].translate(_SPACING))
                else ""
            )
            self._table.complain(row, column, f"{shown(cells[row])} is not a number{why}")
        return values

    def required(self, column: int) -> list[float]:
        """A fault is noted in the table, and stands here as NaN."""
        values = self.optional(column)
        if None not in values:
            return cast(list[float], values)
        for row in (row for row, value in enumerate(values) if value is None):
            self._table.complain(row, column, "a number is needed")
        return [math.nan if value is None else value for value in values]

    def _read(self, cell: str) -> float | None:
        """NaN if it is not a number."""
        if (self._mark == "." or type(cell) is Native) and len(cell) < 40 and _PLAIN(cell):
            return float(cell)
        if cell.lower() in _NOTHING:
            return None
        text, mark = cell.translate(_SPACING), "." if type(cell) is Native else self._mark
        if _SPELLINGS[mark].fullmatch(text):
            number = float(text.replace("," if mark == "." else ".", "").replace(" ", "").replace(",", "."))
            if math.isfinite(number):
                return number
        return math.nan

    def _find_mark(self, columns: Sequence[int], usual: str | None) -> str:
        doubt = None
        for column in columns:
            for row, cell in enumerate(self._table.cells(column)):
                if type(cell) is not Native and ("." in cell or "," in cell):
                    text = cell.translate(_SPACING)
                    if len(marks := _marks(text)) == 1:
                        return marks[0]
                    if doubt is None and _DOUBTFUL.fullmatch(text):
                        doubt = (row, column, cell)
        if doubt is None or usual:
            return usual or "."
        row, column, cell = doubt
        if self._table.separator == "," and "." in cell:
            return "."  # Where a comma is the decimal mark, programs do not separate with it.
        raise InvalidInput(
            f"{self._table.place(row, column)}: in {shown(cell)} the mark could be the decimal or the "
            "thousands mark, and no other number shows which; give --decimal . or --decimal ,"
        )


def _marks(text: str) -> list[str]:
    """The decimal marks with which the text is a number."""
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
