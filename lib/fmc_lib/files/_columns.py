"""The account of a table's columns: each is used, or named as left out, or stops the import."""

import re
import unicodedata
from collections.abc import Collection, Iterable

from fmc_lib.files._dates import read_moment
from fmc_lib.files._eic import EIC_OF_ZONE, zone_named
from fmc_lib.files._source import listed
from fmc_lib.files._tables import Table, key
from fmc_schemas.faults import refuse, shown

CURRENCIES = "gbp|usd|chf|pln|nok|sek|dkk|czk|huf|ron|bgn|rsd|jpy|aud|cad|inr|uah"


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b({pattern})\b")


_TIME = _words(
    r"\w*time|timestamp|date|day|hours?|hr|he|periods?|quarter\w*|qh|minutes?|start|end|begin|until|mtu|isp|ptu"
    r"|slot|interval|duration|resolution|timezone|tz|utc|dst|offset|delivery|\w*zeit|\w*stunde|datum|fecha|hora"
    r"|heure|ora|periodo|product|contract"
)
_CALENDAR = _words("week|weekday|month|year")
_RECORDED = _words(r"creat\w+|submi\w+|pub|publi\w+|modif\w+|updat\w+|entry|entered|received|trade|auction")
_ZONE = _words(r"\w*zone|zona|\w*area|country|region|\w*gebiet|land|pays|bzn?|eic")
_SITE = _words("node|bus|hub|location|market|border")
_MONEY = _words("currency|ccy|curr|wahrung|moneda|devise|valuta")
_STATUS = _words("status|state|stato|estado|statut|active|valid|enabled|version|revision")
_STRUCK = _words("cancell?ed|deleted|withdrawn|rejected|inactive|invalid|disabled|expired|suspended")
_SIGN = _words("sign|side|direction|richtung|sens|vorzeichen")
_LIVE = _words("active|valid|ok|open|submitted|offered|accepted|confirmed|final|live|new|true|yes|y|1")
_NO = _words("false|no|n|0")
_SIDE = _words("buy|sell|purchase|sale|demand|supply|import|export|kauf|verkauf|[+-]")
_UNIT = re.compile(rf"((eur|€|ct|[£$]|{CURRENCIES}) ?/? ?)?([kmg]wh?)?")


def account_for(
    table: Table,
    used: Iterable[int | None],
    harmless: Collection[str] = (),
    *,
    zone: int | None = None,
    side: int | None = None,
    hourly: bool = False,
) -> None:
    """Names the columns that are neither `used` nor read for the time, and refuses those that may matter.

    `harmless` are the keys of headings that the format is known to have. `zone` and `side` are the columns
    that tell those, so that another which only repeats them passes; so does "MWh" if the rows are `hourly`.
    """
    taken = {*used, *table.times}
    others = [(heading, n) for n, heading in enumerate(table.headings) if n not in taken]
    left_out, faults = [], []
    for heading, column in [*others, *((heading, None) for heading in table.unread)]:
        cells = table.cells(column) if column is not None else []
        if not heading and not any(cells):
            continue
        name = heading or f"column {table.number(column or 0)}"
        if heading in table.named:
            faults.append(f"--column makes {shown(heading)} of a column, which means nothing in this file")
        elif key(heading) not in harmless and (what := _carried(table, heading, cells, zone, side, hourly)):
            advice = (
                f"say what it is with --column MEANING={shown(name)}, or give --column ignore={shown(name)}"
            )
            faults.append(f"the column {shown(name)} may tell {what}, and is not understood; {advice}")
        left_out.append(name)
    refuse(f"{table.source.name}: {fault}" for fault in faults)
    if left_out:
        table.source.note(f"left out: the columns {listed(left_out, len(left_out))}")


def _carried(
    table: Table, heading: str, cells: list[str], zone: int | None, side: int | None, hourly: bool
) -> str | None:
    """What the column may say that would change the result. Without `cells`, only its heading is known."""
    spaced = unicodedata.normalize("NFKD", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading))
    words = " ".join(re.findall("[a-z]+", spaced.encode("ascii", "ignore").decode().lower()))
    values = {cell.lower() for cell in set(cells) if cell}
    if cells and not values:
        return None

    def all_are(pattern: re.Pattern[str]) -> bool:
        return bool(values) and all(map(pattern.fullmatch, values))

    def follows(column: int | None) -> bool:
        told = table.cells(column)
        return bool(cells) and len(set(zip(told, cells, strict=True))) == len(set(told))

    if _MONEY.search(words) or all_are(_UNIT):
        usual = {"eur", "€", "euro", "eur/mwh", "€/mwh", "mw", *["mwh"] * hourly}
        return None if values and values <= usual else "a currency or a unit"
    if _STRUCK.search(words):
        return None if all_are(_NO) else "a status"
    if any(map(_STRUCK.fullmatch, values)):
        return "a status"
    if _RECORDED.search(words) and "delivery" not in words and not _ZONE.search(words):
        return None  # When the row was written is not when it is delivered.
    if _CALENDAR.search(words):
        return None if {"day", "start"} & {*table.times.values()} else "the time"
    labels = (
        re.search("product|contract|delivery", words)
        and len(values) == 1
        and not re.search(r"\d", min(values))
    )
    if (_TIME.search(words) and not labels) or (values and all(map(_is_moment, values))):
        return "the time"
    if _STATUS.search(words):
        one_version = len(values) == 1 and re.search("version|revision", words)
        return None if all_are(_LIVE) or one_version else "a status"
    zones = bool(values) and all(zone_named(value, None) in EIC_OF_ZONE for value in values)
    if zones or _ZONE.search(words) or (zone is None and _SITE.search(words)):
        unplaced = zones and zone is None and not table.source.hints.zone
        return None if follows(zone) and not unplaced else "the place"
    if _SIGN.search(words) or all_are(_SIDE) or (values and values <= {"+", "-"}):
        return None if side is not None and follows(side) else "a side or a sign"
    return None


def _is_moment(cell: str) -> bool:
    """A bare number could be a spreadsheet's date, but is far more often a number."""
    return bool(re.search(r"\d:\d|\d[-./]\w+[-./]\d", cell) and read_moment(cell))
