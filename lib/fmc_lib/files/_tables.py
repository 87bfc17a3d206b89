"""Tables as people save them: CSV with any usual separator, or a workbook, with titles and empty rows."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, time
from itertools import chain, islice, repeat
from typing import Any

from fmc_lib.files._sheets import unguarded
from fmc_lib.files._source import Source
from fmc_schemas.faults import MOST_PROBLEMS, InvalidInput, refuse, shown

MOST_ROWS, MOST_COLUMNS = 3_000_000, 1000
_TITLE_ROWS, _ROWS_IN_A_PIECE = 50, 500
_SEPARATORS = ";\t|,"
_BLANKS = " \t\u00a0\ufeff\x1a\r\n"

_Row = tuple[int, Sequence[str]]


class Native(str):
    """A workbook's number, which has no doubtful decimal mark."""


def key(heading: str) -> str:
    """A heading without its letter case, accents, marks and bracketed unit."""
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=\S)\s*[(\[].*[)\]]\s*$", "", heading)).casefold()
    return "".join(character for character in plain if character.isalnum())


def as_whole(cell: str) -> str:
    """A spreadsheet's 3.0 or 3E+00 as the 3 that names or counts something."""
    if re.fullmatch(r"\d{1,9}([.,]\d*)?([eE]\+?0?\d)?", cell, re.ASCII) and not cell.isdecimal():
        number = float(cell.replace(",", "."))
        return str(int(number)) if number.is_integer() else cell
    return cell


def find(headings: Sequence[str], names: Iterable[str]) -> int | None:
    """The column of the first of these keys that the headings have."""
    keys = [key(heading) for heading in headings]
    return next((keys.index(name) for name in names if name in keys), None)


class Table:
    def __init__(self, source: Source, headings: list[str], numbers: list[int]) -> None:
        """`numbers` are the places of its columns in the file."""
        self.source, self.headings, self._numbers = source, headings, numbers
        self.lines: list[int] = []
        self.short: list[int] = []  # the rows that end before the headings do
        self.separator: str | None = None
        self.passed_over = 0
        self.faults: list[str] = []
        self._pending: list[Sequence[Any]] = []
        # Each column in pieces. A piece is one string where it can be, as millions of cells take a gigabyte.
        self._pieces: list[list[str | list[str]]] = [[] for _ in headings]

    def __len__(self) -> int:
        return len(self.lines)

    def add(self, line: int, cells: Sequence[Any]) -> None:
        self.lines.append(line)
        self._pending.append(cells)
        if len(self._pending) == _ROWS_IN_A_PIECE:
            self._pack()

    def _pack(self) -> None:
        for pieces, cells in zip(self._pieces, zip(*self._pending, strict=True), strict=False):
            if self.source.is_archive:
                pieces.append(list(map(_cell, cells)))
                continue
            try:
                texts = list(map(str.strip, cells, repeat(_BLANKS)))
            except TypeError:
                texts = list(map(_cell, cells))
            if "'" in (joined := "\0".join(texts)) or not joined.isascii():
                joined = "\0".join(texts := [unguarded(_cell(text)) for text in texts])
            pieces.append(joined if joined.count("\0") == len(texts) - 1 else texts)
        self._pending = []

    def column(self, *names: str) -> int | None:
        found = find(self.headings, names)
        if found is not None:
            twins = [heading for heading in self.headings if key(heading) == key(self.headings[found])]
            if len(twins) > 1:
                raise self.source.fault(f"the columns {shown(twins[0])} and {shown(twins[1])} mean the same")
        return found

    def require(self, *names: str) -> int:
        if (found := self.column(*names)) is None:
            raise self.source.fault(f"no column is headed {shown(names[0])}")
        return found

    def cells(self, column: int | None) -> list[str]:
        if column is None:
            return [""] * len(self)
        self._pack()
        pieces = self._pieces[column]
        return list(chain.from_iterable(p.split("\0") if isinstance(p, str) else p for p in pieces))

    def place(self, row: int, column: int | None = None) -> str:
        where = (
            "" if column is None else f", column {self._numbers[column] + 1} ({shown(self.headings[column])})"
        )
        return f"{self.source.name}: row {self.lines[row]}{where}"

    def complain(self, row: int, column: int | None, fault: str) -> None:
        self.faults.append(f"{self.place(row, column)}: {fault}")
        if len(self.faults) > MOST_PROBLEMS:
            self.check()

    def check(self) -> None:
        refuse(self.faults)


# Given the headings, says which columns are of use, and which rows. It keeps a large file small in memory.
Narrowing = Callable[[list[str]], tuple[list[int], Callable[[Sequence[Any]], bool] | None]]
_IsHeader = Callable[[list[str]], bool]


def read_table(source: Source, is_header: _IsHeader, expected: str) -> Table:
    """`expected` tells the user which headings were looked for."""
    if not source.is_archive:
        return _from_text(source, is_header, expected, None)
    found = _from_workbook(source, is_header, expected, None)
    if len(found) > 1:
        raise source.fault(f"the sheets {', '.join(map(shown, found))} could each be meant; use --sheet")
    return next(iter(found.values()))


def read_tables(source: Source, is_header: _IsHeader, expected: str, narrow: Narrowing) -> list[Table]:
    """Every sheet of a workbook that has such headings."""
    if source.is_archive:
        return list(_from_workbook(source, is_header, expected, narrow).values())
    return [_from_text(source, is_header, expected, narrow)]


def _from_text(source: Source, is_header: _IsHeader, expected: str, narrow: Narrowing | None) -> Table:
    if source.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.fault("this is an old or encrypted Excel file; save it as .xlsx or CSV")
    with source.stream() as stream:
        top = list(islice(stream, 4 * _TITLE_ROWS))
        separator = _separator(top, is_header)
        if separator is None:
            raise source.fault(f"no row has the headings {expected}" if top else "it is empty")
        reader = csv.reader(chain(top, stream), delimiter=separator, skipinitialspace=True)
        try:
            table = _collect(source, ((reader.line_num, row) for row in reader), is_header, narrow)
        except csv.Error as error:
            raise source.fault(f"row {reader.line_num}: {error}; is a quote left open?") from None
    if table is None:
        raise source.fault(f"no row has the headings {expected}; is a quote left open above them?")
    table.separator = separator
    return table


def table_of(source: Source, records: Iterable[Any], narrow: Narrowing | None = None) -> Table:
    """Records, such as those of a JSON list, as rows counted from 1. The first gives the headings.

    Their numbers are to be text, as they were written.
    """
    remaining = iter(records)
    first: Any = next(remaining, {})
    names = list(first)
    columns, wanted = narrow(names) if narrow else (list(range(len(names))), None)
    table = Table(source, [names[n] for n in columns], columns)
    table.separator = ","  # As there, a point is the decimal mark.
    for line, record in enumerate(chain([first], remaining) if first else (), 1):
        if not isinstance(record, dict) or line > MOST_ROWS:
            raise source.fault(f"row {line}: it is not an object, or past the limit of {MOST_ROWS:,} rows")
        if not record.keys() <= first.keys() and any(
            record[new] for new in record.keys() - first.keys() if "ptdf" in new.lower()
        ):
            raise source.fault(f"row {line}: it has PTDFs that the first row lacks")
        if wanted and not wanted(list(map(record.get, names))):
            table.passed_over += 1
        else:
            table.add(line, list(map(record.get, table.headings)))
    return table


def _trimmed(cells: Iterable[str]) -> list[str]:
    return [cell if type(cell) is Native else cell.strip(_BLANKS) for cell in cells]


def _separator(top: list[str], is_header: Callable[[list[str]], bool]) -> str | None:
    for line in top:
        for separator in sorted(_SEPARATORS, key=line.count, reverse=True):
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                continue
            if len(cells) <= MOST_COLUMNS and is_header(_trimmed(cells)):
                return separator
    return None


def _collect(
    source: Source, rows: Iterator[_Row], is_header: Callable[[list[str]], bool], narrow: Narrowing | None
) -> Table | None:
    for _, cells in islice(rows, 4 * _TITLE_ROWS):
        if is_header(headings := _trimmed(cells)):
            break
    else:
        return None
    while not headings[-1]:
        headings.pop()
    width = len(headings)
    columns, wanted = narrow(headings) if narrow else (list(range(width)), None)
    table = Table(source, [headings[n] for n in columns], columns)
    for line, cells in rows:
        if line > MOST_ROWS:
            raise source.fault(f"it has more than the limit of {MOST_ROWS:,} rows")
        if short := len(cells) < width:
            if len(cells) == 1 and cells[0].startswith("#"):
                continue
            cells = [*cells, *[""] * (width - len(cells))]
        elif len(cells) > width and any(_trimmed(cells[width:])):
            table.faults.append(
                f"{source.name}: row {line}: {len(cells)} cells under {width} headings; "
                "a cell that holds the separator needs quotes"
            )
            continue
        if wanted and not wanted(cells):
            table.passed_over += 1
            continue
        whole = "".join(cells)
        if whole.strip(_BLANKS) and not (headings[-1] in whole and _trimmed(cells[:width]) == headings):
            if short and not source.is_archive:
                table.short.append(len(table))
            table.add(line, list(map(cells.__getitem__, columns)))
    table.check()
    return table


def _from_workbook(
    source: Source, is_header: _IsHeader, expected: str, narrow: Narrowing | None
) -> dict[str, Table]:
    from openpyxl import load_workbook

    source.archive().close()
    found: dict[str, Table] = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions, which do not matter here.
            workbook = load_workbook(io.BytesIO(source.content), read_only=True, data_only=True)
            for sheet in workbook.worksheets:
                if source.hints.sheet in (None, sheet.title):
                    sheet.reset_dimensions()  # Some programs state them wrongly.
                    rows = (
                        [_cell(v) for v in row[:MOST_COLUMNS]] for row in sheet.iter_rows(values_only=True)
                    )
                    if (table := _collect(source, enumerate(rows, 1), is_header, narrow)) is not None:
                        found[sheet.title] = table
    except InvalidInput:
        raise
    except Exception as error:  # The library raises whatever its parsers do.
        raise source.fault(f"it is not a workbook that can be read: {error}") from None
    found = {title: table for title, table in found.items() if len(table)} or found
    if not found:
        named = f" named {shown(source.hints.sheet)}" if source.hints.sheet else ""
        raise source.fault(f"no sheet{named} has the headings {expected}")
    return found


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Native(repr(value).removesuffix(".0"))
    return (
        unicodedata.normalize("NFC", value.strip(_BLANKS))
        if type(value) is str
        else value
        if type(value) is Native
        else str(value)
    )
