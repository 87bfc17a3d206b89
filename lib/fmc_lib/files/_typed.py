"""The rows of workbooks and Parquet files, whose cells know whether they are numbers, dates or text."""

import io
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time
from importlib.util import find_spec
from typing import Any

from fmc_lib.files._source import Source
from fmc_schemas.faults import InvalidInput

MOST_ROWS, MOST_COLUMNS = 3_000_000, 1000
BLANKS = " \t\u00a0\ufeff\x1a\r\n"


class Native(str):
    """A number that was stored as one, and so has no doubtful decimal mark."""


def cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Native(repr(value).removesuffix(".0"))
    if type(value) is str:
        return unicodedata.normalize("NFC", value.strip(BLANKS))
    return value if type(value) is Native else str(value)


@contextmanager
def sheets(source: Source) -> Iterator[dict[str, Iterator[list[str]]]]:
    """The rows of each sheet. A Parquet file is one sheet without a name."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions, which do not matter here.
            yield _workbook(source) if source.is_archive else {"": _parquet(source)}
    except InvalidInput:
        raise
    except Exception as error:  # The libraries raise whatever their parsers do.
        kind = "workbook" if source.is_archive else "Parquet file"
        raise source.fault(f"it is not a {kind} that can be read: {error}") from None


def _workbook(source: Source) -> dict[str, Iterator[list[str]]]:
    from openpyxl import load_workbook

    def rows(sheet: Any) -> Iterator[list[str]]:
        sheet.reset_dimensions()  # Some programs state them wrongly.
        for row in sheet.iter_rows(values_only=True):
            yield list(map(cell_text, row[:MOST_COLUMNS]))

    source.archive().close()
    workbook = load_workbook(io.BytesIO(source.content), read_only=True, data_only=True)
    return {sheet.title: rows(sheet) for sheet in workbook.worksheets}


def _parquet(source: Source) -> Iterator[list[str]]:
    if find_spec("pyarrow") is None:
        raise source.fault("Parquet needs pyarrow: install Flowcouple with the extra 'parquet'")
    from pyarrow import parquet, types

    def cells(column: Any) -> list[str]:
        if not (types.is_floating(column.type) or types.is_decimal(column.type)):
            return list(map(cell_text, column.to_pylist()))
        # Arrow spells a 32-bit 0.1 as 0.1, and Python does not.
        return ["" if text in (None, "nan") else Native(text) for text in column.cast("string").to_pylist()]

    file = parquet.ParquetFile(io.BytesIO(source.content))
    stated = file.metadata
    if stated.num_rows > MOST_ROWS or stated.num_columns > MOST_COLUMNS:
        raise source.fault(f"it has more than the limit of {MOST_ROWS:,} rows or {MOST_COLUMNS} columns")
    source.require_small(sum(stated.row_group(n).total_byte_size for n in range(stated.num_row_groups)))
    yield list(file.schema_arrow.names)
    size = 0
    for batch in file.iter_batches(256, use_threads=False):
        source.require_small(size := size + batch.nbytes)  # A value that repeats is stored only once.
        yield from map(list, zip(*map(cells, batch.columns), strict=True))
