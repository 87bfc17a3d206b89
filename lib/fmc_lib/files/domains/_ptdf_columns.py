"""Which columns of a flow-based table hold PTDFs, and of which hubs."""

import re
from collections.abc import Collection

from fmc_lib.files import EIC_OF_ZONE, Table, ZoneNames, key, zone_key
from fmc_lib.files.domains._columns import meaning, words
from fmc_lib.files.domains._hubs import hub_named, is_virtual
from fmc_schemas.faults import shown

# JAO's active constraints head their PTDFs `hub_BE`.
_PTDF = re.compile(
    r"ptdf[\s_:.-]*[(\[](.+)[)\]]|ptdf[\s_:.-]?\s*(.+)|(.+?)[\s_]+ptdf|hub_(?!from$|to$)(.+)", re.I | re.S
)
_SMALL = re.compile(r"[+\u2212-]?(0?[.,]\d+|0|1([.,]0*)?|\d([.,]\d+)?e-\d+)", re.I)
_WHOLE = re.compile(r"[+\u2212-]?[01]([.,]0*)?|")
_BELOW_ZERO = re.compile(r"[\u2212-]0?[.,]\d")
_CODE = re.compile(r"[A-Za-z]{0,2}[\d_-]*|[A-Z\d_-]{3,4}|\d\d[A-Z][A-Z\d-]{13}")
_NO_ZONE = re.compile(
    r"id|index|idx|unnamed|nr|num|number|row|count|day|week|month|year|hour|quarter|minute|step|season|weekday"
    r"|scenario|case|run|version|flag|is|active|valid|enabled|status|binding|significant|selected|redundant"
    r"|sign|factor|share|ratio|weight|probability|loading|price|dual|minram|threshold|sum|type"
)


def named_hubs(headings: list[str]) -> dict[int, str]:
    found = ((n, _PTDF.fullmatch(own)) for n, own in enumerate(headings) if key(own) != "maxz2zptdf")
    return {n: next(filter(None, match.groups())) for n, match in found if match}


def hub_columns(table: Table, taken: Collection[int], names: ZoneNames) -> dict[int, str]:
    """`taken` are the columns that mean something else."""
    headings = ["" if n in taken else meaning(table, n) for n in range(len(table.headings))]
    hubs = named_hubs(headings)
    others = {n: heading for n, heading in enumerate(headings) if heading and n not in hubs}
    said = {n for n in range(len(headings)) if table.headings[n] in table.named}
    if hubs.keys() - said:
        for n, heading in others.items():
            if _is_zone(heading, names) and _holds_ptdfs(table, n):
                raise _doubt(table, heading)
    elif not hubs and table.column("fcore", "fall") is not None:
        raise table.source.fault("it has the terms of JAO's margins, but no PTDFs")
    else:
        hubs |= _bare_hubs(table, others, names)
    found = {n: names(hub_named(str(hubs[n]))) for n in sorted(hubs)}
    if len(set(found.values())) < len(found):
        twice = max(found.values(), key=list(found.values()).count)
        raise table.source.fault(f"two columns hold the PTDFs of {shown(twice)}")
    if not found:
        raise table.source.fault("no column holds PTDFs; head each with its zone, such as 'ptdf_BE' or 'BE'")
    return found


def _bare_hubs(table: Table, columns: dict[int, str], names: ZoneNames) -> dict[int, str]:
    """A column that is taken for a zone by mistake can balance all the others, and so frees them."""
    sure = {n for n, heading in columns.items() if _is_zone(heading, names)}
    likely = {
        n
        for n, heading in columns.items()
        if n not in sure and _holds_ptdfs(table, n) and not any(map(_NO_ZONE.fullmatch, words(heading)))
    }
    cells = {n: table.cells(n)[:2000] for n in sure | likely}
    for n in sorted(n for n in likely if not _CODE.fullmatch(columns[n])):
        # A 1 beside fractions is more like a flag; a limit on one zone has it beside zeros.
        flag = all(map(_WHOLE.fullmatch, cells[n])) and any(
            "1" in cell and not all(_WHOLE.fullmatch(other[row]) for other in cells.values())
            for row, cell in enumerate(cells[n])
        )
        unsigned = not any(cell.startswith(("-", "\u2212")) for cell in cells[n])
        if flag or (unsigned and len(sure) > len(likely)):
            raise _doubt(table, columns[n])
    for n in sorted(columns.keys() - sure - likely):
        if _holds_ptdfs(table, n) and any(map(_BELOW_ZERO.match, table.cells(n)[:2000])):
            raise _doubt(table, columns[n])
    return {n: columns[n] for n in sure | likely}


def _is_zone(heading: str, names: ZoneNames) -> bool:
    return zone_key(heading) in EIC_OF_ZONE or is_virtual(heading) or names.knows(heading)


def _holds_ptdfs(table: Table, column: int) -> bool:
    """Most of its cells are numbers of at most 1."""
    cells = table.cells(column)[:2000]
    return 2 * sum(bool(_SMALL.fullmatch(cell)) for cell in cells) > len(cells)


def _doubt(table: Table, heading: str) -> Exception:
    return table.source.fault(
        f"the column {shown(heading)} may or may not hold a zone's PTDFs; give --column ptdf_ZONE="
        f"{shown(heading)} or --column ignore={shown(heading)}"
    )
