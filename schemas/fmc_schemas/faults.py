"""Bad input, and how its faults are put into words: the place, the id concerned and the broken limit."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

MOST_PROBLEMS = 50

# The branches of a "number or list" field. They show in pydantic's locations but are no place in a file.
ONE_NUMBER, ONE_PER_PERIOD = "<number>", "<list>"

_WORDING = {
    "missing": "this field is required",
    "extra_forbidden": "unknown field",
    "unexpected_keyword_argument": "unknown field",
    "too_short": "must hold at least {min_length}, not {actual_length}",
    "too_long": "must not hold more than {max_length}",
    "string_too_short": "must not be empty",
    "string_too_long": "must not be longer than {max_length} characters",
    "string_pattern_mismatch": "{found} must not hold a NUL character",
    "string_unicode": "{found} is not valid Unicode",
    "string_type": "must be text in quotes, not {found}",
    "float_type": "must be a finite number, not {found}",
    "finite_number": "must be a finite number, not {found}",
    "int_from_float": "must be a whole number, not {found}",
    "int_parsing_size": "{found} is too large",
    "bool_type": "must be true or false, not {found}",
    "list_type": "must be a list, not {found}",
    "dict_type": "must be an object, not {found}",
    "model_type": "must be an object, not {found}",
    "dataclass_type": "must be an object, not {found}",
    "literal_error": "must be {expected}, not {found}",
    "greater_than": "must be above {gt}, not {found}",
    "greater_than_equal": "must be at least {ge}, not {found}",
    "less_than": "must be below {lt}, not {found}",
    "less_than_equal": "must be at most {le}, not {found}",
    "value_error": "{error}",
}


class InvalidInput(ValueError):
    """Input that is refused. `problems` holds one sentence for each fault found."""

    def __init__(self, problems: Iterable[str]) -> None:
        self.problems: list[str] = [problems] if isinstance(problems, str) else list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)


def refuse(problems: Iterable[str]) -> None:
    """Raises if there is any problem. It stops looking once it has enough to tell."""
    if found := _first(problems):
        raise InvalidInput(found)


def _first(problems: Iterable[str]) -> list[str]:
    found = list(islice(problems, MOST_PROBLEMS + 1))
    if len(found) > MOST_PROBLEMS:
        found[-1] = "there are more faults than these"
    return found


def shown(value: object) -> str:
    """A value from the input, short and safe to print."""
    if isinstance(value, str):
        return repr(value if len(value) <= 200 else value[:200] + "...")
    if isinstance(value, int) and abs(value) >= 10**30:
        return "a number of more than 30 digits"
    if value is None or isinstance(value, int | float):
        return json.dumps(value).removesuffix(".0")
    return "a list" if isinstance(value, list) else "an object"


def place(path: Iterable[str | int], name: str | None = None) -> str:
    """Such as `books.A.curve_orders[3].price (id 'o7')`. Positions in lists count from 0."""
    text = ""
    for step in path:
        if isinstance(step, int):
            text += f"[{step}]"
        elif 0 < len(step) <= 200 and step.isprintable() and not any(mark in step for mark in " .["):
            text += f".{step}"
        else:
            text += f"[{shown(step)}]"
    text = text.removeprefix(".") or "the top level"
    return text if name is None else f"{text} (id {shown(name)})"


def describe(validation_errors: Iterable[Mapping[str, Any]], data: object) -> list[str]:
    """Words pydantic's errors. `data` is what was validated; the ids are looked up in it."""
    return _first(problem for error in validation_errors for problem in _problems(error, data))


def _problems(error: Mapping[str, Any], data: object) -> Iterator[str]:
    context = error.get("ctx", {})
    if isinstance(cause := context.get("error"), InvalidInput):
        yield from cause.problems
        return
    path = [step for step in error["loc"] if step not in (ONE_NUMBER, ONE_PER_PERIOD, "[key]")]
    terms = {key: shown(term) if isinstance(term, float) else term for key, term in context.items()}
    wording = _WORDING.get(error["type"])
    fault = wording.format(found=shown(error.get("input")), **terms) if wording else error["msg"]
    yield f"{place(path, _innermost_id(path, data))}: {fault}"


def _innermost_id(path: Sequence[str | int], data: Any) -> str | None:
    name = None
    for step in path:
        try:
            data = data[step]
        except (LookupError, TypeError):
            break
        if isinstance(data, dict) and isinstance(data.get("id"), str):
            name = data["id"]
    return name
