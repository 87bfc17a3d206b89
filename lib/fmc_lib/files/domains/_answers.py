"""JAO's answers in JSON: their rows as a table, and the account of their pages."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO, Any

import msgspec

from fmc_lib.files import Narrowing, Source, Table, key, listed, table_of

_LONGEST_ROW, _BATCH = 2**20, 2**16
_LIST = re.compile(r"\[\s*(\])?")
_DATA = re.compile(r'"data"\s*:\s*\[\s*(\])?', re.I)
_AFTER_ROW = re.compile(r"\s*(?:(?:,\s*)?(\])|,\s*)")
_LAST_COMMA = re.compile(r",(?=\s*[}\]])")
_BETWEEN_PAGES = re.compile(r"[\s,\ufeff\x1a]*")
_ENVELOPE = {"data", "rejected", "totalrowswithfilter", "totalrows", "skip", "take", "appliedfilter"}
# A filter on these leaves out no row that could bind.
_SAFE_FILTERS = {"presolved", "nonredundant", "fromutc", "toutc", "datetimeutc"}
# Fractions stay text, as in any other table.
_decode = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).raw_decode
_decode_batch = msgspec.json.Decoder(list[dict[str, Any]], float_hook=str).decode


@dataclass
class Page:
    source: Source
    rows: list[tuple[Any, Any]] = field(default_factory=list)  # each one's time and id
    total: int = 0  # on all the pages of its query
    skip: int | None = None
    asked: str = ""

    def times(self) -> set[str]:
        return {str(time) for time, _ in self.rows}

    def places(self) -> set[object]:
        if self.skip is None:
            return {
                (str(time), str((id(self), n) if name is None else name))
                for n, (time, name) in enumerate(self.rows)
            }
        return set(range(self.skip, self.skip + len(self.rows)))


def json_table(source: Source, narrow: Narrowing, pages: list[Page]) -> Table:
    """Adds its pages to `pages`."""
    if re.search(rb'"rejected"\s*:\s*true', source.content[:2000] + source.content[-2000:]):
        raise source.fault("it is JAO's refusal of a request, and holds no data")
    with source.stream() as stream:
        return table_of(source, _JsonRows(source, stream, pages).rows(), narrow)


class _JsonRows:
    """Reads a few rows at a time: a day of Core is hundreds of megabytes, of which a hundredth is kept."""

    def __init__(self, source: Source, stream: IO[str], pages: list[Page]) -> None:
        self._source, self._stream, self._pages = source, stream, pages
        self._text, self._at, self._count = "", 0, 0

    def rows(self) -> Iterator[Any]:
        while self._another_page():
            bare = _LIST.match(self._text, self._at)
            if (opening := bare or _DATA.search(self._text, self._at)) is None:
                after = f"after row {self._count}: " * bool(self._count)
                raise self._source.fault(f"{after}it holds no list of rows, at the top or under 'data'")
            head, page = self._text[self._at : opening.end()], Page(self._source)
            self._at = opening.end()
            if not opening[1]:
                yield from self._list(page)
            if not bare:
                self._read_envelope(head + "]" * (not opening[1]), page)

    def _another_page(self) -> bool:
        self._top_up()
        if between := _BETWEEN_PAGES.match(self._text, self._at):
            self._at = between.end()
        return self._at < len(self._text)

    def _list(self, page: Page) -> Iterator[Any]:
        singly_until = 0
        while True:
            self._top_up()
            if self._count >= singly_until:
                if rows := self._batch():
                    page.rows += [(row.get("dateTimeUtc"), row.get("id")) for row in rows]
                    yield from rows
                    continue
                singly_until = self._count + 100
            self._count += 1
            try:
                row, end = _decode(self._text, self._at)
            except (ValueError, RecursionError) as error:
                cause = getattr(error, "msg", "it is nested too deeply")
                raise self._source.fault(f"row {self._count}: not valid JSON: {cause}") from None
            if (following := _AFTER_ROW.match(self._text, end)) is None:
                raise self._cut_short()
            self._at = following.end()
            yield row
            page.rows.append((row.get("dateTimeUtc"), row.get("id")))
            if following[1]:
                return

    def _batch(self) -> list[dict[str, Any]]:
        """Many rows at once, up to one that begins as the next does. None, unless that is valid JSON."""
        opening = self._text[self._at : self._at + 100].partition(":")[0]
        end = self._text.rfind(opening, self._at + 1, self._at + _BATCH)
        if end < 0 or not (text := self._text[self._at : end].rstrip()).endswith(","):
            return []
        try:
            rows = _decode_batch(f"[{text[:-1]}]")
        except (ValueError, RecursionError):
            return []
        self._at, self._count = end, self._count + len(rows)
        return rows

    def _read_envelope(self, head: str, page: Page) -> None:
        self._top_up()
        try:
            tail = self._text[self._at : self._at + _BATCH]
            envelope, end = _decode(head + _LAST_COMMA.sub(" ", tail))
        except (ValueError, RecursionError):
            raise self._cut_short() from None
        if end <= len(head) or not isinstance(envelope, dict):
            raise self._source.fault(f"after row {self._count - len(page.rows)}: a page holds no rows")
        self._at += end - len(head)
        said = {key(name): own for name, own in envelope.items()}
        if said.get("rejected"):
            raise self._source.fault("one of its pages is JAO's refusal of a request")
        if others := [name for name, own in envelope.items() if own and key(name) not in _ENVELOPE]:
            self._source.note(f"left out: {listed(others, len(others))}, beside its rows")
        asked = said.get("appliedfilter")
        if isinstance(asked, dict) and (
            narrowed := [name for name, own in asked.items() if own and key(name) not in _SAFE_FILTERS]
        ):
            self._source.note(f"its query filters on {listed(narrowed)}, so the domain may be too wide")
        page.total, page.skip = _whole(said.get("totalrowswithfilter")) or 0, _whole(said.get("skip"))
        page.asked = json.dumps(asked, sort_keys=True)
        self._pages.append(page)

    def _cut_short(self) -> Exception:
        return self._source.fault(f"after row {self._count}: not valid JSON; is the file cut short?")

    def _top_up(self) -> None:
        if len(self._text) - self._at < _LONGEST_ROW and (more := self._stream.read(4 * _LONGEST_ROW)):
            self._text, self._at = self._text[self._at :] + more, 0


def _whole(text: object) -> int | None:
    return int(text) if isinstance(text, str) and re.fullmatch("[0-9]{1,9}", text) else None


@dataclass
class _Query:
    first: Page
    times: set[str] = field(default_factory=set)
    places: set[object] = field(default_factory=set)


def missing_pages(pages: Sequence[Page]) -> list[str]:
    """Notes on the queries that are not whole. A page's times and place tell which query it is of."""
    queries: list[_Query] = []
    for page in sorted((page for page in pages if page.total), key=lambda page: page.skip or 0):
        times, places = page.times(), page.places()
        alike = [q for q in queries if (q.first.total, q.first.asked) == (page.total, page.asked)]
        same_times = [q for q in alike if q.times & times]
        with_room = [q for q in alike if not q.places & places and len(q.places | places) <= page.total]
        if (query := next(iter(same_times or with_room), None)) is None:
            queries.append(query := _Query(page))
        query.times |= times
        query.places |= places
    short = [query for query in queries if len(query.places) < query.first.total]
    for query in short:
        since = f" from {min(query.times)}" if query.times - {"None"} else ""
        query.first.source.note(
            f"only {len(query.places):,} of {query.first.total:,} rows of JAO's answer{since} were given"
        )
    given, total = sum(len(q.places) for q in queries), sum(q.first.total for q in queries)
    return [f"pages are missing, which widens the domain: {given:,} of {total:,} rows were given"] * bool(
        short
    )
