"""Tables as people save them: CSV with any usual separator, a workbook or Parquet, with titles and gaps."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice, repeat
from typing import Any

from fmc_lib.files._sheets import unguarded
from fmc_lib.files._source import Source, listed
from fmc_lib.files._typed import BLANKS, MOST_COLUMNS, MOST_ROWS, Native, cell_text, sheets
from fmc_schemas.faults import MOST_PROBLEMS, InvalidInput, refuse, shown

_TITLE_ROWS, _ROWS_IN_A_PIECE = 50, 500
_SEPARATORS = ";\t|,"
_NAME_THEM = "--column MEANING=HEADING names others"

_Row = tuple[int, Sequence[str]]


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
        self.titles = ""  # what stands above the headings
        self.times: dict[int, str] = {}  # what each column that was read for the time means
        self.named: list[str] = []  # the headings that the user gave a meaning
        self.unread: list[str] = []  # the headings of columns whose cells were not kept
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
            if self.source.is_typed:
                pieces.append(list(map(cell_text, cells)))
                continue
            try:
                texts = list(map(str.strip, cells, repeat(BLANKS)))
            except TypeError:
                texts = list(map(str if {*map(type, cells)} <= {int, bool} else cell_text, cells))
            if "'" in (joined := "\0".join(texts)) or not joined.isascii():
                joined = "\0".join(texts := [unguarded(cell_text(text)) for text in texts])
            pieces.append(joined if joined.count("\0") == len(texts) - 1 else texts)
        self._pending = []

    def column(self, *names: str) -> int | None:
        found = find(self.headings, names)
        if found is not None:
            twins = [heading for heading in self.headings if key(heading) == key(self.headings[found])]
            if len(twins) > 1:
                raise self.twins(*twins[:2])
        return found

    def twins(self, one: str, other: str) -> InvalidInput:
        advice = "leave one out with --column ignore=HEADING"
        return self.source.fault(f"the columns {shown(one)} and {shown(other)} mean the same; {advice}")

    def number(self, column: int) -> int:
        """In the file, from 1."""
        return self._numbers[column] + 1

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
        where = "" if column is None else f", column {self.number(column)} ({shown(self.headings[column])})"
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
    if not source.is_typed:
        return _from_text(source, is_header, expected, None)
    found = _from_sheets(source, is_header, expected, None)
    if len(found) > 1:
        raise source.fault(f"the sheets {', '.join(map(shown, found))} could each be meant; use --sheet")
    return next(iter(found.values()))


def read_tables(source: Source, is_header: _IsHeader, expected: str, narrow: Narrowing) -> list[Table]:
    """Every sheet of a workbook that has such headings."""
    if source.is_typed:
        return list(_from_sheets(source, is_header, expected, narrow).values())
    return [_from_text(source, is_header, expected, narrow)]


def _from_text(source: Source, is_header: _IsHeader, expected: str, narrow: Narrowing | None) -> Table:
    with source.stream() as stream:
        top = list(islice(stream, 4 * _TITLE_ROWS))
        separator = _separator(top, lambda cells: is_header(_as_said(source, cells)))
        if separator is None:
            raise source.fault(f"no row has the headings {expected}; {_NAME_THEM}" if top else "it is empty")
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
    table, columns, wanted = _begun(source, names, narrow)
    table.separator = ","  # As there, a point is the decimal mark.
    for line, record in enumerate(chain([first], remaining) if first else (), 1):
        if not isinstance(record, dict) or line > MOST_ROWS:
            raise source.fault(f"row {line}: it is not an object, or past the limit of {MOST_ROWS:,} rows")
        if list(record) != names:
            new = [name for name in record if name not in first and record[name] not in (None, "")]
            if any("ptdf" in name.lower() for name in new):
                raise source.fault(f"row {line}: it has PTDFs that the first row lacks")
            table.unread += [n for n in new if n not in table.unread and _as_said(source, [n]) != [""]]
            cells = list(map(record.get, names))
        else:
            cells = list(record.values())
        if wanted and not wanted(cells):
            table.passed_over += 1
        else:
            table.add(line, [cells[n] for n in columns])
    return table


def _said(source: Source, headings: list[str]) -> dict[int, str]:
    """By column, the meaning that the user gives it: by its heading, or as "column 3"."""
    found = {}
    for meaning, name in source.hints.meanings():
        exact = [
            n for n, own in enumerate(headings) if name.casefold() in (own.casefold(), f"column {n + 1}")
        ]
        for n in exact or [n for n, own in enumerate(headings) if key(own) == key(name) != ""]:
            found[n] = meaning
    return found


def _as_said(source: Source, headings: list[str]) -> list[str]:
    """The file's own heading stays in brackets, as it may state a unit or a time zone."""
    said = _said(source, headings)
    return [
        own if n not in said else "" if said[n] == "ignore" else f"{said[n]} ({own})"
        for n, own in enumerate(headings)
    ]


def _begun(
    source: Source, own: list[str], narrow: Narrowing | None
) -> tuple[Table, list[int], Callable[[Sequence[Any]], bool] | None]:
    """An empty table for these headings, the columns that it keeps, and the test of its rows."""
    said, headings = _said(source, own), _as_said(source, own)
    columns, wanted = narrow(headings) if narrow else (list(range(len(own))), None)
    columns = [n for n in columns if said.get(n) != "ignore"]
    table = Table(source, [headings[n] for n in columns], columns)
    table.named = [headings[n] for n in said if headings[n]]
    table.unread = [heading for n, heading in enumerate(headings) if heading and n not in columns]
    if ignored := [own[n] or f"column {n + 1}" for n in said if not headings[n]]:
        source.note(f"left out, as asked: the columns {listed(ignored, len(ignored))}")
    known = {*map(key, own), *(f"column{n + 1}" for n in range(len(own)))}
    if absent := [name for _, name in source.hints.meanings() if key(name) not in known]:
        source.note(f"--column names {listed(absent)}, but it has no such heading")
    return table, columns, wanted


def _trimmed(cells: Iterable[str]) -> list[str]:
    return [cell if type(cell) is Native else cell.strip(BLANKS) for cell in cells]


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
    titles = []
    for _, cells in islice(rows, 4 * _TITLE_ROWS):
        if is_header(_as_said(source, headings := _trimmed(cells))):
            break
        titles.append(" ".join(headings))
    else:
        return None
    while not headings[-1]:
        headings.pop()
    width = len(headings)
    table, columns, wanted = _begun(source, headings, narrow)
    table.titles = "\n".join(titles)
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
        if whole.strip(BLANKS) and not (headings[-1] in whole and _trimmed(cells[:width]) == headings):
            if short and not source.is_typed:
                table.short.append(len(table))
            table.add(line, list(map(cells.__getitem__, columns)))
    table.check()
    return table


def _from_sheets(
    source: Source, is_header: _IsHeader, expected: str, narrow: Narrowing | None
) -> dict[str, Table]:
    found: dict[str, Table] = {}
    with sheets(source) as every:
        for title, rows in every.items():
            if not title or source.hints.sheet in (None, title):
                table = _collect(source, enumerate(rows, 1), is_header, narrow)
                found |= {} if table is None else {title: table}
    found = {title: table for title, table in found.items() if len(table)} or found
    if not found:
        named = f" named {shown(source.hints.sheet)}" if source.hints.sheet else ""
        raise source.fault(
            f"no {'row' if '' in every else 'sheet' + named} has the headings {expected}; {_NAME_THEM}"
        )
    if others := [title for title in every if title not in found]:
        source.note(f"left out: the sheets {listed(others)}")
    return found
