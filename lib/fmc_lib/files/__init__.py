"""Other people's files, read into messages and written from them, for commands and services alike. Read
`_source`, `_binary` and `_hints` for a file as it is handed in, `_disk` for cases and results, `_tables`,
`_typed` and `_xml` for its structure, `_numbers`, `_dates` and `_eic` for its cells, `periods` with
`_time_columns`, `_intervals` and `_hours` for each row's time, `_columns` for those that no reader used,
`_finer` for hours in a day of shorter periods, and `_sheets` for tables on their way out. The formats are in
`orders` (U5, U6), `domains` (S7), `grids` (S6), `publications` (M3.9), `events` (U7), `activation` with
`records` and `_reserve_bids` (S8 to S10), `prices` and `emps`; `unread` judges what the last two do not
know."""

from fmc_lib.files._binary import GZIP
from fmc_lib.files._columns import account_for
from fmc_lib.files._disk import (
    LARGEST_FILE,
    FilePath,
    parse_file,
    read_case,
    read_message,
    read_public_result,
    read_result,
    read_source,
    write_atomically,
    write_json,
)
from fmc_lib.files._eic import EIC_OF_ZONE, ZONE_OF_EIC, ZoneNames, zone_key, zone_named
from fmc_lib.files._finer import (
    finer_bids,
    finer_book,
    finer_network,
    parts_of,
    varies_by_period,
    with_series,
    within,
)
from fmc_lib.files._hints import Hints
from fmc_lib.files._numbers import Numbers
from fmc_lib.files._sheets import Sheet, as_csv, as_workbook
from fmc_lib.files._source import MOST_UNPACKED_BYTES, Source, listed
from fmc_lib.files._tables import Narrowing, Table, as_whole, find, key, read_table, read_tables, table_of
from fmc_lib.files._xml import read_xml, value, xml_text

__all__ = [
    "EIC_OF_ZONE",
    "GZIP",
    "LARGEST_FILE",
    "MOST_UNPACKED_BYTES",
    "ZONE_OF_EIC",
    "FilePath",
    "Hints",
    "Narrowing",
    "Numbers",
    "Sheet",
    "Source",
    "Table",
    "ZoneNames",
    "account_for",
    "as_csv",
    "as_whole",
    "as_workbook",
    "find",
    "finer_bids",
    "finer_book",
    "finer_network",
    "key",
    "listed",
    "parse_file",
    "parts_of",
    "read_case",
    "read_message",
    "read_public_result",
    "read_result",
    "read_source",
    "read_table",
    "read_tables",
    "read_xml",
    "table_of",
    "value",
    "varies_by_period",
    "with_series",
    "within",
    "write_atomically",
    "write_json",
    "xml_text",
    "zone_key",
    "zone_named",
]
