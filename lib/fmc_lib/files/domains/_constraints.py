"""A table of flow-based rows. It is held as arrays, as an unpresolved day has too many for objects."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.files import EIC_OF_ZONE, Numbers, Source, Table, find, key, listed, zone_named
from fmc_lib.files import periods as times
from fmc_lib.files.domains._hubs import hub_named
from fmc_schemas import Auction
from fmc_schemas.base import LONGEST_TEXT, MOST_CAPACITY
from fmc_schemas.faults import shown

RAM = ("ram", "rammw", "remainingavailablemargin", "margin")
TEXTS = {
    "id": ("constraint", "constraintid", "name", "id"),
    "region": ("region",),
    "tso": ("tso",),
    "element": ("element", "cnename", "cne", "cnecname", "cnec", "criticalbranch", "branch", "line"),
    "contingency": ("contingency", "contname", "contingencyname", "criticaloutage", "outage"),
    "direction": ("direction",),
    "cut_reason": ("cutreason",),
    "fallback": ("fallback",),
}
TERMS: dict[str, tuple[str, ...]] = {name: (name,) for name in ("fmax", "frm", "fref", "fuaf", "amr", "fltn")}
TERMS |= {"f0": ("f0", "fcore"), "cut": ("cut", "iva")}
_PRESOLVED = ("presolved", "nonredundant")
_KNOWN = {
    *RAM,
    *_PRESOLVED,
    *times.ALL,
    *(name for names in (*TEXTS.values(), *TERMS.values()) for name in names),
}
_PTDF = re.compile(r"ptdf[\s_:.-]*[(\[](.+)[)\]]|ptdf[\s_:.-]?\s*(.+)|(.+?)[\s_]+ptdf", re.I | re.S)
_YES = {"true", "1", "yes", "y", "t", "wahr", "vrai", "waar", "verdadero", "vero"}
_NO = {"false", "0", "no", "n", "f", "falsch", "faux", "onwaar", "falso"}
_NOT_AVAILABLE = ("n/a", "na", "nan")
_GREATEST_PTDF = 10
EXPECTED = "'ram' and one for each zone"


def is_header(headings: list[str]) -> bool:
    return len(headings) > 1 and find(headings, RAM) is not None


def _named_hubs(headings: list[str]) -> dict[int, str]:
    found = ((n, _PTDF.fullmatch(heading)) for n, heading in enumerate(headings))
    return {n: next(filter(None, match.groups())) for n, match in found if match}


def narrowing(
    source: Source,
) -> Callable[[list[str]], tuple[list[int], Callable[[Sequence[object]], bool] | None]]:
    def narrow(headings: list[str]) -> tuple[list[int], Callable[[Sequence[object]], bool] | None]:
        hubs, flag = _named_hubs(headings), find(headings, _PRESOLVED)
        useful = [n for n, heading in enumerate(headings) if not hubs or n in hubs or key(heading) in _KNOWN]
        if flag is None or source.hints.all_rows:
            return useful, None
        return useful, lambda cells: str(cells[flag]).strip().lower() not in _NO

    return narrow


@dataclass
class Rows:
    source: Source
    from_jao: bool
    periods: times.Periods
    hubs: list[str]
    ptdf: Floats  # NaN where a cell is empty
    ram: Floats
    texts: dict[str, list[str]]
    terms: dict[str, Floats]


def read_rows(table: Table, terms: Auction | None) -> Rows:
    source, ram = table.source, table.require(*RAM)
    from_jao = table.column("datetimeutc") is not None
    text_columns = {
        name: column for name, names in TEXTS.items() if (column := table.column(*names)) is not None
    }
    term_columns = {
        name: column for name, names in TERMS.items() if (column := table.column(*names)) is not None
    }
    texts = {name: _shared(table.cells(column)) for name, column in text_columns.items()}
    hubs = _hub_columns(table, terms)
    if table.passed_over:
        source.note(f"left out: {table.passed_over:,} rows that are not presolved; --all-rows keeps them")
    if (flag := table.column(*_PRESOLVED)) is not None:
        for row, cell in enumerate(table.cells(flag)):
            if cell and cell.lower() not in _YES | _NO:
                table.complain(row, flag, f"{shown(cell)} is neither true nor false")
    for name, cells in texts.items():
        for cell in (cell for cell in set(cells) if len(cell) > LONGEST_TEXT or "\0" in cell):
            table.complain(
                cells.index(cell), text_columns[name], f"it holds a NUL, or over {LONGEST_TEXT} characters"
            )
    numbers = Numbers(table, [*hubs, ram, *term_columns.values()])

    def array(column: int, greatest: float, needed: bool) -> Floats:
        values = np.array(
            numbers.required(column)
            if needed
            else numbers.optional(column, () if column in hubs else _NOT_AVAILABLE),
            dtype=float,
        )
        for row in np.flatnonzero(np.abs(values) > greatest).tolist():
            table.complain(row, column, f"{values[row]:g} is beyond ±{greatest:g}")
        return values

    # JAO leaves a hub that does not matter empty. Elsewhere only a whole column or another region may be.
    sparse = from_jao or "region" in texts
    ptdf = np.column_stack([array(n, _GREATEST_PTDF, not sparse and any(table.cells(n))) for n in hubs])
    for row in table.short if sparse else ():
        if np.isnan(ptdf[row, -1]) and "region" not in texts:
            table.complain(row, None, "it has fewer cells than the headings; is the file cut short?")
    if from_jao and (gaps := np.isnan(ptdf) & ~np.isnan(ptdf).all(axis=0)).any():
        source.note(
            f"{gaps.sum():,} empty PTDFs count as 0, the first in row "
            f"{table.lines[gaps.any(axis=1).argmax()]}"
        )
    margins = array(ram, MOST_CAPACITY, True)
    figures = {name: array(column, MOST_CAPACITY, False) for name, column in term_columns.items()}
    table.check()
    identity = [cells for name, cells in texts.items() if name != "id" or not from_jao]
    series = list(zip(*identity, strict=True)) if identity and len(table) < 50_000 else None
    return Rows(
        source,
        from_jao,
        times.read_periods(table, terms, series),
        list(hubs.values()),
        ptdf,
        margins,
        texts,
        figures,
    )


def _hub_columns(table: Table, terms: Auction | None) -> dict[int, str]:
    hubs = _named_hubs(table.headings)
    if not hubs and table.column("fcore", "fall") is not None:
        raise table.source.fault("it has the terms of JAO's margins, but no PTDFs")
    if not hubs:
        others = {
            n: heading for n, heading in enumerate(table.headings) if heading and key(heading) not in _KNOWN
        }
        hubs = {
            n: name
            for n, name in others.items()
            if zone_named(name, None) in EIC_OF_ZONE or _holds_ptdfs(table, n)
        }
        if unused := [name for n, name in others.items() if n not in hubs]:
            table.source.note(f"left out, as they hold no PTDFs: the columns {listed(unused)}")
    names = {n: zone_named(name, terms.zones if terms else None) or name for n, name in hubs.items()}
    names = {n: str(hub_named(name)) for n, name in names.items()}
    if len(set(names.values())) < len(names):
        twice = max(names.values(), key=list(names.values()).count)
        raise table.source.fault(f"two columns hold the PTDFs of {shown(twice)}")
    if not names:
        raise table.source.fault("no column holds PTDFs; head each with its zone, such as 'ptdf_BE' or 'BE'")
    return names


def _holds_ptdfs(table: Table, column: int) -> bool:
    """Most of its cells are numbers of at most 1."""
    small = re.compile(r"[+\u2212-]?(0?[.,]\d+|0|1([.,]0*)?|\d([.,]\d+)?e-\d+)", re.I).fullmatch
    cells = table.cells(column)[:2000]
    return 2 * sum(bool(small(cell)) for cell in cells) > len(cells)


def _shared(cells: list[str]) -> list[str]:
    """Names repeat in every period, and need to be held only once."""
    first: dict[str, str] = {}
    return list(map(first.setdefault, cells, cells))
