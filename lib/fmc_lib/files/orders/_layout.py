"""What the headings of an order file mean."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Literal

from fmc_lib.files._columns import CURRENCIES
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
}
_MONEY = rf"(eur|euro|euros|ct|c|cent|cents|ceur|{CURRENCIES})?(per)?([kmg]wh)?"
_AMOUNT = "(cumulative|cumulated|aggregated|quantity|qty|volume|[kmg]wh?)*"
_PATTERNS = {
    "price": re.compile(rf"((unit|limit)?price|preis|prix|precio(compraventa)?){_MONEY}"),
    "price_end": re.compile(rf"(priceend|endprice|priceto|lastprice){_MONEY}"),
    "quantity": re.compile(
        r"(cumulative|cumulated|aggregated)?(quantity|qty|volume|amount|power|energy|menge|(energia|potencia)(compraventa)?|(?=[kmg]w))([kmg]wh?)?"
    ),
    "buy": re.compile(rf"{_AMOUNT}(buy|purchase|demand|kauf){_AMOUNT}"),
    "sell": re.compile(rf"{_AMOUNT}(sell|sale|supply|verkauf){_AMOUNT}"),
}
QUANTITIES = ("quantity", "buy", "sell")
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
    priced = _matching(headings, "price")
    return bool(
        priced and (any(_matching(headings, name) for name in QUANTITIES) or period_columns(headings))
    )


@dataclass(frozen=True)
class Layout:
    columns: dict[str, int | None]
    profile: dict[int, int]
    omie: bool
    henex: bool
    cumulative: bool
    by_corners: bool  # a publisher's curves that are known to have slopes


def layout_of(table: Table) -> Layout:
    columns = {field: table.column(*names) for field, names in NAMES.items()}
    for field in _PATTERNS:
        by_side = columns["side"] is None and columns.get("quantity") is None
        found = _matching(table.headings, field) if by_side or field not in ("buy", "sell") else []
        if len(found) > 1:
            raise table.twins(*(table.headings[n] for n in found[:2]))
        columns[field] = found[0] if found else None
    hints = table.source.hints
    if columns["side"] is None and any(
        key(cell) in SIDES or hints.buy or hints.sell for cell in table.cells(columns["kind"])[:1]
    ):
        columns["side"], columns["kind"] = columns["kind"], None
    henex, epex = (
        all(find(table.headings, [name]) is not None for name in names)
        for names in (("sidedescr", "aa"), ("weekday", "salepurchase"))
    )
    words = [table.headings[n] for name in QUANTITIES if (n := columns[name]) is not None]
    stated = re.search("[ck]umul|aggreg", " ".join(words), re.I) or re.search(
        r"(cumul|aggreg)\w* (curve|volume|quantit)", table.titles, re.I
    )
    if hints.cumulative and hints.curves == "orders":
        raise table.source.fault("--cumulative and --curves orders contradict each other")
    cumulative = hints.curves != "orders" and bool(
        henex or epex or stated or hints.cumulative or hints.curves
    )
    omie = columns["matched"] is not None
    if hints.matched and not omie:
        raise table.source.fault("--matched is for OMIE's curve files, and it is not one")
    return Layout(columns, period_columns(table.headings), omie, henex, cumulative, henex or epex)


def price_factor(table: Table, layout: Layout, day: date | None) -> float:
    """EUR/MWh for one of the file's unit."""
    source, heading = table.source, table.headings[layout.columns["price"] or 0]
    plain = re.sub(
        r"price|preis|prix|precio|[\W_]", "", heading.lower().replace("€", "eur").replace("¢", "ct")
    )
    foreign = rf"(?<![a-z])({CURRENCIES})(?![a-z])|[£$¥円]|zł|kč"
    if re.search(foreign, heading.lower()) or re.match(rf"(unit|limit)?({CURRENCIES})", plain):
        raise source.fault(f"the column {shown(heading)} is in another currency; prices must be in EUR")
    unit = source.hints.price_unit
    if (
        unit is None
        and "eur" not in plain
        and (other := re.search(rf"{foreign}|/ ?kwh", table.titles.lower()))
    ):
        raise source.fault(f"a title speaks of {shown(other[0])}; if prices are in EUR, give --price-unit")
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
