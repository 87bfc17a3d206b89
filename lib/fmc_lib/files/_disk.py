"""Cases and results on disk. Every fault is an InvalidInput that names the file."""

import logging
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import BaseModel

from fmc_lib.files._hints import Hints
from fmc_lib.files._source import Source
from fmc_lib.order_lists import sound_orders
from fmc_schemas import Case, InvalidInput, PublicResult, Result
from fmc_schemas.parsing import parse_message

M = TypeVar("M", bound=BaseModel)
FilePath = str | os.PathLike[str]

LARGEST_FILE = 2**31
_CHUNK = 2**24


def read_case(path: FilePath) -> Case:
    """Reads an `fmc-case/1` file and checks all of it."""
    return _read(Case, path, "forbid")


def read_result(path: FilePath) -> Result:
    """Reads an `fmc-result/1` file. Fields that another program has added are passed over."""
    result = _read(Result, path, "ignore")
    if "format" not in result.model_fields_set:
        raise InvalidInput([f"{path}: format: this field is required"])
    return result


def read_public_result(path: FilePath) -> PublicResult:
    return _read(PublicResult, path, "ignore")


def read_message(model: type[M], path: FilePath) -> M:
    return _read(model, path, "forbid")


def read_source(path: FilePath, hints: Hints | None = None) -> Source:
    with _naming(path):
        content = _content(path)
    return Source(str(path), content, hints or Hints())


def write_json(path: FilePath, message: BaseModel) -> None:
    """Writes a case, a result or any other message, whole or not at all."""
    write_atomically(path, message.model_dump_json(exclude_none=True).encode() + b"\n")


def write_atomically(path: FilePath, content: bytes | Iterable[bytes]) -> None:
    """Whatever goes wrong, the file is either as it was or complete."""
    pieces = [content] if isinstance(content, bytes) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A device or a pipe, such as /dev/stdout, must be written to and not replaced.
            Path(path).write_bytes(b"".join(pieces))
        else:
            _replace(Path(os.path.realpath(path)), pieces)
    except OSError as error:
        raise InvalidInput([f"{path}: cannot be written: {error.strerror}"]) from None


def _replace(target: Path, pieces: Iterable[bytes]) -> None:
    draft = target.with_name(f".fmc-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            with suppress(OSError):
                shutil.copymode(target, draft)
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def parse_file(model: type[M], source: Source, unknown_fields: Literal["forbid", "ignore"] = "forbid") -> M:
    name, contents = source.name, [_as_unicode(source)]
    del source  # So that the parser can let go of the bytes.
    with _naming(name):
        return parse_message(model, contents.pop(), unknown_fields, sound_orders)


def _read(model: type[M], path: FilePath, unknown_fields: Literal["forbid", "ignore"]) -> M:
    return parse_file(model, read_source(path), unknown_fields)


def _as_unicode(source: Source) -> bytes:
    if source.encoding() != "cp1252":
        return source.content
    # The command line shows this; a program that has set up logging gets it there.
    logging.getLogger("fmc").warning("note: %s is not UTF-8, and was read as Windows-1252", source.name)
    try:
        return source.content.decode("cp1252").encode()
    except UnicodeDecodeError:
        return source.content


@contextmanager
def _naming(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InvalidInput([f"{path}: cannot be read: {error.strerror}"]) from None
    except InvalidInput as error:
        raise InvalidInput(f"{path}: {problem}" for problem in error.problems) from None


def _content(path: FilePath) -> bytes:
    with open(path, "rb") as file:
        stated, size = os.fstat(file.fileno()).st_size, 0
        chunks: list[bytes] = []
        # A pipe states no size, so the bytes are counted as well.
        while max(stated, size) <= LARGEST_FILE:
            if not (chunk := file.read(max(stated - size, _CHUNK))):
                return b"".join(chunks)
            chunks.append(chunk)
            size += len(chunk)
    raise InvalidInput([f"it is larger than the limit of {LARGEST_FILE // 2**30} GiB"])
