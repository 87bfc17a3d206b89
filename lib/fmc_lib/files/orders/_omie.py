"""OMIE's bid files, turned into a table in our own layout. CAB has a line for each offer, and DET one for
each of its steps and each period of its blocks. Their fields have fixed places."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from fmc_lib.files._source import Source, listed, marked_encoding
from fmc_lib.files._tables import Table
from fmc_lib.files._typed import MOST_ROWS
from fmc_lib.files.periods import chosen_day
from fmc_schemas.auction import TIME_ZONE, Auction, periods_in_day
from fmc_schemas.faults import MOST_PROBLEMS, refuse, shown

_WHOLE, _NUMBER = re.compile(r"\d+", re.ASCII), re.compile(r"-?\d*\.?\d+", re.ASCII)
# Each field's first and last column, counted from 1, and what it may hold.
_FIELDS = {
    "CAB": {
        "offer": (1, 10, _WHOLE),
        "unit": (16, 22, re.compile(".+")),
        "side": (53, 53, re.compile("[CV]")),
        "fixed_term": (55, 71, _NUMBER),
        "zone": (79, 80, re.compile("0?[125]")),
    },
    "DET": {
        "offer": (1, 10, _WHOLE),
        "period": (16, 18, _WHOLE),
        "block": (19, 20, _WHOLE),
        "step": (21, 22, _WHOLE),
        "exclusive_group": (23, 24, _WHOLE),
        "price": (25, 41, _NUMBER),
        "quantity": (42, 48, _NUMBER),
        "min_volume": (49, 55, _NUMBER),
        "min_ratio": (56, 60, _NUMBER),
    },
}
_WIDTHS = {"CAB": 94, "DET": 60}
_RETIRED_WIDTHS = (169, 57)
_ZONES = {1: "ES", 2: "PT", 5: "ES"}  # Morocco, 5, bids in Spain.
_FIRST_DAY_OF_QUARTERS = date(2025, 10, 1)
_OF_THE_OFFER = ("kind", "id", "participant", "zone", "side", "fixed_term")
_OF_THE_LINE = ("period", "exclusive_group", "price", "quantity", "min_volume", "min_ratio")


@dataclass(frozen=True, slots=True)
class _Line:
    number: int
    cells: dict[str, str]

    def __getitem__(self, field: str) -> float:
        return float(self.cells[field])


def bid_file_kind(source: Source) -> str | None:
    """'CAB' or 'DET', told by the first line, or by the name if that line is damaged."""
    text = source.content[:2000].decode(marked_encoding(source.content) or "latin-1", "replace")
    first = next((line for line in re.split("[\r\n]", text.lstrip("\ufeff")) if line.strip()), "")
    named = re.search(r"(?:^|[/\\])(CAB|DET)_\d{8}\.\d+$", source.name.upper())
    if not named and not re.match(r"(?= *\d)[ \d]{10}", first):
        return None
    if len(first) in _RETIRED_WIDTHS:
        raise source.fault(
            f"lines of {len(first)} characters are the retired layout of OMIE's bid files, used until March "
            "2025; its kind of complex order (a minimum income with a variable term) cannot be cleared here"
        )
    if re.fullmatch(r"[-\d .]{60}\s*", first):
        return "DET"
    return "CAB" if re.match(r"[ \d]{15}.{37,45}[CV]", first) else named and named[1]


def bid_table(files: Sequence[Source], terms: Auction | None) -> Table:
    """Of one day. Its rows are the lines of DET, so a fault names its place there."""
    day, cab, det = _pair(files, terms.delivery_day if terms else files[0].hints.day)
    offers, lines = _offers(cab), list(_lines(det, "DET"))
    mtu = det.hints.file_mtu or _period_length([line["period"] for line in lines], day)
    settled = {"day": day, "file_mtu": mtu, "decimal": ".", "price_unit": None, "cumulative": False}
    settled |= {"curves": "orders", "sells": None}
    places = [_FIELDS["DET"].get(name, (1,))[0] - 1 for name in (*_OF_THE_OFFER, *_OF_THE_LINE)]
    source = replace(det, hints=det.hints.model_copy(update=settled))
    table = Table(source, [*_OF_THE_OFFER, *_OF_THE_LINE], places)
    by_offer: dict[int, list[_Line]] = {}
    for line in _within_day(det, lines, periods_in_day(day, TIME_ZONE, mtu) if day else 24 * 60 // mtu):
        by_offer.setdefault(int(line["offer"]), []).append(line)
    refuse(
        f"{det.name}: row {own[0].number}: offer {code} is not in {cab.name}; are they of the same day?"
        for code, own in by_offer.items()
        if code not in offers
    )
    cab.note("left out: each offer's version, description, term mark, greatest power and time of entry")
    if bare := [str(code) for code in offers if code not in by_offer]:
        cab.note(f"left out: the offers {listed(bare)}, which have no rows in {det.name}")
    for code, own in by_offer.items():
        _add_offer(table, code, offers[code], own)
    return table


def _pair(files: Sequence[Source], wanted: date | None) -> tuple[date | None, Source, Source]:
    """OMIE's archives hold a month each, and only a file's name tells its day."""
    dated = [(_day_in(file.name), file) for file in files]
    days = {day for day, _ in dated if day}
    if days and wanted and wanted not in days:
        raise files[0].fault(f"OMIE's files are for {listed(sorted(map(str, days)))}, not for {wanted}")
    day = chosen_day(files[0], days, wanted) if days else wanted
    ours = [file for own, file in dated if own in (None, day)]
    pair = []
    for kind in _FIELDS:
        found = list({file.content: file for file in ours if bid_file_kind(file) == kind}.values())
        if len(found) != 1:
            given = listed([file.name for file in found]) or "none"
            raise ours[0].fault(
                f"OMIE's bids need one CAB and one DET file of a day; as {kind} there is {given}"
            )
        pair += found
    return day, pair[0], pair[1]


def _day_in(name: str) -> date | None:
    """The file's own name comes before its archive's and its folder's."""
    for part in reversed(re.split(r"[/\\]", name)):
        if found := re.search(r"(?:cab|det|bids)[_-]?(20\d{6})(?!\d)", part, re.I | re.ASCII):
            with suppress(ValueError):
                return date.fromisoformat(found[1])
    return None


def _lines(source: Source, kind: str) -> Iterator[_Line]:
    fields, faults, text = _FIELDS[kind], list[str](), source.text("latin-1")
    width = max(last for _, last, _ in fields.values())
    if text.count("\n") > MOST_ROWS:
        raise source.fault(f"it has more than the limit of {MOST_ROWS:,} rows")
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip():
            continue
        cells = {name: line[first - 1 : last].strip() for name, (first, last, _) in fields.items()}
        place = f"{source.name}: row {number}"
        if len(line) < width or line[_WIDTHS[kind] :].strip():
            faults.append(f"{place}: {len(line)} characters are not a line of OMIE's {kind} file")
        elif odd := [name for name, (*_, form) in fields.items() if not form.fullmatch(cells[name])]:
            name = odd[0]
            faults.append(f"{place}, column {fields[name][0]}: {shown(cells[name])} cannot be its {name}")
        else:
            yield _Line(number, cells)
        if len(faults) > MOST_PROBLEMS:
            break
    refuse(faults)


def _offers(cab: Source) -> dict[int, _Line]:
    offers: dict[int, _Line] = {}
    for line in _lines(cab, "CAB"):
        if (first := offers.setdefault(int(line["offer"]), line)) is not line:
            raise cab.fault(
                f"row {line.number}: offer {line.cells['offer']} is already in row {first.number}"
            )
    return offers


def _period_length(periods: list[float], day: date | None) -> int:
    """Hours and quarter-hours share one layout. A few stray rows do not make a day of quarter-hours."""
    if 20 * sum(period > 25 for period in periods) > len(periods):
        return 15
    return 15 if day and day >= _FIRST_DAY_OF_QUARTERS and max(periods, default=0) < 23 else 60


def _within_day(det: Source, lines: list[_Line], last: int) -> list[_Line]:
    """Standing offers have rows for the longest day of the year."""
    if stray := [line for line in lines if line["period"] > last]:
        periods = ", ".join(f"{period:g}" for period in sorted({line["period"] for line in stray}))
        offers = list(dict.fromkeys(line.cells["offer"] for line in stray))
        det.note(
            f"left out: {len(stray):,} rows for period {periods}, as the day has {last}; the first is row "
            f"{stray[0].number}, and their offers are {listed(offers)}"
        )
    return [line for line in lines if line["period"] <= last]


def _add_offer(table: Table, code: int, offer: _Line, lines: list[_Line]) -> None:
    """A fixed term or a minimum volume makes the steps one complex order. The blocks stand beside it."""
    steps = [line for line in lines if not line["block"]]
    kind = "complex" if offer["fixed_term"] or any(line["min_volume"] for line in steps) else "curve"
    holder = offer.cells["unit"], _ZONES[int(offer["zone"])], "buy" if offer.cells["side"] == "C" else "sell"
    seen: dict[tuple[int, ...], int] = {}
    for line in lines:
        period, block, step, group = (int(line[n]) for n in ("period", "block", "step", "exclusive_group"))
        if (first := seen.setdefault((period, block, step), line.number)) != line.number:
            raise table.source.fault(f"row {line.number}: it repeats the step of offer {code} in row {first}")
        own: dict[str, Any] = line.cells | {"exclusive_group": f"{code}-G{group}" if group else ""}
        if not block and not line["min_ratio"]:
            own["min_ratio"] = ""
        name = f"{code}-{block}" if block or kind == "complex" else f"{code}-{period}-{step}"
        fixed_term = "" if block and steps else offer.cells["fixed_term"]
        table.add(
            line.number, ["block" if block else kind, name, *holder, fixed_term, *map(own.get, _OF_THE_LINE)]
        )
