"""Serves an application on a socket."""

import gc
import json
import logging
import socket
import sys
from datetime import UTC, datetime

import uvicorn
from fastapi import FastAPI

from fmc_lib.errors import CannotStart
from fmc_lib.service._party import Party
from fmc_lib.service._tls import serving_context


def listen(host: str, port: int) -> socket.socket:
    """From here on requests queue until the service is ready for them."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        raise CannotStart(f"cannot listen on {host}:{port}: {error.strerror}") from None
    # Accepted connections inherit this. Without it each small reply waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "auction": getattr(record, "auction", None),
            "message": record.getMessage().strip(),
            "traceback": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return json.dumps({key: value for key, value in line.items() if value is not None})


def start_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    for library in ("httpx", "httpcore", "alembic"):
        logging.getLogger(library).setLevel(logging.WARNING)


def serve(app: FastAPI, listener: socket.socket) -> None:
    """Returns when the process is told to stop."""
    service: Party = app.state.party
    # No request is served while the collector runs. So it takes few young objects at a time, and all but
    # never the old ones, which are mostly orders without cycles.
    gc.freeze()
    gc.set_threshold(10_000, 4, 5000)
    # A small request gives up the interpreter dozens of times, and waits this long for it beside a large one.
    sys.setswitchinterval(0.0005)
    tls = serving_context(service.settings)
    config = uvicorn.Config(
        app,
        http="httptools",
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=120,
        timeout_graceful_shutdown=10,
        ssl_context_factory=(lambda *_: tls) if tls else None,
    )
    app.state.has_socket = True
    logging.getLogger(__name__).info(
        "%s listens on port %d", service.settings.name, listener.getsockname()[1]
    )
    try:
        uvicorn.Server(config).run([listener])
    finally:
        service.close()
