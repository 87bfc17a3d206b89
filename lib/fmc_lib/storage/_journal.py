"""The files that hold every transaction's facts, each under its sequence number.

A journal begins with its *base*, a backup that the service made itself. Each later entry is one line, written
before its transaction commits and while that holds the database's write lock, so lines are in commit order.
"""

import mmap
import os
import re
import threading
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

import msgspec

from fmc_lib.errors import DiskFull
from fmc_lib.storage._facts import Fact

_ENTRIES_IN_A_FILE = 1000
_NUMBER, _CHECKSUM = re.compile(rb'\{"number":(\d+),'), re.compile(rb',"crc32":"([0-9a-f]{8})"\}\n?')
_CHECKSUM_BYTES = 21


class Entry(msgspec.Struct):
    number: int
    revision: str  # The migration whose tables its facts are about.
    facts: Sequence[Fact]


class Base(NamedTuple):
    number: int
    file: Path


class Journal:
    def __init__(self, directory: Path, life: int) -> None:
        """`life` tells this database from others that have used the directory."""
        self.folder = directory / f"journal-{life}"
        self._lock = threading.Lock()
        self._descriptors: dict[int, int] = {}  # By the first number of their file.

    @classmethod
    def all_in(cls, directory: Path) -> list["Journal"]:
        """Returns the journal of each database that has used the directory, the oldest first."""
        names = (folder.name.removeprefix("journal-") for folder in directory.glob("journal-*"))
        return [cls(directory, life) for life in sorted(map(int, filter(str.isdecimal, names)))]

    def append(self, entry: Entry) -> bytes:
        """Writes the entry so that it outlasts the process, and returns its line. Raises DiskFull."""
        content = msgspec.json.encode(entry)[:-1]
        # The first line break ends any line that a kill or a full disk has cut short.
        line = b'\n%s,"crc32":"%08x"}\n' % (content, zlib.crc32(content))
        try:
            with self._lock:
                descriptor, unwritten = self._descriptor(entry.number), memoryview(line)
                while unwritten:
                    unwritten = unwritten[os.write(descriptor, unwritten) :]
        except OSError as error:
            self.retract(entry.number, line[:-1])
            raise DiskFull(error.errno, error.strerror, str(self.folder)) from None
        return line

    def retract(self, number: int, line: bytes) -> None:
        """Voids the line of a transaction that did not commit. It needs no room on the disk."""
        with suppress(OSError, ValueError), self._file(number).open("rb+", buffering=0) as file:
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
                start = content.rfind(line)
            if start >= 0:
                file.seek(start + 1)
                file.write(b"#")

    def close_files(self, sync: bool) -> None:
        """With `sync`, all entries so far then outlast a power cut too."""
        with self._lock:
            descriptors, self._descriptors = self._descriptors.values(), {}
        with ExitStack() as closing:
            for descriptor in descriptors:
                closing.callback(os.close, descriptor)
            for descriptor in descriptors if sync else ():
                os.fsync(descriptor)

    def entries(self, after: int) -> Iterator[Entry]:
        """Yields the entries that follow a number, as far as none is missing or damaged."""
        offsets: dict[int, int] = {}
        for number in count(after + 1):
            if number not in offsets and number not in (offsets := _offsets(self._file(number))):
                return
            with self._file(number).open("rb") as file:
                file.seek(offsets[number])
                content, _, checksum = file.readline().rpartition(b',"crc32":"')
            if int(checksum[:8], 16) != zlib.crc32(content):
                return
            yield msgspec.json.decode(content + b"}", type=Entry)

    def last_number(self) -> int | None:
        """Returns the highest number that the base or an entry has, or None if there is no journal."""
        numbers = [base.number] if (base := self.base()) else []
        for file in sorted(self.folder.glob("*.jsonl"), reverse=True):
            if found := _offsets(file):
                return max([*numbers, *found])
        return max(numbers, default=None)

    def base(self) -> Base | None:
        return max((Base(int(file.stem), file) for file in self.folder.glob("[0-9]*.backup")), default=None)

    def base_file(self, number: int) -> Path:
        return self.folder / f"{number:020}.backup"

    def files_in_use(self, number: int) -> set[Path]:
        """Returns the files without which the journal would not be known to have reached this number."""
        return {self._file(number), self.base_file(number)}

    def _file(self, number: int) -> Path:
        return self.folder / f"{number - number % _ENTRIES_IN_A_FILE:020}.jsonl"

    def _descriptor(self, number: int) -> int:
        first = number - number % _ENTRIES_IN_A_FILE
        if first not in self._descriptors:
            self._descriptors[first] = os.open(
                self._file(number), os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600
            )
        return self._descriptors[first]


def _offsets(file: Path) -> dict[int, int]:
    """Returns where each whole line begins, by its number.

    A number comes twice if a process died between its line and its commit. The later line counts.
    """
    found, highest, offset = {}, 0, 0
    with suppress(FileNotFoundError), file.open("rb") as lines:
        for line in lines:
            number = _NUMBER.match(line)
            if number and int(number[1]) >= highest and _CHECKSUM.search(line[-_CHECKSUM_BYTES:]):
                found[highest := int(number[1])] = offset
            offset += len(line)
    return found
