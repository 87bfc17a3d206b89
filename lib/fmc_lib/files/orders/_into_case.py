"""Order files, added to a case."""

from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any, TypeVar

from fmc_lib.files import (
    Sheet,
    Source,
    ZoneNames,
    as_csv,
    as_workbook,
    finer_bids,
    finer_book,
    finer_network,
    listed,
    parts_of,
    varies_by_period,
)
from fmc_lib.files._disk import read_case, write_json
from fmc_lib.files.orders._assembly import OrderFile, Place, entries_of
from fmc_lib.files.orders._earlier import Earlier, Ledger
from fmc_lib.files.orders._echo import gaps, periods_of
from fmc_lib.files.orders._iberia import move_to_spain, with_border
from fmc_lib.files.orders._reading import for_periods, order_tables, orders_in
from fmc_schemas import BlockOrder, Book, Case, ComplexOrder, CurveOrder, InvalidInput, PriceDifferenceBid
from fmc_schemas.auction import periods_in_day
from fmc_schemas.faults import shown
from fmc_schemas.network import Network
from fmc_schemas.parsing import validated

Order = TypeVar("Order", bound=CurveOrder | BlockOrder | ComplexOrder | PriceDifferenceBid)

_TEMPLATE = """\
kind,id,participant,zone,side,period,price,quantity,price_end,min_ratio,parent,exclusive_group,from,to,\
periods,loop,fixed_term,min_volume,exchange
curve,wind-1,cape-wind,North,sell,1,-5,500,,,,,,,,,,,
curve,hydro-1,fjord-hydro,North,sell,1,15,800,55,,,,,,,,,,
curve,town-1,south-retail,South,buy,1,4000,600,,,,,,,,,,,
curve,town-2,south-retail,South,buy,2,4000,550,,,,,,,,,,,
curve,hour-1,harbour-gas,South,sell,1,70,300,,,,,,,4,,,,
curve,roof-1,sun-coop,South,sell,2,0,20,,,,,,,,,,,Harbour
block,unit-1,delta-thermal,South,sell,1,60,200,,0.5,,,,,,,,,
block,unit-1,delta-thermal,South,sell,2,60,200,,,,,,,,,,,
block,unit-2,delta-thermal,South,sell,2,35,150,,,unit-1,,,,,,,,
block,early,lake-storage,South,sell,1,30,100,,,,reservoir,,,,,,,
block,late,lake-storage,South,sell,2,30,100,,,,reservoir,,,,,,,
block,charge,cape-battery,North,buy,1,20,50,,,,,,,,cycle,,,
block,discharge,cape-battery,North,sell,2,40,45,,,,,,,,cycle,,,
complex,turbine,bay-turbines,South,sell,1,45,80,,,,,,,,,500,50,
complex,turbine,bay-turbines,South,sell,1,90,40,,,,,,,,,,,
complex,turbine,bay-turbines,South,sell,2,45,80,,,,,,,,,,50,
bid,wheeling-1,meridian-trading,,,1,12,50,,,,,North,South,,,,,"""


def template(workbook: bool) -> bytes:
    def typed(cell: str) -> str | float | None:
        return (float(cell) if "." in cell else int(cell)) if cell.lstrip("-")[:1].isdigit() else cell or None

    headings, *rows = (line.split(",") for line in _TEMPLATE.splitlines())
    sheet = Sheet(headings, [list(map(typed, row)) for row in rows])
    return as_workbook({"orders": sheet}) if workbook else as_csv(sheet)


def into_case(
    path: Path | None, sources: Sequence[Source], earlier: Earlier = None, write: bool = False
) -> tuple[Case, list[str]]:
    """The case at `path`, or a new one, with the files' orders; and what to tell the user.

    `earlier` says what becomes of the orders of a file's earlier version.
    """
    hints, notes = sources[0].hints, list[str]()
    case = read_case(path) if path and path.exists() else None
    if case and hints.day not in (None, case.delivery_day):
        raise InvalidInput(f"{path} is for {case.delivery_day}, not for {hints.day}")
    if case and hints.mtu not in (None, case.mtu_minutes):
        case = _finer(case, parts_of(case.mtu_minutes, hints.mtu))
        if any(limit.ramp_up or limit.ramp_down for limit in case.network.limits):
            notes.append("each ramp of the case is shared out over the shorter periods")
    terms = case
    if case and not varies_by_period(case.network):  # Then it can grow to as much as the orders fill.
        terms = case.model_copy(
            update={"periods": periods_in_day(case.delivery_day, case.time_zone, case.mtu_minutes)}
        )
    files = _read(sources, terms, notes)
    read = [found for _, found in files]
    if case is None:
        move_to_spain(read)
    fields: dict[str, Any] = dict(case) if case else _new_terms(read, notes)
    held = entries_of(case.books, case.price_difference_bids) if case else {}
    ledger = Ledger(path or Path("case"), held, notes)
    gone = {place for source, found in files for place in ledger.outdated(source, found.entries(), earlier)}
    filled = periods_of(order for found in read for order in found.entries().values())
    fields["periods"] = max([fields.get("periods", 1), *filled])
    fields |= _with_orders(fields, files, gone)
    if any(found.omie for found in read) and {"ES", "PT"} <= {
        *fields["books"],
        *(zone.id for zone in (case.zones if case else ())),
    }:
        network = fields.get("network", Network())
        fields["network"] = with_border(network, fields["books"], read, fields["periods"], notes)
    case = validated(Case, fields)
    notes += gaps(case.books, [zone.id for zone in case.zones if not zone.virtual], case.periods)
    if path and write:
        write_json(path, case)
        if path.is_file():
            ledger.save(gone)
    return case, [*(note for source in sources for note in source.notes), *notes]


def _read(sources: Sequence[Source], terms: Case | None, notes: list[str]) -> list[tuple[Source, OrderFile]]:
    files, faults, names = [], [], ZoneNames()
    for read in order_tables(sources, terms):
        try:
            table = read()
            files.append((table.source, orders_in(table, terms, names)))
        except InvalidInput as error:
            faults += error.problems
    if faults:
        raise InvalidInput(faults)
    notes += names.notes
    return files


def _with_orders(
    fields: dict[str, Any], files: list[tuple[Source, OrderFile]], gone: set[Place]
) -> dict[str, Any]:
    """The books and the bids, without those that are `gone` and with the files'."""
    books = {}
    for zone, book in fields.get("books", {}).items():
        kept = {kind: [own for own in orders if (zone, own.id) not in gone] for kind, orders in book}
        books[zone] = for_periods(book.model_copy(update=kept), fields["periods"])
    bids = [bid for bid in fields.get("price_difference_bids", []) if ("", bid.id) not in gone]
    for source, found in files:
        for zone, book in found.books.items():
            held, new = books.get(zone, Book()), for_periods(book, fields["periods"])
            books[zone] = Book(**{kind: _added(source, getattr(held, kind), orders) for kind, orders in new})
        bids = _added(source, bids, found.bids)
    return {"books": books, "price_difference_bids": bids}


def _added(source: Source, held: list[Order], new: list[Order]) -> list[Order]:
    known = {order.id: order for order in held}
    if clashes := [order.id for order in new if known.get(order.id, order) != order]:
        raise source.fault(
            f"the case has other orders with the ids {listed(clashes)}; --replace takes them out"
        )
    if repeats := [order.id for order in new if order.id in known]:
        source.note(
            f"left out: {len(repeats):,} orders that the case has already, such as {shown(repeats[0])}"
        )
    return [*held, *(order for order in new if order.id not in known)]


def _new_terms(files: list[OrderFile], notes: list[str]) -> dict[str, Any]:
    days, lengths = (
        sorted({str(found.day) for found in files if found.day}),
        {found.mtu_minutes for found in files},
    )
    if len(days) > 1:
        raise InvalidInput(f"the files hold the days {listed(days)}; pick one with --day")
    if len(lengths) > 1:
        raise InvalidInput(f"the files have periods of different lengths; give --mtu {min(lengths)}")
    if not days:
        notes.append("the files name no day, so the case is for tomorrow; --day names another")
    zones = [zone for found in files for zone in found.books]
    zones += [end for found in files for bid in found.bids for end in (bid.from_zone, bid.to_zone)]
    return {
        "format": "fmc-case/1",
        "delivery_day": days[0] if days else date.today() + timedelta(days=1),
        "mtu_minutes": min(lengths),
        "zones": [{"id": zone} for zone in dict.fromkeys(zones)],
    }


def _finer(case: Case, parts: int) -> Case:
    return case.model_copy(
        update={
            "mtu_minutes": case.mtu_minutes // parts,
            "periods": case.periods * parts,
            "network": finer_network(case.network, parts),
            "books": {zone: finer_book(book, parts) for zone, book in case.books.items()},
            "price_difference_bids": finer_bids(case.price_difference_bids, parts),
        }
    )
