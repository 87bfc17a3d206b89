"""Tells what each file holds, and reads it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fmc_lib.files import Source, Table, ZoneNames, read_tables
from fmc_lib.files.domains import _allocation as allocation
from fmc_lib.files.domains import _borders as borders
from fmc_lib.files.domains import _constraints as constraints
from fmc_lib.files.domains import _limits as limits
from fmc_lib.files.domains import _omie as omie
from fmc_lib.files.domains._allocation import AllocationConstraints
from fmc_lib.files.domains._answers import Page, json_table, missing_pages
from fmc_lib.files.domains._borders import Borders, Kind
from fmc_lib.files.domains._constraints import Rows
from fmc_lib.files.domains._documents import Frame, xml_document
from fmc_lib.files.periods import Periods
from fmc_schemas import Auction, Zone

_KINDS = (constraints, borders, omie, limits, allocation)


@dataclass
class Contents:
    rows: list[Rows] = field(default_factory=list)
    borders: list[Borders] = field(default_factory=list)
    zones: list[tuple[Zone, str]] = field(default_factory=list)
    stated: limits.Stated = field(default_factory=limits.Stated)
    allocation: AllocationConstraints = field(default_factory=AllocationConstraints)
    frame: Frame | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def periods(self) -> list[Periods]:
        return [
            *(rows.periods for rows in self.rows),
            *(table.periods for table in self.borders),
            *self.stated.periods,
            *self.allocation.periods,
        ]


def read_files(files: Sequence[tuple[Source, Kind | None]], terms: Auction | None) -> Contents:
    contents, pages = Contents(), list[Page]()
    tables = [
        (table, kind)
        for archive, kind in files
        for source in archive.members()
        for table in _tables(source, contents, pages)
    ]
    terms = terms or (contents.frame.auction if contents.frame else None)
    names = ZoneNames(terms.zones if terms else ())
    # A zone keeps the name that a list of zones gives it, or else a domain, whatever the files' order.
    tables.sort(
        key=lambda own: (
            not borders.is_zone_header(own[0].headings),
            not constraints.is_header(own[0].headings),
        )
    )
    for table, kind in tables:
        if borders.is_zone_header(table.headings):
            contents.zones += (zones := borders.read_zones(table))
            names.add([] if terms else [zone for zone, _ in zones])
        elif not len(table):
            table.source.note(
                "a table holds no rows"
                + " that are presolved; --all-rows keeps the others" * bool(table.passed_over)
            )
        elif kind is None and constraints.is_header(table.headings):
            contents.rows.append(constraints.read_rows(table, terms, names))
        elif kind in (None, "ntc") and omie.is_header(table.headings):
            contents.borders.append(omie.read_capacities(table, terms, names))
        elif limits.is_header(table.headings):
            contents.stated.read(table, terms, names)
        elif borders.is_header(table.headings):
            contents.borders.append(borders.read_borders(table, kind, terms, names))
        elif kind is None and allocation.is_header(table.headings):
            contents.allocation.read(table, terms, names)
        else:
            raise table.source.fault(f"it has neither {constraints.EXPECTED}, nor {borders.EXPECTED}")
    contents.notes += [*names.notes, *missing_pages(pages)]
    return contents


def _tables(source: Source, contents: Contents, pages: list[Page]) -> list[Table]:
    narrow = constraints.narrowing(source)
    if source.beginning().startswith(("{", "[")):
        return [json_table(source, narrow, pages)]
    if source.beginning().startswith("<"):
        document = xml_document(source)
        contents.frame = contents.frame or document.frame
        return document.tables
    return read_tables(source, _is_header, f"{constraints.EXPECTED}, or {borders.EXPECTED}", narrow)


def _is_header(headings: list[str]) -> bool:
    return borders.is_zone_header(headings) or any(kind.is_header(headings) for kind in _KINDS)
