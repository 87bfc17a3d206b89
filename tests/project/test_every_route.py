"""Every route has a method in its typed client, and is named in the docs.

The clients leave out what only a peer may call. Those routes are the steps of a protocol that the services
speak among themselves, and a step that is taken out of turn can spoil a run.
"""

import inspect
import re
import types
import typing
from collections import abc, defaultdict
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import cache

import httpx
import pytest
from markets import ROOT
from pydantic import BaseModel
from routes import ROLES, for_peers, operations

import fmc
from fmc_lib.files import Hints

CLIENTS = {"tso": fmc.TsoClient, "px": fmc.ExchangeClient, "coordinator": fmc.CoordinatorClient}
NOW = datetime(2026, 3, 2, tzinfo=UTC)
SAMPLES = {str: "x", bytes: b"x", bool: True, int: 1, float: 1.0, Decimal: Decimal(1)}
SAMPLES |= {datetime: NOW, date: NOW.date()}


def sample(kind):
    """Some value of a type, which sets any option that it is given to."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Annotated, typing.Union, types.UnionType):
        return sample(parts[0])
    if origin is typing.Literal:
        return parts[0]
    if origin in (dict, abc.Mapping):
        return {}
    if origin is abc.Callable:
        return lambda *_: None
    if origin:
        return [sample(parts[0])] if parts[0] in SAMPLES else []
    if issubclass(kind, BaseModel):
        needed = {name: field for name, field in kind.model_fields.items() if field.is_required()}
        return kind.model_construct(**{name: sample(field.annotation) for name, field in needed.items()})
    assert kind in SAMPLES, f"add a value of {kind} to SAMPLES"
    return SAMPLES[kind]


def first_request(role, name, with_options):
    sent = []
    transport = httpx.MockTransport(lambda request: sent.append(request) or httpx.Response(503))
    method = getattr(CLIENTS[role]("http://service.invalid", transport=transport), name)
    kinds = typing.get_type_hints(method)
    parameters = inspect.signature(method).parameters.values()
    arguments = {p.name: sample(kinds[p.name]) for p in parameters if with_options or p.default is p.empty}
    if "hints" in arguments:
        arguments["hints"] = dict.fromkeys(Hints.model_fields.keys() - {"day"}, "x")  # The auction says it.
    with suppress(fmc.ServiceError):
        method(**arguments)
    assert sent, f"{CLIENTS[role].__name__}.{name} sends nothing"
    return sent[0]


def route_of(role, request):
    for method, path in sorted(operations(role), key=lambda route: route[1].count("{")):
        if method == request.method and re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", path), request.url.path):
            return method, path
    raise AssertionError(f"the client calls {request.method} {request.url.path}, which is no route of {role}")


@cache
def calls(role):
    """By route: each method that calls it, with its plainest request and its request with every option."""
    found = defaultdict(list)
    for name, _ in inspect.getmembers(CLIENTS[role], inspect.isfunction):
        if not name.startswith("_") and name != "close":
            plain, full = first_request(role, name, False), first_request(role, name, True)
            found[route_of(role, full)].append((name, plain, full))
    return found


def gaps(operation, callers):
    if not callers:
        yield "add a method that calls it"
        return
    taken = {(parameter["in"], parameter["name"]) for parameter in operation.get("parameters", ())}
    sent = {("query", name) for _, _, full in callers for name in full.url.params}
    if unsent := sorted(name for place, name in taken - sent if place == "query"):
        yield f"give {callers[0][0]} arguments that it sends with `query(...)`: {', '.join(unsent)}"
    for _, name in sorted(sent - taken):
        yield f"the client sends ?{name}=, which the route does not take"
    if ("header", "Idempotency-Key") in taken:
        for name, plain, full in callers:
            if not plain.headers.get("Idempotency-Key") or full.headers.get("Idempotency-Key") != "x":
                yield f"give {name} the argument `idempotency_key`, and send it with `self._once`"


@pytest.mark.parametrize("role", ROLES)
def test_the_client_reaches_every_route_with_its_parameters_and_its_key(role):
    missing = [
        f"{' '.join(route)}: {gap}"
        for route, operation in operations(role).items()
        if route not in for_peers(role)
        for gap in gaps(operation, calls(role)[route])
    ]
    assert not missing, "\n".join(
        [f"{CLIENTS[role].__name__}, in its market's file of fmc/_clients:", *missing]
    )


@cache
def documented():
    """The paths that the docs name in code spans, each with the methods of its table cell or line."""
    found = set()
    for page in (ROOT / "docs").glob("*.md"):
        text = page.read_text(encoding="utf-8")
        short = {"…": "/v1/auctions/{auction}"} | dict(re.findall(r"`([A-Z]+|…)` is `(/[^`]+)`", text))
        for cell in re.split(r"[|\n]", text):
            methods = re.findall(r"`(GET|PUT|POST|DELETE|PATCH)\b", cell) or ["GET"]
            for span in re.findall(r"`(?:(?:GET|PUT|POST|DELETE|PATCH) )?([^` ?]+)[^`]*`", cell):
                first, slash, rest = span.partition("/")
                found |= {(method, blanked(short.get(first, first) + slash + rest)) for method in methods}
    return found


def blanked(path):
    return re.sub(r"\{\w+\}", "{}", path)


@pytest.mark.parametrize("role", ROLES)
def test_the_docs_name_every_route(role):
    missing = [
        f"`{method} {path}`"
        for method, path in operations(role)
        if (method, blanked(path)) not in documented()
    ]
    assert not missing, "\n".join(["add to a table of docs/rest.md, or of its market's page:", *missing])
