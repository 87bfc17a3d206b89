"""Tables on their way out, as CSV or a workbook. Text never becomes a formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from fmc_schemas.faults import InvalidInput

Cell = str | float | Decimal | datetime | None

_ROWS_IN_A_SHEET = 2**20
_FORMULA = re.compile(r"'*\s*[=+\-@]|[\t\r]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Sheet:
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def xml_safe(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def unguarded(cell: str) -> str:
    """Takes off the apostrophe that keeps text from being a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def _as_text(cell: Cell) -> str:
    if isinstance(cell, datetime):
        return cell.isoformat().replace("+00:00", "Z") if cell.tzname() == "UTC" else cell.isoformat()
    if isinstance(cell, str):
        return "'" + cell if _FORMULA.match(cell) else cell
    return "" if cell is None else str(cell)


def as_csv(sheet: Sheet) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_as_text, row) for row in (sheet.headings, *sheet.rows))
    # Excel takes UTF-8 for its own code page unless it is marked, and ASCII needs no mark.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def as_workbook(sheets: Mapping[str, Sheet]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cells(row: Iterable[Cell], bold: bool = False) -> Iterable[object]:
        for value in row:
            if not isinstance(value, str):
                yield value.replace(tzinfo=None) if isinstance(value, datetime) else value
                continue
            cell = WriteOnlyCell(page, xml_safe(value))
            cell.data_type = "s"
            if bold:
                cell.font = Font(bold=True)
            yield cell

    if long := [name for name, sheet in sheets.items() if len(sheet.rows) >= _ROWS_IN_A_SHEET]:
        raise InvalidInput(f"the table {long[0]!r} has more rows than a sheet can hold; use CSV")
    workbook, content = Workbook(write_only=True), io.BytesIO()
    for name, sheet in sheets.items():
        page = workbook.create_sheet(name)
        page.freeze_panes = "A2"
        for n, heading in enumerate(sheet.headings, 1):
            page.column_dimensions[get_column_letter(n)].width = (
                20 if "start" in heading else len(heading) + 6
            )
        page.append(list(cells(sheet.headings, bold=True)))
        for row in sheet.rows:
            page.append(list(cells(row)))
    workbook.save(content)
    return content.getvalue()
