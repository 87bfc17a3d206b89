"""JSON as people save it, read into messages."""

import gc
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError

from fmc_schemas.faults import InvalidInput, describe, place, shown
from fmc_schemas.orders import CurveOrder

M = TypeVar("M", bound=BaseModel)
_Pairs = list[tuple[str, Any]]
# Reads a JSON list of curve orders quickly, or gives None if it is in any doubt.
_BulkReader = Callable[[str], list[CurveOrder] | None]

_curve_order = TypeAdapter(CurveOrder).validator.validate_python
_LONG_ORDER_LIST = re.compile(r'("curve_orders"[ \t\r\n]*:[ \t\r\n]*)(\[[^]]{1000,}]?)')


class _RepeatedKey(Exception):
    pass


def parse_json(content: bytes) -> Any:
    """Takes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and refuses a repeated key.

    NaN and Infinity are passed on as floats: every message refuses them, and can name the order concerned.
    """
    with no_garbage_collection():
        return _load(_decode(content), _object)


def parse_message(
    model: type[M],
    content: bytes,
    unknown_fields: Literal["forbid", "ignore"] = "forbid",
    in_bulk: _BulkReader | None = None,
) -> M:
    """Raises InvalidInput for every fault, whether of the encoding, the syntax or the content."""
    text = _decode(content)
    del content
    with no_garbage_collection():
        with suppress(ValueError, RecursionError, _RepeatedKey):  # The slower way below says what is wrong.
            if in_bulk and (data := _load_in_bulk(text, in_bulk)) is not None:
                return model.model_validate(data, by_name=False, extra=unknown_fields)
        data = _load(text, _object_or_order)
        try:
            return model.model_validate(data, by_name=False, extra=unknown_fields)
        except ValidationError as error:
            errors = error.errors(include_url=False)
        if any(isinstance(error["input"], CurveOrder) for error in errors):
            # Something that looks like a curve order stands elsewhere: judge it by what belongs there.
            data = _load(text, _object)
            try:
                return model.model_validate(data, by_name=False, extra=unknown_fields)
            except ValidationError as error:
                errors = error.errors(include_url=False)
    raise InvalidInput(describe(errors, data))


def validated(model: type[M], data: object) -> M:
    """Raises InvalidInput, with each fault in plain words."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise InvalidInput(describe(error.errors(include_url=False), data)) from None


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """The collector would walk millions of new objects again and again, and none is garbage."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _decode(content: bytes) -> str:
    encoding = json.detect_encoding(content)
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        lines = error.object[: error.start].decode(encoding, "replace").split("\n")
        where = f"line {len(lines)}, column {len(lines[-1]) + 1}"
        fault = f"byte 0x{error.object[error.start]:02x} is not {error.encoding.upper()}"
        raise InvalidInput([f"{where}: {fault}; save the text as UTF-8"]) from None


def _load(text: str, make_object: Callable[[_Pairs], Any]) -> Any:
    if not text or text.isspace():
        raise InvalidInput(["it is empty; a JSON object is expected"])
    try:
        try:
            return json.loads(text, object_pairs_hook=make_object)
        except _RepeatedKey:
            problem = next(_repeated_keys(json.loads(text, object_pairs_hook=tuple), ()))
    except json.JSONDecodeError as error:
        problem = (
            f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg.removesuffix(' at')}"
        )
    except RecursionError:
        problem = "lists and objects are nested too deeply"
    except ValueError:
        problem = "a number has thousands of digits"
    raise InvalidInput([problem])


def _load_in_bulk(text: str, read: _BulkReader) -> Any:
    """Reads the long lists of curve orders first, and then the rest, in which NaN stands for each.

    None if there is no such list.
    """
    lists: list[list[CurveOrder]] = []

    def set_aside(match: re.Match[str]) -> str:
        if (orders := read(match[2])) is None:
            return match[0]
        lists.append(orders)
        return match[1] + "NaN"

    def put_back(_: str) -> list[CurveOrder]:
        if not lists:
            raise ValueError("the text has a number of its own that is not finite")
        return lists.pop()

    rest = _LONG_ORDER_LIST.sub(set_aside, text)
    lists.reverse()
    return json.loads(rest, object_pairs_hook=_object_or_order, parse_constant=put_back) if lists else None


def _object(pairs: _Pairs) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) != len(pairs):
        raise _RepeatedKey
    return fields


def _object_or_order(pairs: _Pairs) -> dict[str, Any] | CurveOrder:
    """Packs each sound curve order as it is read: as dicts, they would take three times the memory."""
    fields = _object(pairs)
    if "side" in fields and "quantity" in fields:
        try:
            order: CurveOrder = _curve_order(fields)
        except ValidationError:
            return fields
        return order
    return fields


def _repeated_keys(value: Any, path: tuple[str | int, ...]) -> Iterator[str]:
    """`value` holds each object as a tuple of its pairs."""
    if isinstance(value, tuple):
        name = dict(value).get("id")
        for key, count in Counter(key for key, _ in value).items():
            if count > 1:
                yield f"{place(path, name if isinstance(name, str) else None)}: duplicate key {shown(key)}"
    for step, part in value if isinstance(value, tuple) else enumerate(value):
        if isinstance(part, tuple | list):
            yield from _repeated_keys(part, (*path, step))
