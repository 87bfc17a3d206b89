"""What the services with pages have in common."""

import gzip
import hashlib
from functools import cache

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from fmc_lib.errors import NotFound
from fmc_lib.pages._page import ASSETS, asset

router = APIRouter(include_in_schema=False)
_HEADERS = {"X-Content-Type-Options": "nosniff", "X-Frame-Options": "DENY", "Cache-Control": "no-cache"}


def as_page(html: str) -> Response:
    return HTMLResponse(html, headers=_HEADERS)


@cache
def _packed(name: str) -> tuple[bytes, str]:
    content = asset(name).encode()
    return gzip.compress(content, 5), f'W/"{hashlib.sha256(content).hexdigest()[:32]}"'


@router.get("/assets/{name}")
def page_asset(name: str, request: Request) -> Response:
    if name not in ASSETS:
        raise NotFound("the pages have no such file")
    packed, tag = _packed(name)
    headers = _HEADERS | {"ETag": tag, "Vary": "Accept-Encoding"}
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    if request.headers.get("if-none-match") == tag:
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(packed, media_type=kind, headers=headers | {"Content-Encoding": "gzip"})
    return Response(asset(name), media_type=kind, headers=headers)
