"""A file that someone hands in: its bytes, how to read them, and what was made of them."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO

from fmc_lib.files._binary import GZIP, PARQUET, ZIP, binary_format
from fmc_lib.files._hints import Hints
from fmc_schemas.faults import InvalidInput, shown

MOST_UNPACKED_BYTES = 2**29
MOST_ARCHIVE_ENTRIES = 1000
_LEGACY = "cp1252"
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


@dataclass
class Source:
    name: str
    content: bytes
    hints: Hints = field(default_factory=lambda: Hints())
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.content.startswith(GZIP):
            try:
                with gzip.open(io.BytesIO(self.content)) as packed:
                    # Measured first, so that too large a one is never held.
                    while packed.read(2**22):
                        self.require_small(packed.tell())
                self.content = gzip.decompress(self.content)
            except (OSError, EOFError, zlib.error) as error:
                raise self.fault(f"its gzip packing is damaged: {error}") from None
            self.name = re.sub(r"(?i)\.gz$", "", self.name)

    def require_small(self, unpacked: int) -> None:
        if unpacked > MOST_UNPACKED_BYTES:
            raise self.fault(f"unpacked, it is larger than the limit of {MOST_UNPACKED_BYTES // 2**20} MiB")

    def note(self, text: str) -> None:
        if (line := f"{self.name}: {text}") not in self.notes:
            self.notes.append(line)

    def from_participant(self, name: str | None) -> "Source":
        """Orders that name no participant are this one's."""
        self.hints = self.hints.model_copy(update={"participant": name or self.hints.participant})
        return self

    def fault(self, text: str) -> InvalidInput:
        return InvalidInput([f"{self.name}: {text}"])

    @property
    def is_archive(self) -> bool:
        return self.content.startswith(ZIP)

    @property
    def is_typed(self) -> bool:
        """A workbook or a Parquet file, whose numbers are not text."""
        return self.content.startswith((ZIP, PARQUET))

    def archive(self) -> zipfile.ZipFile:
        """Python's reader stops at each entry's stated size, so the stated sizes can be trusted."""
        try:
            archive = zipfile.ZipFile(io.BytesIO(self.content))
        except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
            raise self.fault(f"the archive is damaged: {error}") from None
        entries = archive.infolist()
        if len(entries) > MOST_ARCHIVE_ENTRIES:
            raise self.fault(f"the archive holds more than the limit of {MOST_ARCHIVE_ENTRIES} files")
        self.require_small(sum(entry.file_size for entry in entries))
        return archive

    def members(self) -> Iterator["Source"]:
        """The files in an archive; or itself, if it is a workbook or no archive."""
        if not self.is_archive:
            yield self
            return
        with self.archive() as archive:
            names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", name)]
            if "[Content_Types].xml" in names or "mimetype" in names:
                yield self
                return
            size = 0
            for name in sorted(names):
                try:
                    content = archive.read(name)
                except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
                    raise self.fault(f"the archive cannot be unpacked: {error}") from None
                member = Source(f"{self.name}/{name}", content, self.hints, self.notes)
                self.require_small(size := size + len(member.content))
                yield member

    def encoding(self, declared: str | None = None) -> str:
        """A byte-order mark decides; then the user; then UTF-8 if it fits; then what the file declares."""
        if binary := binary_format(self.content):
            raise self.fault(f"it is {binary}")
        if marked := marked_encoding(self.content):
            return marked
        if not self.hints.encoding and len(re.findall(rb"[\0-\x08\x0e-\x19]", self.content[:1000])) > 20:
            raise self.fault("it is not text, but a binary file of an unknown kind")
        if not self.hints.encoding and _is_utf8(self.content):
            return "utf-8"
        if stated := self.hints.encoding or (
            declared if declared and "utf" not in declared.lower() else None
        ):
            try:
                io.TextIOWrapper(io.BytesIO(), stated)
            except (LookupError, ValueError):
                raise self.fault(f"unknown encoding {shown(stated)}") from None
            return stated
        # Western text has a letter or two beyond ASCII at a time, and none that happens to be UTF-8.
        if odd := re.search(rb"[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]", self.content[: 2**24]):
            line = self.content.count(b"\n", 0, odd.start()) + 1
            raise self.fault(
                f"line {line}: the file is neither all UTF-8 nor Windows-1252; save it as UTF-8, "
                "or name its code page with --encoding"
            )
        self.note("it is not UTF-8, and was read as Windows-1252; --encoding names another code page")
        return _LEGACY

    @contextmanager
    def stream(self, declared: str | None = None) -> Iterator[IO[str]]:
        encoding = self.encoding(declared)
        try:
            yield io.TextIOWrapper(io.BytesIO(self.content), encoding, newline="")
        except UnicodeError:
            raise self.fault(f"it is not text in {encoding}; name its encoding with --encoding") from None

    def text(self, declared: str | None = None) -> str:
        """With every kind of line end as a line feed."""
        with self.stream(declared) as stream:
            text = stream.read()
        return text.strip("\ufeff\x1a").replace("\r\n", "\n").replace("\r", "\n")

    def beginning(self) -> str:
        """Enough to tell the format by."""
        encoding = marked_encoding(self.content) or "latin-1"
        return self.content[:8000].decode(encoding, "replace").lstrip("\ufeff \t\r\n")


def marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:200:2].count(0), content[1:200:2].count(0)
    if max(even, odd) > len(content[:200]) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(content: bytes) -> bool:
    decoder, view = codecs.getincrementaldecoder("utf-8")(), memoryview(content)
    try:
        for start in range(0, len(view), 2**22):
            decoder.decode(view[start : start + 2**22])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def listed(names: list[str], most: int = 8) -> str:
    """Such as `'a', 'b' and 3 more`."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(shown, names[:most])) + more
