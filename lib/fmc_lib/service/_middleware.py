"""What happens to every request on its way in, and to its answer on the way out."""

import logging
import time
from contextlib import suppress
from urllib.parse import quote, unquote_to_bytes

from fastapi.concurrency import run_in_threadpool
from prometheus_client import Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fmc_lib.errors import DiskFull
from fmc_lib.service._party import Party
from fmc_lib.service._receipts import Claim, forget_claim
from fmc_lib.storage import UNAVAILABLE

_log = logging.getLogger(__name__)


class EscapedPaths:
    """Routes on the escaped path, as servers decode %2F into a slash that would split an id in two."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            segments = scope["raw_path"].partition(b"?")[0].split(b"/")
            scope["path"] = "/".join(quote(unquote_to_bytes(segment), safe="") for segment in segments)
        await self.app(scope, receive, send)


class Observed:
    """Times each request. Before an answer is sent, it goes to its receipt and to the audit log."""

    def __init__(self, app: ASGIApp, service: Party) -> None:
        self.app, self._service = app, service
        self._seconds = Histogram(
            "fmc_request_seconds", "Time to answer a request", ["route", "status"], registry=service.metrics
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, start = time.perf_counter(), dict[str, int](status=500)

        async def observe(message: Message) -> None:
            nonlocal start
            audited = "fmc.audited" in scope
            if (
                message["type"] == "http.response.body"
                and (claim := scope.get("fmc.claim"))
                and not claim.is_kept
            ):
                await self._keep_receipt(scope, claim, start["status"], message.get("body", b""))
            if message["type"] == "http.response.start":
                start = dict(message)
                if audited:
                    return
            elif audited:
                self._record(scope, start["status"], message.get("body", b""))
                with suppress(DiskFull):  # It has taken effect, so the caller must hear. The entry waits.
                    await self._service.audit.flush_soon()
                await send(start)
            await send(message)

        forget_claim()
        try:
            await self.app(scope, receive, observe)
        finally:
            if claim := scope.get("fmc.claim"):
                claim.turn.release()
            if route := scope.get("route"):
                label = f"{scope['method']} {route.path}"
                self._seconds.labels(label, start["status"]).observe(time.perf_counter() - started)

    async def _keep_receipt(self, scope: Scope, claim: Claim, status: int, body: bytes) -> None:
        """A refusal, a dry run and a pending order have another status than the route's, and get none."""
        if status == (scope["route"].status_code or 200):
            try:
                await run_in_threadpool(self._service.receipts.keep, claim, body.decode())
            except UNAVAILABLE as error:  # It has taken effect, so the caller must hear.
                _log.warning("a receipt cannot be stored: %s", getattr(error, "orig", error))

    def _record(self, scope: Scope, status: int, body: bytes) -> None:
        auction_id, caller, terms = scope.pop("fmc.audited")
        secret = scope["path"] == "/v1/tokens" and status < 300
        name = self._service.settings.name
        self._service.audit.record(
            auction_id, name, caller.name, b"" if secret else body, status=status, **terms
        )
        level = logging.INFO if status >= 400 or caller.role == "operator" else logging.DEBUG
        request = f"{scope['method']} {scope['route'].path}"
        _log.log(level, "%s by %r: %d", request, caller.name, status, extra={"auction": auction_id})
