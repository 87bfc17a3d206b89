"""Tells what each file holds, and reads it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from fmc_lib.files import Source, Table, read_tables
from fmc_lib.files.domains import _borders as borders
from fmc_lib.files.domains import _constraints as constraints
from fmc_lib.files.domains import _limits as limits
from fmc_lib.files.domains import _omie as omie
from fmc_lib.files.domains._borders import Borders, Kind
from fmc_lib.files.domains._constraints import Rows
from fmc_lib.files.domains._records import Frame, json_table, stated_rows, xml_document
from fmc_lib.files.periods import Periods
from fmc_schemas import Auction, Zone


@dataclass
class Contents:
    rows: list[Rows] = field(default_factory=list)
    borders: list[Borders] = field(default_factory=list)
    zones: list[tuple[Zone, str]] = field(default_factory=list)
    stated: limits.Stated = field(default_factory=limits.Stated)
    frame: Frame | None = None

    @property
    def periods(self) -> list[Periods]:
        return [
            *(rows.periods for rows in self.rows),
            *(table.periods for table in self.borders),
            *self.stated.periods,
        ]


def read_files(files: Sequence[tuple[Source, Kind | None]], terms: Auction | None) -> Contents:
    contents, seen = Contents(), 0
    for archive, kind in files:
        for source in archive.members():
            for table in _tables(source, contents):
                terms = terms or (contents.frame.auction if contents.frame else None)
                seen += len(table) + table.passed_over
                if borders.is_zone_header(table.headings):
                    contents.zones += borders.read_zones(table)
                elif not len(table):
                    source.note(
                        "a table holds no rows"
                        + " that are presolved; --all-rows keeps the others" * bool(table.passed_over)
                    )
                elif kind is None and constraints.is_header(table.headings):
                    contents.rows.append(constraints.read_rows(table, terms))
                elif kind in (None, "ntc") and omie.is_header(table.headings):
                    contents.borders.append(omie.read_capacities(table, terms))
                elif limits.is_header(table.headings):
                    contents.stated.read(table, terms)
                elif borders.is_header(table.headings):
                    contents.borders.append(borders.read_borders(table, kind, terms))
                else:
                    raise source.fault(f"it has neither {constraints.EXPECTED}, nor {borders.EXPECTED}")
    for source, _ in files:
        if stated_rows(source) > seen:
            source.note(
                f"JAO's answer has {stated_rows(source):,} rows and only {seen:,} were given: pages "
                "are missing"
            )
    return contents


def _tables(source: Source, contents: Contents) -> Iterator[Table]:
    narrow = constraints.narrowing(source)
    if source.beginning().startswith(("{", "[")):
        yield json_table(source, narrow)
    elif source.beginning().startswith("<"):
        document = xml_document(source)
        contents.frame = contents.frame or document.frame
        yield from document.tables
    else:
        kinds = (
            constraints.is_header,
            borders.is_header,
            borders.is_zone_header,
            omie.is_header,
            limits.is_header,
        )
        expected = f"{constraints.EXPECTED}, or {borders.EXPECTED}"
        yield from read_tables(
            source, lambda headings: any(is_one(headings) for is_one in kinds), expected, narrow
        )
