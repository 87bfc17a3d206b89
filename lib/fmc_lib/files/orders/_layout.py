"""What the headings of an order file mean."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Literal

from fmc_lib.files._tables import Table, find, key
from fmc_schemas.faults import shown

SIDES: dict[str, Literal["buy", "sell"]] = {
    **dict.fromkeys(("buy", "b", "bid", "demand", "purchase", "buyer", "compra", "kauf", "achat"), "buy"),
    **dict.fromkeys(
        ("sell", "s", "ask", "offer", "supply", "sale", "seller", "venta", "verkauf", "vente"), "sell"
    ),
}
NAMES = {
    "id": ("id", "orderid", "bidid", "order", "reference"),
    "block": ("blockid", "block"),
    "kind": ("kind", "ordertype", "type"),
    "participant": ("participant", "member", "trader", "portfolio", "owner", "company", "unidad"),
    "zone": ("zone", "biddingzone", "area", "biddingarea", "marketarea", "country", "pais"),
    "side": ("side", "direction", "buysell", "sidedescr", "salepurchase", "purpose", "tipooferta"),
    "min_ratio": ("minratio", "minimumratio", "minacceptanceratio", "minimumacceptanceratio", "mar"),
    "parent": ("parent", "parentid", "parentblock", "linkedto"),
    "exclusive_group": ("exclusivegroup", "exclusive", "group"),
    "loop": ("loop", "loopid"),
    "fixed_term": ("fixedterm", "fixedtermeur"),
    "min_volume": ("minvolume", "minimumvolume", "minimumacceptancevolume", "mav"),
    "exchange": ("exchange", "nemo"),
    "periods": ("periods",),
    "minutes": ("minutes", "durationminutes"),
    "from": ("from", "fromzone", "source"),
    "to": ("to", "tozone", "sink"),
    "first_period": ("firstperiod", "startperiod"),
    "last_period": ("lastperiod", "endperiod"),
    "matched": ("ofertada",),
    "typology": ("tipologiadeoferta",),
    "duration": ("deliveryduration",),
}
_MONEY = r"(eur|euro|euros|ct|c|cent|cents|ceur|gbp|usd|chf|pln|nok|sek|dkk|czk|huf|ron)?(per)?([kmg]wh)?"
_PATTERNS = {
    "price": re.compile(rf"((unit|limit)?price|preis|prix|precio(compraventa)?){_MONEY}"),
    "price_end": re.compile(rf"(priceend|endprice|priceto|lastprice){_MONEY}"),
    "quantity": re.compile(
        r"(cumulative|cumulated|aggregated)?(quantity|qty|volume|amount|power|energy|menge|(energia|potencia)(compraventa)?|(?=[kmg]w))([kmg]wh?)?"
    ),
}
_PERIOD = re.compile(r"(?:h|p|q|hour|period|mtu|quantity|qty)?[ _]?(\d{1,3})", re.ASCII)
_EUR_PER_MWH = {"EUR/MWh": 1.0, "ct/kWh": 10.0, "EUR/kWh": 1000.0}
EXPECTED = "'price', 'quantity' and 'side' (`fmc import template` shows the layout)"


def _matching(headings: list[str], field: str) -> list[int]:
    return [n for n, heading in enumerate(headings) if _PATTERNS[field].fullmatch(key(heading))]


def period_columns(headings: list[str]) -> dict[int, int]:
    """By period, where a block has a column for each."""
    found = ((_PERIOD.fullmatch(heading.lower()), n) for n, heading in enumerate(headings))
    return {int(match[1]): n for match, n in found if match}


def is_header(headings: list[str]) -> bool:
    return bool(
        _matching(headings, "price") and (_matching(headings, "quantity") or period_columns(headings))
    )


@dataclass(frozen=True)
class Layout:
    columns: dict[str, int | None]
    profile: dict[int, int]
    omie: bool
    henex: bool
    cumulative: bool


def layout_of(table: Table) -> Layout:
    columns = {field: table.column(*names) for field, names in NAMES.items()}
    for field in _PATTERNS:
        found = _matching(table.headings, field)
        if len(found) > 1:
            raise table.source.fault(
                f"the columns {shown(table.headings[found[0]])} and {shown(table.headings[found[1]])} "
                "mean the same"
            )
        columns[field] = found[0] if found else None
    if columns["side"] is None and any(key(cell) in SIDES for cell in table.cells(columns["kind"])[:1]):
        columns["side"], columns["kind"] = columns["kind"], None
    henex = find(table.headings, ["sidedescr"]) is not None and find(table.headings, ["aa"]) is not None
    stated = columns["quantity"] is not None and re.search(
        "cumul|aggreg", table.headings[columns["quantity"]], re.I
    )
    cumulative = henex or bool(stated) or table.source.hints.cumulative
    return Layout(columns, period_columns(table.headings), columns["matched"] is not None, henex, cumulative)


def price_factor(table: Table, layout: Layout, day: date | None) -> float:
    """EUR/MWh for one of the file's unit."""
    source, heading = table.source, table.headings[layout.columns["price"] or 0]
    plain = re.sub(
        r"price|preis|prix|precio|[\W_]", "", heading.lower().replace("€", "eur").replace("¢", "ct")
    )
    if re.search(r"gbp|usd|chf|pln|nok|sek|dkk|czk|huf|ron", plain) or re.search("[£$]", heading):
        raise source.fault(f"the column {shown(heading)} is in another currency; prices must be in EUR")
    unit = source.hints.price_unit
    if unit is None and "kwh" in plain:
        if not (stated := re.search("ct|cent|^c(eur)?(per)?kwh|(?P<whole>eur)", plain)):
            raise source.fault(f"the column {shown(heading)} could be cents or euros; give --price-unit")
        unit = "EUR/kWh" if stated["whole"] else "ct/kWh"
    if unit is None and layout.omie:
        if day is None or day.year == 2010:
            raise source.fault("OMIE's files state no price unit, and it changed in 2010; give --price-unit")
        unit = "ct/kWh" if day.year < 2010 else "EUR/MWh"
    if unit not in (None, "EUR/MWh"):
        source.note(f"its prices were read as {unit}; --price-unit names another unit")
    return _EUR_PER_MWH[unit or "EUR/MWh"]


def quantity_factor(table: Table, column: int | None, minutes: int) -> float:
    """MW for one of the column's unit. Energy is spread over the `minutes` that it is for."""
    heading = "" if column is None else table.headings[column].lower()
    unit = re.search(r"([kmg])w(h?)(?![a-z])", heading)
    energy = bool(unit[2]) if unit else key(heading).startswith(("energy", "energia"))
    return {"k": 0.001, "m": 1.0, "g": 1000.0}[unit[1] if unit else "m"] * (60 / minutes if energy else 1)
