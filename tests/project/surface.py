"""What users may rely on, as one fact a line. Run, it adds new facts to surface.txt and removes none.

A line that says `requires` names all that a caller must give, so it holds as long as nothing more is needed.
"""

import argparse
import inspect
import os
import tempfile
from contextlib import closing, suppress
from functools import cache
from pathlib import Path
from typing import Literal, get_args, get_origin
from unittest import mock

from pydantic import BaseModel

import fmc
import fmc_schemas
from fmc._cli import main
from fmc._roles import recipe

LIST = Path(__file__).with_suffix(".txt")
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (fmc, fmc_schemas)
    for name in package.__all__
}
_PEER = {"name": "peer", "url": "http://127.0.0.1:1", "token": "p" * 16, "zones": ["A"]}
LEAST_SETTINGS = {
    "tso": {"peer_token": "p" * 16},
    "px": {"peer_token": "p" * 16, "zones": ["A"]},
    "coordinator": {"tsos": [_PEER], "exchanges": [_PEER | {"name": "other"}]},
}


def _requires(owner, names):
    return f"{owner} requires [{' '.join(sorted(names))}]"


def _shown(value):
    """A default, in words that a new optional field or another machine does not change."""
    if isinstance(value, BaseModel):
        return repr(value.model_dump(mode="json", exclude_defaults=True))
    return repr(value.as_posix() if isinstance(value, Path) else value)


def signature(owner, function, bound=False):
    required = []
    for place, parameter in enumerate(list(inspect.signature(function).parameters.values())[bound:]):
        name, kind = parameter.name, parameter.kind
        if kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{owner} takes {kind.description} arguments"
            continue
        if kind != parameter.KEYWORD_ONLY:
            yield f"{owner} parameter {name} at {place}"
        if kind != parameter.POSITIONAL_ONLY:
            yield f"{owner} parameter {name} by name"
        if parameter.default is parameter.empty:
            required.append(name)
        else:
            yield f"{owner} parameter {name} defaults to {_shown(parameter.default)}"
    yield _requires(owner, required)


def _is_message(kind):
    return inspect.isclass(kind) and issubclass(kind, BaseModel)


def _parts(annotation):
    yield annotation
    for part in get_args(annotation):
        yield from _parts(part)


@cache
def _owners():
    return {fact.partition(" ")[0] for fact in listed()}


def _goes_by(path, model):
    """A message that was promised as part of another stays so, once it has a public name too."""
    return model not in PUBLIC.values() or path in _owners()


def _fields(owner, model, within=()):
    for name, field in model.model_fields.items():
        yield f"{owner} field {name}" + (f" written {field.alias}" if field.alias else "")
        if not field.is_required():
            default = field.get_default(call_default_factory=True, validated_data={})
            yield f"{owner} field {name} defaults to {_shown(default)}"
        for part in _parts(field.annotation):
            if get_origin(part) is Literal:
                yield from (f"{owner} field {name} may be {value!r}" for value in get_args(part))
            elif _is_message(part) and part not in (*within, model) and _goes_by(f"{owner}.{name}", part):
                yield from _fields(f"{owner}.{name}", part, (*within, model))
    yield _requires(owner, [name for name, field in model.model_fields.items() if field.is_required()])


def _members(owner, kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("fmc")]
    for name in {name for base in own for name in vars(base)}:
        private = name.startswith("_") and name not in ("__init__", "__enter__", "__exit__")
        if private or name.startswith("model_"):
            continue
        yield f"{owner}.{name} exists"
        member = getattr(kind, name)
        if inspect.isroutine(member):
            bound = inspect.isfunction(inspect.getattr_static(kind, name))
            yield from signature(f"{owner}.{name}", member, bound)


def _names():
    for name, value in PUBLIC.items():
        yield f"{name} exists"
        if inspect.isfunction(value):
            yield from signature(name, value)
        elif inspect.isclass(value):
            yield from _members(name, value)
            yield from (f"{name} is a {b.__name__}" for b in value.__mro__[:-1] if b.__module__ == "builtins")
        if _is_message(value):
            yield from _fields(name, value)


def _parser_of(*words):
    with (
        mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as helped,
        mock.patch.dict(os.environ, FMC_CONFIG=""),
        suppress(SystemExit),
    ):
        main([*words, "--help"])
    return helped.call_args.args[0]


def _command(*words):
    parser, owner = _parser_of(*words), " ".join(["command fmc", *words])
    required, place = [], 0
    for action in parser._actions:
        if isinstance(action, argparse._HelpAction):
            continue
        if isinstance(action, argparse._SubParsersAction):
            for word in action.choices:
                yield from _command(*words, word)
            continue
        place += not action.option_strings
        repeats = ", repeatable" if isinstance(action, argparse._AppendAction) else ""
        for name in action.option_strings or [f"positional-{place}"]:
            yield f"{owner} {name} takes {1 if action.nargs is None else action.nargs}{repeats}"
            yield from (f"{owner} {name} may be {choice}" for choice in action.choices or ())
            if action.required:
                required.append(name)
            elif action.default is not None:
                yield f"{owner} {name} defaults to {_shown(action.default)}"
    for group in parser._mutually_exclusive_groups:
        if group.required:
            required.append("|".join(sorted(a.option_strings[0] for a in group._group_actions)))
    yield _requires(owner, required)


def _service(role, least):
    kind = recipe(role)
    yield from _fields(f"settings {role}", kind.settings)
    with tempfile.TemporaryDirectory() as folder:
        own = {"operator_token": "o" * 16, "database_url": f"sqlite:///{folder}/db", "audit": False}
        app = kind.app(kind.settings.model_validate(least | own))
        with closing(app.state.party):
            documented = app.openapi()["paths"]
    # The pages are in no OpenAPI document.
    routes = {(method, route.path_format) for route in app.routes for method in route.methods}
    for method, path in routes:
        owner, operation = f"route {role} {method} {path}", documented.get(path, {}).get(method.lower(), {})
        given = {f"{p['in']}:{p['name']}": p for p in operation.get("parameters", ()) if p["in"] != "path"}
        yield from (f"{owner} takes {name}" for name in given)
        required = [name for name, parameter in given.items() if parameter.get("required")]
        yield _requires(owner, required + ["body"] * operation.get("requestBody", {}).get("required", False))


def facts():
    services = [fact for role, least in LEAST_SETTINGS.items() for fact in _service(role, least)]
    return {*_names(), *_command(), *services}


def listed():
    return set(LIST.read_text(encoding="utf-8").splitlines())


def broken(promised, found):
    """The promised facts that no longer hold."""

    def demand(fact):
        owner, _, names = fact.partition(" requires [")
        return owner, set(names.removesuffix("]").split())

    needs = dict(demand(fact) for fact in found if " requires [" in fact)

    def asks_no_more(owner, names):
        return owner in needs and needs[owner] <= names

    return sorted(f for f in promised - found if not (" requires [" in f and asks_no_more(*demand(f))))


if __name__ == "__main__":
    LIST.touch()
    before = listed()
    after = before | facts()
    LIST.write_text("".join(f"{fact}\n" for fact in sorted(after)), encoding="utf-8")
    print(f"{len(after) - len(before)} lines added to {LIST.name}")
