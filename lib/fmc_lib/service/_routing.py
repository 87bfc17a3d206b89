"""What routes are written with: typed callers, ids in paths, and messages in and out."""

import asyncio
import gc
import re
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack
from datetime import datetime
from difflib import get_close_matches
from functools import partial
from hmac import compare_digest
from tempfile import SpooledTemporaryFile
from typing import Annotated, Any, Final, Literal, TypeVar, get_args
from urllib.parse import unquote

from fastapi import Depends, Header, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.dependencies.models import Dependant
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import AfterValidator, AwareDatetime, BaseModel, ValidationError

from fmc_lib.errors import Forbidden, Invalid, TooLarge, Unauthenticated
from fmc_lib.files import GZIP, Hints, Source, listed
from fmc_lib.order_lists import sound_orders
from fmc_lib.service._audit import call_id
from fmc_lib.service._party import Party
from fmc_lib.service._tokens import Caller
from fmc_schemas.base import LONGEST_TEXT
from fmc_schemas.faults import refuse, shown
from fmc_schemas.operations import CallerRole
from fmc_schemas.parsing import no_garbage_collection, parse_message, validated

M = TypeVar("M", bound=BaseModel)
T = TypeVar("T")

# Parsing or auditing this much takes less than handing it to a thread.
_QUICK_BYTES, _QUICK_AUDIT_BYTES = 10_000, 500_000
_HUGE_BYTES = 5 * 2**20
# What a request's effect depends on, besides its target and its body.
_AUDITED_HEADERS = {
    "content_type": "content-type",
    "idempotency_key": "idempotency-key",
    "coupling": "fmc-coupling",
}


def _unescaped(text: str) -> str:
    """Paths reach the routes still escaped, so that an id may hold a slash."""
    text = unquote(text)
    if "\0" in text or len(text) > LONGEST_TEXT:
        raise Invalid([f"an id in the path holds a NUL, or more than {LONGEST_TEXT} characters"])
    return text


def path_id(name: str) -> tuple[Any, Any]:
    return Path(alias=name), AfterValidator(_unescaped)


AuctionId = Annotated[str, *path_id("auction")]
ZoneId = Annotated[str, *path_id("zone")]


async def party(request: Request) -> Party:
    found: Party = request.app.state.party
    return found


_Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


class CaseLoader(Caller):
    """An operator that enters part of a case file, and says so with `?as_case=true`."""


async def _caller(service: Party, credentials: _Credentials, roles: tuple[CallerRole, ...]) -> Caller:
    if credentials is None:
        raise Unauthenticated("this route needs the header 'Authorization: Bearer TOKEN'")
    token = credentials.credentials
    caller = service.tokens.recognised(token) or await run_in_threadpool(service.tokens.holder, token)
    if caller is None:
        raise Unauthenticated("this service does not know the token")
    if caller.role not in roles:
        raise Forbidden(f"this route is for the role {' or '.join(roles)}, not {caller.role}")
    return caller


def _allow(*roles: CallerRole) -> Any:
    async def identify(request: Request, credentials: _Credentials) -> AsyncIterator[Caller]:
        replayed: Caller | None = request.scope.get(
            "fmc.replayed"
        )  # Admitted and audited when it first came.
        service = await party(request)
        caller = replayed or await _caller(service, credentials, roles)
        if caller.role == "operator" and request.query_params.get("as_case") == "true":
            caller = CaseLoader(caller.role, caller.name)
        with ExitStack() as until_answered:
            if caller.role == "participant" and not replayed:
                service.rate.admit(caller.name)
                size = int(request.headers.get("content-length", 0)) / service.settings.max_body_bytes
                until_answered.enter_context(service.rate.occupying(caller.name, min(size, 1)))
                request.scope["fmc.lane"] = service.rate.lanes[caller.name]
            if request.method != "GET" and not replayed:
                await _read_body(request)
                gate = None if caller.role == "peer" else unquote(request.path_params.get("auction", ""))
                came = until_answered.enter_context(service.auctions.arrivals.serving(gate))
                await _audit(request, service, caller, came.time)
            if request.method != "GET":
                await _claim_key(request, service, caller)
            yield caller

    return Depends(identify)


async def in_lane(request: Request, work: Callable[[], T]) -> T:
    """Does long work in a thread, after any other for the same participant."""
    async with request.scope.get("fmc.lane") or asyncio.Lock():
        return await run_in_threadpool(work)


OPERATOR = _allow("operator")
PEER = _allow("peer")
Trader = Annotated[Caller, _allow("operator", "participant")]


async def _whose(
    caller: Trader,
    participant: Annotated[str | None, Query(pattern=r"^[^\x00]+$", description="For the operator")] = None,
) -> str | None:
    caller.require_acts_for({participant} if participant else set())
    return caller.participant or participant


async def _read_zones(request: Request, credentials: _Credentials) -> set[str]:
    service, given = await party(request), credentials.credentials.encode() if credentials else b""
    readers = (
        r
        for r in service.settings.position_readers
        if compare_digest(r.token.get_secret_value().encode(), given)
    )
    if zones := {zone for reader in readers for zone in reader.zones}:
        return zones
    await _caller(service, credentials, get_args(CallerRole))
    raise Forbidden("this route is for a TSO that the setting position_readers names")


# The participant that a request is about; None if the operator asks about all.
Whose = Annotated[str | None, Depends(_whose)]
ReadZones = Annotated[set[str], Depends(_read_zones)]
_ATTEMPT = Header(
    alias="Fmc-Attempt", ge=1, le=10**9, description="The coordinator's try at agreeing on this"
)
Attempt = Annotated[int, _ATTEMPT]
OptionalAttempt = Annotated[int | None, _ATTEMPT]


async def _audit(request: Request, service: Party, caller: Caller, arrived: float) -> None:
    """Keeps a request that may change something, before it does."""
    content, auction_id = await _read_body(request), request.path_params.get("auction")
    if auction_id is not None:
        auction_id = _unescaped(auction_id)
        # A participant must not be able to make a file for every name that it can think of.
        if caller.role == "participant" and not service.auctions.knows(auction_id):
            auction_id = None
    query = request.scope["query_string"].decode(errors="replace")
    terms = {"method": request.method, "route": request.scope["path"], "query": query or None}
    terms |= {"attempt": request.headers.get("fmc-attempt"), "call": call_id()}
    terms |= {term: request.headers.get(header) for term, header in _AUDITED_HEADERS.items()}
    record = partial(service.audit.record, auction_id, caller.name, service.settings.name, content)
    record = partial(record, role=caller.role, arrived=arrived, **terms)
    if len(content) < _QUICK_AUDIT_BYTES:
        record()
    else:
        await in_lane(request, record)
        await run_in_threadpool(service.audit.flush)
    await service.audit.flush_soon()
    request.scope["fmc.audited"] = auction_id, caller, terms


async def _read_body(request: Request) -> bytes:
    if "fmc.body" not in request.scope:
        limit = (await party(request)).settings.max_body_bytes
        refusal = TooLarge(f"the body is larger than the limit of {limit:,} bytes")
        if int(request.headers.get("content-length", 0)) > limit:
            raise refusal
        # A body that states no length waits on disk, until it is known to be within the limit.
        with SpooledTemporaryFile(limit + 1 if "content-length" in request.headers else 2**20) as spool:
            async for chunk in request.stream():
                if spool.tell() + len(chunk) > limit:
                    raise refusal
                spool.write(chunk)
            spool.seek(0)
            request.scope["fmc.body"] = spool.read()
    content: bytes = request.scope["fmc.body"]
    return content


async def _claim_key(request: Request, service: Party, caller: Caller) -> None:
    """An issued token must not be kept, so its route takes no key."""
    scope, key = request.scope, request.headers.get("idempotency-key")
    if key is not None and "fmc.claim" not in scope and scope["path"] != "/v1/tokens":
        target = "?".join(filter(None, [scope["path"], scope["query_string"].decode("latin-1")]))
        asked = f"{request.method} {target} ".encode() + await _read_body(request)
        scope["fmc.claim"] = await service.receipts.claim(caller, key, asked)


def _plausible(moment: datetime | None) -> datetime | None:
    if moment and not 1971 <= moment.year <= 2999:
        raise ValueError("the year must be from 1971 to 2999")
    return moment


ClosesAt = Annotated[
    AwareDatetime | None,
    Query(description="When the gate closes and the run starts; absent: when it is run"),
    AfterValidator(_plausible),
]


async def _parsed(request: Request, model: type[M], content: bytes) -> M:
    if len(content) < _QUICK_BYTES:
        return parse_message(model, content or b"{}")
    return await in_lane(request, partial(_parse_large, model, content))


def _parse_large(model: type[M], content: bytes) -> M:
    with no_garbage_collection():
        message = parse_message(model, content, in_bulk=sound_orders)
        if len(content) > _HUGE_BYTES:
            # This makes all objects old at once. The collector would hold up everyone while it scans the new
            # ones.
            gc.freeze()
            gc.unfreeze()
    return message


def body(model: type[M]) -> Any:
    """A body that a person may have written. Name it after the caller, so that it is read only for them."""

    async def read(request: Request) -> M:
        return await _parsed(request, model, await _read_body(request))

    return Depends(read)


def peer_body(model: type[M]) -> Any:
    """A body that another service wrote, parsed and validated in one pass."""

    async def read(request: Request) -> M:
        content = await _read_body(request)
        try:
            return model.model_validate_json(content, by_name=False)
        except ValidationError:
            return parse_message(model, content)  # It says what is wrong in plain words.

    return Depends(read)


def _known_parameters(dependant: Dependant) -> set[str]:
    own = {parameter.alias for parameter in dependant.query_params}
    return own.union(*map(_known_parameters, dependant.dependencies))


def _hints(request: Request) -> tuple[Hints, list[str]]:
    """With the parameters that mean nothing here. A misspelt one would have the file read in another way than
    was meant, and is refused; any other may be a proxy's or a program's own."""
    query = request.query_params
    known = {*_known_parameters(request.scope["route"].dependant), *Hints.model_fields, "as_case"}
    unknown = [name for name in query if name not in known]
    refuse(
        f"the query parameter {shown(name)} is unknown; is {shown(meant)} meant?"
        for name in unknown
        for meant in get_close_matches(name[:100].lower(), known, 1, 0.75)
    )
    twice = (name for name in Hints.model_fields if name != "column" and len({*query.getlist(name)}) > 1)
    refuse(f"the query parameter {shown(name)} is given twice" for name in twice)
    return validated(Hints, {**query, "column": query.getlist("column")}), unknown


async def _upload(request: Request) -> Source:
    hints, unknown = _hints(request)
    source = await in_lane(request, partial(Source, "the upload", await _read_body(request), hints))
    if unknown:
        source.note(f"left out: the query parameters {listed(unknown)}")
    return source


def body_or_file(model: type[M], foreign: bytes | None = None) -> Any:
    """The message, or a Source if the body is a file. `foreign` finds JSON that is a file too."""

    async def read(request: Request) -> M | Source:
        content = await _read_body(request)
        if content.startswith(GZIP):
            return await _upload(request)
        start = Source("", content).beginning()
        is_json = start[:1] in "{[" or "json" in request.headers.get("content-type", "")
        if is_json and not (foreign and re.search(foreign, start.encode())):
            if request.query_params:
                _hints(request)
            return await _parsed(request, model, content)
        return await _upload(request)

    return Depends(read)


# A body that is a file, as it was saved.
Upload = Annotated[Source, Depends(_upload)]
FILE: Final = "file"


def reply(message: BaseModel | str, status: int = 200) -> Response:
    """Sends a message, or one that was stored as JSON."""
    content = message if isinstance(message, str) else message.model_dump_json(exclude_none=True)
    return Response(content, status, media_type="application/json")


# Routes parse and write their own JSON for speed, so FastAPI does not see their models.
DOCUMENTED: dict[str, type[BaseModel]] = {}


def documented(
    takes: type[BaseModel] | Literal["file"] | None, gives: type[BaseModel], status: int = 200
) -> dict[str, Any]:
    """A route's arguments that put its messages in the OpenAPI document."""

    def content(model: type[BaseModel]) -> dict[str, Any]:
        DOCUMENTED[model.__name__] = model
        return {"content": {"application/json": {"x-message": model.__name__}}}

    extra: dict[str, Any] = {"responses": {str(status): content(gives)}}
    if isinstance(takes, str):
        binary = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
        extra["requestBody"] = {"required": True, "content": binary}
    elif takes:
        required = any(field.is_required() for field in takes.model_fields.values())
        extra["requestBody"] = {"required": required, **content(takes)}
    return {"status_code": status, "openapi_extra": extra}


def keyed(documented: dict[str, Any]) -> dict[str, Any]:
    """Adds to a route's entry the Idempotency-Key that its client always sends."""
    key = {"name": "Idempotency-Key", "in": "header", "schema": {"type": "string"}}
    documented["openapi_extra"].setdefault("parameters", []).append(key)
    return documented


def or_a_file(documented: dict[str, Any]) -> dict[str, Any]:
    """Adds to a route's entry that its body may be a file, and the query that then says how to read it."""
    extra = documented["openapi_extra"]
    extra["requestBody"]["content"]["application/octet-stream"] = {
        "schema": {"type": "string", "format": "binary"}
    }
    hints = Hints.model_json_schema()["properties"]
    extra["parameters"] = [
        {"name": name, "in": "query", "schema": schema} for name, schema in hints.items() if name != "day"
    ]
    return documented
