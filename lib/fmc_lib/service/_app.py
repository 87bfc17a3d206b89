"""Builds a service's web application around its routes."""

import logging
from functools import cache
from http import HTTPStatus
from importlib.metadata import version
from typing import Any

import sqlalchemy as sa
from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.openapi.utils import get_openapi
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from fmc_lib.errors import Invalid, Refusal, problem
from fmc_lib.service import _common_routes, _docs
from fmc_lib.service._middleware import EscapedPaths, Observed
from fmc_lib.service._openapi import complete
from fmc_lib.service._party import Party
from fmc_lib.service._receipts import AnsweredBefore
from fmc_lib.storage import UNAVAILABLE, is_past_a_limit
from fmc_schemas import InvalidInput
from fmc_schemas.operations import Problem

_log = logging.getLogger(__name__)
_REFUSED = (Refusal, InvalidInput, HTTPException, RequestValidationError, ClientDisconnect)
_EXPECTED = (*_REFUSED, OSError, *UNAVAILABLE)


def create_app(service: Party, router: APIRouter) -> FastAPI:
    # Routes are shared rather than included, which would analyse each again in every process.
    app = FastAPI(
        title=f"Flowcouple {service.role}",
        routes=[*router.routes, *_common_routes.router.routes, *_docs.router.routes],
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.party, app.state.has_socket = service, False
    app.add_middleware(Observed, service=service)
    app.add_middleware(EscapedPaths)
    for kind in (*_EXPECTED, Exception):
        app.add_exception_handler(kind, _explain)

    app.add_exception_handler(AnsweredBefore, _answer_again)

    @cache
    def openapi() -> dict[str, Any]:
        return complete(get_openapi(title=app.title, version=version("flowcouple"), routes=app.routes))

    app.openapi = openapi  # type: ignore[method-assign]
    return app


def _as_problem(error: Exception) -> Problem:
    match error:
        case Refusal():
            return error.as_problem()
        case InvalidInput():
            return Invalid(error.problems).as_problem()
        case RequestValidationError():
            return Invalid([f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors()]).as_problem()
        case HTTPException():
            code = HTTPStatus(error.status_code).phrase.lower().replace(" ", "-")
            return problem(error.status_code, code, error.detail)
        case ClientDisconnect():
            return problem(400, "bad-request", "the body was cut short")
        case OSError():
            _log.error("a request failed: %s", error)
            return problem(
                503, "unavailable", "the service cannot write to its disk; nothing was stored; try again"
            )
        case sa.exc.OperationalError() if is_past_a_limit(error):
            return Invalid(["an id is too long for the database"]).as_problem()
    if isinstance(error, UNAVAILABLE):
        return problem(503, "unavailable", "the service's database does not answer; try again")
    return problem(500, "internal-error", "the service failed; its log has the cause")


async def _explain(_: Request, error: Exception) -> Response:
    details = _as_problem(error)
    content = details.model_dump_json(exclude_none=True)
    return Response(content, details.status, getattr(error, "headers", None), "application/problem+json")


async def _answer_again(request: Request, receipt: Exception) -> Response:
    return Response(str(receipt), request.scope["route"].status_code or 200, media_type="application/json")
