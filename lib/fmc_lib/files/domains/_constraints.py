"""A table of flow-based rows. It is held as arrays, as an unpresolved day has too many for objects."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.files import Numbers, Source, Table, ZoneNames, find, key, listed
from fmc_lib.files import periods as times
from fmc_lib.files.domains._columns import NO, account, require_megawatts, truths, with_own_resolutions
from fmc_lib.files.domains._ptdf_columns import hub_columns, named_hubs
from fmc_schemas import Auction
from fmc_schemas.base import LONGEST_TEXT, MOST_CAPACITY

RAM = ("ram", "rammw", "remainingavailablemargin", "margin")
TEXTS = {
    "id": ("constraint", "constraintid", "name", "idoriginal", "id"),
    "region": ("region",),
    "tso": ("tso",),
    "element": ("element", "cnecname", "cnename", "cne", "cnec", "criticalbranch", "branch", "line"),
    "contingency": ("contingency", "contname", "contingencyname", "criticaloutage", "outage"),
    "direction": ("direction",),
    "cut_reason": ("cutreason",),
    "fallback": ("fallback",),
}
TERMS: dict[str, tuple[str, ...]] = {name: (name,) for name in ("fmax", "frm", "fref", "fuaf", "amr", "fltn")}
TERMS |= {"f0": ("f0", "fcore", "f0core"), "cut": ("cut", "iva")}
_PRESOLVED = ("presolved", "nonredundant")
WORDS = {"direction": ("direct", "opposite"), "fallback": ("spanning", "default")}
# What JAO says of a branch, its outage and its margin. It changes no row, so its cells are not kept.
_OF_A_BRANCH = ("", "cne", "cnec", "cont", "contingency", "branch")
_DESCRIPTIVE = {
    *(
        whose + what
        for whose in _OF_A_BRANCH
        for what in ("eic", "branchname", "brancheic", "elementtype", "from", "to")
    ),
    *(
        whose + place + end
        for whose in _OF_A_BRANCH
        for place in ("hub", "substation", "biddingzone")
        for end in ("from", "to")
    ),
    *(end + place for end in ("from", "to") for place in ("bus", "node", "zone", "area")),
    *("cnestatus", "contstatus", "conttso", "cnetype", "cnectype", "fmaxtype", "contingencies", "mrid"),
    *(
        "imax",
        "imaxmethod",
        "u",
        "frefinit",
        "fnrao",
        "fall",
        "f0all",
        "ltamargin",
        "cva",
        "ftotalltn",
        "aac",
    ),
    *("minramfactor", "minramtarget", "justification", "significant", "rammcp", "maxz2zptdf"),
}
_NOT_AVAILABLE = ("n/a", "na", "nan")
_GREATEST_PTDF = 10
EXPECTED = "'ram' and one for each zone"


def is_header(headings: list[str]) -> bool:
    return len(headings) > 1 and find(headings, RAM) is not None


def narrowing(
    source: Source,
) -> Callable[[list[str]], tuple[list[int], Callable[[Sequence[object]], bool] | None]]:
    def narrow(headings: list[str]) -> tuple[list[int], Callable[[Sequence[object]], bool] | None]:
        hubs, flag = named_hubs(headings), find(headings, _PRESOLVED)
        unused = _DESCRIPTIVE if hubs and is_header(headings) else ()
        useful = [n for n, heading in enumerate(headings) if n in hubs or key(heading) not in unused]
        if flag is None or source.hints.all_rows:
            return useful, None
        return useful, lambda cells: str(cells[flag]).strip().lower() not in NO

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


def read_rows(table: Table, terms: Auction | None, names: ZoneNames) -> Rows:
    source, ram = table.source, table.require(*RAM)
    from_jao = _is_jao_s(table)
    text_columns = {name: own for name, headings in TEXTS.items() if (own := _columns(table, headings))}
    term_columns = {
        name: column for name, headings in TERMS.items() if (column := table.column(*headings)) is not None
    }
    texts = {name: _texts(table, columns) for name, columns in text_columns.items()}
    periods = _periods(table, terms, texts, from_jao)
    used = {"ram": ram, "presolved": table.column(*_PRESOLVED), **term_columns}
    for name, columns in text_columns.items():
        used |= {name + " where that is empty" * n: column for n, column in enumerate(columns)}
    hubs = hub_columns(table, {*table.times, *(n for n in used.values() if n is not None)}, names)
    require_megawatts(table, ram, *hubs, *term_columns.values())
    account(table, used | {f"ptdf_{hub}": n for n, hub in hubs.items()}, periods, _DESCRIPTIVE)
    if from_jao and "presolved" not in map(key, table.headings) and _all_bind(table):
        source.note(
            "these are the active constraints: only those that bound on the day, so the domain is wider "
            "than the real one"
        )
    for name in WORDS.keys() & texts.keys():
        if odd := sorted({cell for cell in set(texts[name]) if cell.lower() not in ("", "na", *WORDS[name])}):
            source.note(f"left out: {listed(odd)} as a row's {name}, which turns no sign of its PTDFs")
    if table.passed_over:
        source.note(f"left out: {table.passed_over:,} rows that are not presolved; --all-rows keeps them")
    if (flag := table.column(*_PRESOLVED)) is not None:
        truths(table, flag)
    for name, cells in texts.items():
        for cell in (cell for cell in set(cells) if len(cell) > LONGEST_TEXT or "\0" in cell):
            table.complain(
                cells.index(cell), text_columns[name][0], f"it holds a NUL, or over {LONGEST_TEXT} characters"
            )
    numbers = Numbers(table, [*hubs, ram, *term_columns.values()])

    def array(column: int, greatest: float, needed: bool) -> Floats:
        figures = numbers.optional(column, () if needed or column in hubs else _NOT_AVAILABLE)
        values = np.array(figures, dtype=float)
        for row in np.flatnonzero(np.isnan(values)).tolist() if needed else ():
            if figures[row] is None:
                table.complain(row, column, "a number is needed")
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
    return Rows(source, from_jao, periods, list(hubs.values()), ptdf, margins, texts, figures)


def _is_jao_s(table: Table) -> bool:
    """As JAO sends it, or as jao-py's frames are saved."""
    keys = {*map(key, table.headings)}
    return bool(keys & {"datetimeutc", "idoriginal"} or ("mtu" in keys and keys & {"cnename", "cnecname"}))


def _all_bind(table: Table) -> bool:
    return (column := table.column("shadowprice")) is not None and all(table.cells(column))


def _columns(table: Table, headings: Sequence[str]) -> list[int]:
    """The first of these; and for a branch's name the second too, as JAO fills either."""
    found = [column for heading in headings if (column := table.column(heading)) is not None]
    return found[: 2 if "cnename" in headings else 1]


def _texts(table: Table, columns: list[int]) -> list[str]:
    cells = table.cells(columns[0])
    for column in columns[1:]:
        cells = [one or other for one, other in zip(cells, table.cells(column), strict=True)]
    return _shared(cells)


def _periods(
    table: Table, terms: Auction | None, texts: dict[str, list[str]], from_jao: bool
) -> times.Periods:
    identity = [cells for name, cells in texts.items() if name != "id" or not from_jao]
    series = list(zip(*identity, strict=True)) if identity and len(table) < 50_000 else None
    periods = times.read_periods(table, terms, series)
    # JAO's rows come and go by the quarter-hour, as they are presolved.
    return with_own_resolutions(table, periods, series, fewest=2) if series and not from_jao else periods


def _shared(cells: list[str]) -> list[str]:
    """Names repeat in every period, and need to be held only once."""
    first: dict[str, str] = {}
    return list(map(first.setdefault, cells, cells))
