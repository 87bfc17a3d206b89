"""Tables of MW by border: NTCs, long-term allocations and nominations; and the table of zones."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal

from fmc_lib.files import Numbers, Source, Table, find, zone_named
from fmc_lib.files import periods as times
from fmc_lib.files.domains._hubs import hub_named
from fmc_schemas import Auction, InvalidInput, Zone
from fmc_schemas.base import MOST_CAPACITY
from fmc_schemas.faults import shown
from fmc_schemas.parsing import validated

Kind = Literal["ntc", "lta", "nominations"]

_FROM, _TO = ("from", "fromzone", "source", "outarea", "hubfrom"), ("to", "tozone", "sink", "inarea", "hubto")
_VALUES: dict[Kind, tuple[str, ...]] = {
    "ntc": ("capacityforward", "ntc", "ntcmw", "atc", "atcmw"),
    "lta": ("lta", "ltamw", "allocation", "allocated"),
    "nominations": ("ltn", "ltnmw", "nomination", "nominated"),
}
_PLAIN = ("capacity", "capacitymw", "mw", "megawatts", "quantity", "value")
_BORDER = re.compile(r"border_([^_]+)_([^_]+)|(.+?)\s*(?:->|>|\u2192)\s*(.+)", re.I)
EXPECTED = "'from', 'to' and 'ntc', 'lta' or 'nomination'"


def is_header(headings: list[str]) -> bool:
    values = (*_PLAIN, *(name for names in _VALUES.values() for name in names))
    ends = find(headings, ["border"]) is not None or None not in (find(headings, _FROM), find(headings, _TO))
    timed = find(headings, times.ALL) is not None
    return (ends and find(headings, values) is not None) or (timed and any(map(_BORDER.fullmatch, headings)))


def is_zone_header(headings: list[str]) -> bool:
    return find(headings, ["zone"]) is not None and find(headings, ["virtual"]) is not None


@dataclass(frozen=True)
class Border:
    source: str
    sink: str
    link: str = ""
    loss: float = 0.0
    via: tuple[str, ...] = ()


@dataclass
class Borders:
    source: Source
    kind: Kind
    periods: times.Periods
    megawatts: dict[Border, dict[int, float]] = field(default_factory=dict)  # period 0 stands for all
    tariffs: dict[Border, dict[int, float]] = field(default_factory=dict)


def read_borders(table: Table, kind: Kind | None, terms: Auction | None) -> Borders:
    stated = next((own for own, names in _VALUES.items() if table.column(*names) is not None), None)
    column = table.column(*_VALUES[kind or stated or "ntc"], *_PLAIN)
    kind = kind or stated or ("ntc" if table.column("capacity", "capacitymw") is not None else None)
    if kind is None or (column is None and stated):
        raise table.source.fault(
            "its figures could be capacities, allocations or nominations; give it as --ntc, --lta or "
            "--nominations"
        )
    texts = [
        table.cells(table.column(*names))
        for names in (_FROM, _TO, ("border",), ("link",), ("viafrom",), ("viato",))
    ]
    found = Borders(table.source, kind, times.read_periods(table, terms, list(zip(*texts, strict=True))))
    wide = {
        n: ends for n, heading in enumerate(table.headings) if column is None and (ends := _ends(heading))
    }
    backward, lossy = table.column("capacitybackward"), table.column("loss")
    charged = table.column("tariff", "tariffeurmwh") if kind == "ntc" else None
    numbers = Numbers(table, [column, backward, lossy, charged, *wide])
    least = -MOST_CAPACITY if kind == "ntc" else 0  # A capacity below 0 forces a flow the other way.

    def note_down(row: int, column: int, border: Border, megawatts: float) -> None:
        if not least <= megawatts <= MOST_CAPACITY and megawatts == megawatts:
            table.complain(row, column, f"{megawatts:g} MW is outside {least:g} to {MOST_CAPACITY:g}")
        if (period := found.periods.numbers[row]) is not None:
            known = found.megawatts.setdefault(border, {}).setdefault(period, megawatts)
            if known is not megawatts and known != megawatts:
                table.complain(
                    row,
                    column,
                    f"{shown(border.source)} to {shown(border.sink)} already has {known:g} MW in this period",
                )

    def named(cell: str) -> str:
        return hub_named(zone_named(str(cell), terms.zones if terms else None) or str(cell))

    for n, (source, sink) in wide.items():
        for row, megawatts in enumerate(numbers.required(n) if any(table.cells(n)) else ()):
            note_down(row, n, Border(named(source), named(sink)), megawatts)
    if column is not None:
        figures = zip(
            numbers.required(column), numbers.optional(backward), numbers.optional(lossy), *texts, strict=True
        )
        tariffs = numbers.optional(charged)
        for row, (ahead, back, loss, source, sink, both, link, *via) in enumerate(figures):
            source, sink = _ends(both) or (source, sink)
            if not source or not sink or source == sink:
                table.complain(row, None, "a border needs two different zones")
                continue
            border = Border(
                named(source), named(sink), str(link), loss or 0.0, tuple(map(str, filter(None, via)))
            )
            note_down(row, column, border, ahead)
            if (tariff := tariffs[row]) is not None and (period := found.periods.numbers[row]) is not None:
                # It holds either way, so both directions note it in one place.
                way = Border(min(border.source, border.sink), max(border.source, border.sink), border.link)
                if found.tariffs.setdefault(way, {}).setdefault(period, tariff) != tariff or tariff < 0:
                    table.complain(row, charged, "a link has one tariff in a period, of at least 0")
            if back is not None and backward is not None:
                note_down(row, backward, Border(named(sink), named(source), str(link), loss or 0.0), back)
    table.check()
    return found


def _ends(text: str) -> tuple[str, str] | None:
    found = _BORDER.fullmatch(text)
    return (found[1] or found[3], found[2] or found[4]) if found else None


def read_zones(table: Table) -> list[tuple[Zone, str]]:
    """Each with its region, or an empty name."""
    limits = {name: table.column(name.replace("_", "")) for name in ("price_min", "price_max")}
    numbers = Numbers(table, limits.values())
    columns: dict[str, list[Any]] = {name: numbers.optional(column) for name, column in limits.items()}
    for name, heading in (("id", "zone"), ("tso", "tso"), ("eic", "eic"), ("exchange", "exchange")):
        columns[name] = [str(cell) or None for cell in table.cells(table.column(heading))]
    columns["virtual"] = [
        cell.lower() in ("true", "1", "yes") for cell in table.cells(table.column("virtual"))
    ]
    table.check()
    zones = []
    for row, region in enumerate(table.cells(table.column("region"))):
        try:
            zones.append(
                (validated(Zone, {k: v[row] for k, v in columns.items() if v[row] is not None}), str(region))
            )
        except InvalidInput as error:
            table.complain(row, None, error.problems[0])
    table.check()
    return zones
