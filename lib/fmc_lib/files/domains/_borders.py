"""Tables of MW by border: NTCs, long-term allocations and nominations; and the table of zones."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal

from fmc_lib.files import Numbers, Source, Table, ZoneNames, find, key, listed
from fmc_lib.files import periods as times
from fmc_lib.files.domains._columns import account, meaning, require_megawatts, truths, with_own_resolutions
from fmc_lib.files.domains._hubs import hub_named, is_known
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
_BORDER = re.compile(r"border_(.+_.+)|(.+?)\s*(?:->|>|\u2192)\s*(.+?)(?:\s*[(\[]MW[)\]])?", re.I)
_TEXTS = {"from": _FROM, "to": _TO} | {
    name: (key(name),) for name in ("border", "link", "via_from", "via_to")
}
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


def read_borders(table: Table, kind: Kind | None, terms: Auction | None, names: ZoneNames) -> Borders:
    stated = next((own for own, keys in _VALUES.items() if table.column(*keys) is not None), None)
    column = table.column(*_VALUES[kind or stated or "ntc"], *_PLAIN)
    kind = kind or stated or ("ntc" if table.column("capacity", "capacitymw") is not None else None)
    if kind is None or (column is None and stated):
        raise table.source.fault(
            "its figures could be capacities, allocations or nominations; give it as --ntc, --lta or "
            "--nominations"
        )
    used = {name: table.column(*keys) for name, keys in _TEXTS.items()} if column is not None else {}
    texts = [table.cells(used.get(name)) for name in _TEXTS]
    series = list(zip(*texts, strict=True))
    periods = with_own_resolutions(table, times.read_periods(table, terms, series), series)
    found = Borders(table.source, kind, periods)
    wide, unclear = _wide(table, names) if column is None else ({}, [])
    backward, lossy = (table.column(name) if used else None for name in ("capacitybackward", "loss"))
    charged = table.column("tariff", "tariffeurmwh") if kind == "ntc" and used else None
    used |= {kind: column, "capacity_backward": backward, "loss": lossy, "tariff": charged}
    for n, (source, sink) in wide.items():
        used[f"{source}>{sink}" + f" in column {table.number(n)}" * (f"{source}>{sink}" in used)] = n
    account(table, used, periods, unclear)
    require_megawatts(table, column, backward, lossy, *wide)
    numbers = Numbers(table, [column, backward, lossy, charged, *wide])
    least = -MOST_CAPACITY if kind == "ntc" else 0  # A capacity below 0 forces a flow the other way.

    def note_down(row: int, column: int, border: Border, megawatts: float) -> None:
        if not least <= megawatts <= MOST_CAPACITY and megawatts == megawatts:
            table.complain(row, column, f"{megawatts:g} MW is outside {least:g} to {MOST_CAPACITY:g}")
        for period in periods.covered(row):
            known = found.megawatts.setdefault(border, {}).setdefault(period, megawatts)
            if known is not megawatts and known != megawatts:
                table.complain(
                    row,
                    column,
                    f"{shown(border.source)} to {shown(border.sink)} already has {known:g} MW in this period",
                )

    def named(cell: str) -> str:
        return names(hub_named(str(cell)))

    for n, (source, sink) in wide.items():
        border = Border(named(source), named(sink))
        for row, megawatts in enumerate(numbers.required(n)):
            note_down(row, n, border, megawatts)
    if column is not None:
        figures = zip(
            numbers.required(column), numbers.optional(backward), numbers.optional(lossy), *texts, strict=True
        )
        tariffs = numbers.optional(charged)
        for row, (ahead, back, loss, source, sink, both, link, *via) in enumerate(figures):
            source, sink = _ends(both, names) or (source, sink)
            if not source or not sink or named(source) == named(sink):
                table.complain(row, None, "a border needs two different zones")
                continue
            border = Border(
                named(source), named(sink), str(link), loss or 0.0, tuple(map(named, filter(None, via)))
            )
            note_down(row, column, border, ahead)
            tariff = tariffs[row] or 0.0
            for period in () if tariffs[row] is None else periods.covered(row):
                # It holds either way, so both directions note it in one place.
                way = Border(min(border.source, border.sink), max(border.source, border.sink), border.link)
                if found.tariffs.setdefault(way, {}).setdefault(period, tariff) != tariff or tariff < 0:
                    table.complain(row, charged, "a link has one tariff in a period, of at least 0")
            if back is not None and backward is not None:
                note_down(row, backward, Border(named(sink), named(source), str(link), loss or 0.0), back)
    table.check()
    return found


def _wide(table: Table, names: ZoneNames) -> tuple[dict[int, tuple[str, str]], list[str]]:
    """The ends of each column that is a border, and the keys of those whose heading does not tell them."""
    columns = [n for n in range(len(table.headings)) if _BORDER.fullmatch(meaning(table, n))]
    ends = {n: _ends(meaning(table, n), names) for n in columns if any(table.cells(n))}
    if unclear := [table.headings[n] for n, own in ends.items() if own is None]:
        table.source.note(
            f"the headings {listed(unclear, 40)} do not show where one zone's name ends, so these borders "
            "get nothing; --column 'A>B=HEADING' reads one"
        )
    return {n: own for n, own in ends.items() if own}, [*map(key, unclear)]


def _ends(text: str, names: ZoneNames) -> tuple[str, str] | None:
    """`border_DK1_DE_DK1_VH` is split where that gives the most names that are known."""
    if (found := _BORDER.fullmatch(text)) is None or not found[1]:
        return (found[2], found[3]) if found else None
    parts, splits = found[1].split("_"), dict[int, list[tuple[str, str]]]()
    for n in range(1, min(len(parts), 10)):
        ends = "_".join(parts[:n]), "_".join(parts[n:])
        splits.setdefault(
            sum(names.knows(end) + (names.knows(end) or is_known(end)) for end in ends), []
        ).append(ends)
    best = splits[max(splits)]
    return best[0] if len(best) == 1 else None


def read_zones(table: Table) -> list[tuple[Zone, str]]:
    """Each with its region, or an empty name."""
    limits = {name: table.column(name.replace("_", "")) for name in ("price_min", "price_max")}
    numbers = Numbers(table, limits.values())
    columns: dict[str, list[Any]] = {name: numbers.optional(column) for name, column in limits.items()}
    used = {name: table.column(name) for name in ("zone", "tso", "eic", "exchange", "virtual", "region")}
    for name in ("zone", "tso", "eic", "exchange"):
        columns["id" if name == "zone" else name] = [str(cell) or None for cell in table.cells(used[name])]
    columns["virtual"] = truths(table, table.require("virtual"))
    account(table, used | limits)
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
