"""Whole order files, and archives of them, read to fit an auction."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from fmc_lib.files._eic import ZoneNames
from fmc_lib.files._source import Source
from fmc_lib.files._tables import Table, read_table
from fmc_lib.files.orders._assembly import OrderFile, assembled
from fmc_lib.files.orders._echo import columns_read, gaps, orders_read
from fmc_lib.files.orders._layout import EXPECTED, is_header
from fmc_lib.files.orders._omie import bid_file_kind, bid_table
from fmc_lib.files.orders._rows import OrderRows
from fmc_schemas.auction import Auction
from fmc_schemas.orders import Book


def read_orders(source: Source, terms: Auction | None, only_zone: str | None = None) -> OrderFile:
    """One table, or an archive with OMIE's two files. With `terms`, the orders must fit that auction."""
    tables = list(order_tables([source], terms))
    if len(tables) != 1:
        raise source.fault(f"the archive holds {len(tables)} tables of orders; send one at a time")
    found = orders_in(tables[0](), terms, ZoneNames(), only_zone)
    for gap in gaps(found.books, [only_zone], terms.periods) if terms and only_zone else ():
        source.note(gap)
    return found


def order_tables(sources: Sequence[Source], terms: Auction | None) -> Iterator[Callable[[], Table]]:
    """Each is read when it is called, so that one file's faults do not hide the next one's."""
    bid_files = []
    for source in (member for archive in sources for member in archive.members()):
        if bid_file_kind(source):
            bid_files.append(source)
        else:
            yield partial(read_table, source, is_header, EXPECTED)
    if bid_files:
        yield partial(bid_table, bid_files, terms)


def orders_in(
    table: Table, terms: Auction | None, names: ZoneNames, only_zone: str | None = None
) -> OrderFile:
    source, read = table.source, OrderRows(table, terms, only_zone, names)
    rows = list(read.rows())
    if not rows and not table.faults:
        raise source.fault(
            "; ".join(["it holds no orders to take", *(n.partition(": ")[2] for n in source.notes)])
        )
    found = assembled(read, rows)
    wanted = source.hints.mtu or found.mtu_minutes
    if terms and wanted != terms.mtu_minutes:
        advice = f"--mtu {min(wanted, terms.mtu_minutes)} spreads the longer over the shorter"
        raise source.fault(
            f"its periods are {wanted} minutes and the auction's {terms.mtu_minutes}; {advice}"
        )
    found = found.spread_over(wanted)
    if terms:
        found.books = {zone: for_periods(book, terms.periods) for zone, book in found.books.items()}
    for line in (columns_read(table, read.layout), *orders_read(found)):
        source.note(line)
    return found


def for_periods(book: Book, periods: int) -> Book:
    """A list of minimum volumes has one for each of the auction's periods, with or without steps."""
    orders = [
        order.model_copy(update={"min_volume": (order.min_volume + [0.0] * periods)[:periods]})
        if isinstance(order.min_volume, list)
        else order
        for order in book.complex_orders
    ]
    return book.model_copy(update={"complex_orders": orders})
