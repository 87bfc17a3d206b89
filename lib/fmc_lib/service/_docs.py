"""`/docs`: Swagger UI, from the service's own files. Addresses are relative, to work under a prefix."""

from importlib.resources import files
from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse, HTMLResponse

router = APIRouter(include_in_schema=False)

_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data: blob:; base-uri 'none'; frame-ancestors 'none'"
)
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Routes · Flowcouple</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="docs/swagger-ui.css">
<div id="routes"></div>
<script src="docs/swagger-ui-bundle.js"></script>
<script src="docs/start.js"></script>
</html>
"""
# A proxy need not tell the service its prefix, so "Try it out" takes it from the page's own address.
_START = """fetch("openapi.json").then((answer) => answer.json()).then((spec) => {
  spec.servers = [{ url: new URL(".", location.href).href.slice(0, -1) }];
  SwaggerUIBundle({ spec, dom_id: "#routes", deepLinking: true, validatorUrl: null });
});
"""


@router.api_route("/docs", methods=["GET", "HEAD"])
def page() -> Response:
    return HTMLResponse(_PAGE, headers={"Content-Security-Policy": _POLICY})


@router.api_route("/docs/oauth2-redirect", methods=["GET", "HEAD"])
def redirect() -> Response:
    """Tokens are typed in, so this only leads back."""
    return HTMLResponse('<!doctype html><title>Flowcouple</title><a href="../docs">Routes</a>')


@router.get("/docs/start.js")
def start() -> Response:
    return Response(_START, media_type="text/javascript")


@router.get("/docs/{name}")
def swagger_file(name: Literal["swagger-ui.css", "swagger-ui-bundle.js"]) -> Response:
    return FileResponse(str(files("fastapi_offline") / "static" / name))
