"""An HTTP relay on loopback, through which a test can lose, repeat, delay or alter messages."""

import threading
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import urlsplit

Reply = tuple[int, bytes]


@dataclass(frozen=True)
class Message:
    peer: str
    target: str
    method: str
    path: str
    headers: dict[str, str]
    body: bytes

    @property
    def step(self) -> str:
        return self.path.rpartition("/")[2]

    def deliver(self) -> Reply | None:
        """None if the peer is down."""
        with (
            suppress(OSError, HTTPException),
            closing(HTTPConnection(urlsplit(self.target).netloc, timeout=60)) as line,
        ):
            line.request(self.method, self.path, self.body, self.headers)
            answer = line.getresponse()
            return answer.status, answer.read()
        return None


# Decides what the sender hears; None breaks the connection.
Carrier = Callable[[Message], Reply | None]


class Relay:
    def __init__(self, peer: str, target: str, carry: Carrier) -> None:
        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def relay(self) -> None:
                body = self.rfile.read(length := int(self.headers.get("content-length", 0)))
                message = Message(peer, target, self.command, self.path, dict(self.headers), body)
                reply = carry(message) if len(body) == length else None
                self.close_connection = reply is None
                if reply:
                    self.send_response(reply[0])
                    self.send_header("Content-Length", str(len(reply[1])))
                    self.end_headers()
                    self.wfile.write(reply[1])

            def handle(self) -> None:
                with suppress(ConnectionError):
                    super().handle()

            def log_message(self, *_: Any) -> None:
                """Keeps quiet."""

            do_GET = do_POST = do_PUT = do_DELETE = relay

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
