"""OMIE's `capacidad_inter_pbc`: what Spain may import and export on each of its borders."""

from fmc_lib.files import Numbers, Table, ZoneNames, as_whole, find
from fmc_lib.files import periods as times
from fmc_lib.files.domains._borders import Border, Borders
from fmc_lib.files.domains._columns import account
from fmc_schemas import Auction
from fmc_schemas.faults import shown

_BORDER = ("frontera",)
_EXPORT = ("capacidadexportacion", "capacidaddeexportacion")
_IMPORT = ("capacidadimportacion", "capacidaddeimportacion")
_COUPLED = {"2": "PT", "3": "FR"}
_BIDDING_IN_SPAIN = {"4": "Andorra", "5": "Morocco"}


def is_header(headings: list[str]) -> bool:
    return all(find(headings, names) is not None for names in (_BORDER, _EXPORT, _IMPORT))


def read_capacities(table: Table, terms: Auction | None, names: ZoneNames) -> Borders:
    source = table.source
    source.hints = source.hints.model_copy(update={"date_order": source.hints.date_order or "dmy"})
    border, exports, imports = (table.require(*keys) for keys in (_BORDER, _EXPORT, _IMPORT))
    codes = [as_whole(cell) for cell in table.cells(border)]
    found = Borders(source, "ntc", times.read_periods(table, terms, codes))
    numbers = Numbers(table, [exports, imports], ",")
    rows = zip(codes, numbers.required(exports), numbers.required(imports), strict=True)
    for row, (code, out, back) in enumerate(rows):
        if code in _BIDDING_IN_SPAIN:
            source.note(f"left out: border {code}, as {_BIDDING_IN_SPAIN[code]} bids in Spain")
        elif code not in _COUPLED:
            table.complain(row, border, f"{shown(code)} is not one of OMIE's borders, 2 to 5")
        for period in found.periods.covered(row) if code in _COUPLED else ():
            spain, other = names("ES"), names(_COUPLED[code])
            if period in found.megawatts.get(Border(spain, other), ()):
                table.complain(row, border, f"border {code} has period {period} twice")
            found.megawatts.setdefault(Border(spain, other), {})[period] = out
            # The file counts imports as negative.
            found.megawatts.setdefault(Border(other, spain), {})[period] = 0.0 - back
    table.check()
    account(table, {"border": border, "Spain's export": exports, "Spain's import": imports}, found.periods)
    if "3" in codes:
        source.note(
            "OMIE's bid files hold no orders for FR, so nothing crosses that border until it has some"
        )
    return found
