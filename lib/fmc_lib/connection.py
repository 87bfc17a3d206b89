"""The calling side of every route, for peers and users alike."""

import ipaddress
import json
import ssl
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, suppress
from functools import cache
from itertools import count
from typing import Any, TypeVar
from urllib.parse import quote
from urllib.request import getproxies, proxy_bypass

import httpx
from pydantic import BaseModel, ValidationError

M = TypeVar("M", bound=BaseModel)

# Told of each message's JSON: with None when it is sent, and with the status when it is the answer.
Listener = Callable[[int | None, bytes], None]

_LARGEST_ANSWER = 2**30
# A stream that is silent for this long has missed its keep-alives.
_SILENT_SECONDS, _SECONDS_BETWEEN_STREAMS = 30.0, 0.5


class ServiceError(Exception):
    """A service refused a request, or could not be reached, in which case `status` is None."""

    # The key that a client's request went with. Sent again with it, the request takes effect only once.
    idempotency_key: str | None = None

    def __init__(self, message: str, status: int | None = None, type: str | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.type = type


def route(*segments: str) -> str:
    """The path of a route under /v1, whatever its ids hold."""
    escaped = (s.replace(".", "%2E") if s in (".", "..") else quote(s, safe="") for s in segments)
    return "/v1/" + "/".join(escaped)


@cache
def _tls(needed: bool) -> ssl.SSLContext:
    # Loading the trusted certificates takes longer than a round of the coupling.
    return httpx.create_ssl_context() if needed else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def has_proxy(url: str) -> bool:
    """Whether the environment names a proxy for this address. Loopback never has one."""
    address = httpx.URL(url)
    if _is_loopback(address.host) or not getproxies().keys() & {address.scheme, "all"}:
        return False
    return not proxy_bypass(address.netloc.decode())


def _server_sent(response: httpx.Response) -> Iterator[dict[bytes, bytes]]:
    """The fields of each whole event. httpx's own lines would also end at a separator within an id."""
    unread = b""
    with suppress(httpx.RequestError):
        for chunk in response.iter_bytes():
            *events, unread = (unread + chunk).split(b"\n\n")
            for event in events:
                yield dict(line.partition(b": ")[::2] for line in event.split(b"\n"))


class Connection:
    """Kept open, and safe to share between threads.

    A proxy can read the token of a plain HTTP call, so the proxy variables count only with `use_proxy`.
    """

    def __init__(
        self,
        name: str,
        url: str,
        token: str | None,
        timeout: float,
        transport: httpx.BaseTransport | None = None,
        tls: ssl.SSLContext | None = None,
        use_proxy: bool = False,
    ) -> None:
        address = httpx.URL(url)
        self.name, self.url = name, url.rstrip("/")
        self._headers = {"Content-Type": "application/json"}
        if token:
            self._headers["Authorization"] = f"Bearer {token}"
        self._timeout = timeout
        self._passes_proxy_by = not use_proxy and transport is None and has_proxy(url)
        self._client = httpx.Client(
            transport=transport,
            verify=tls or _tls(address.scheme == "https"),
            trust_env=use_proxy and transport is None and not _is_loopback(address.host),
            limits=httpx.Limits(keepalive_expiry=60),
        )

    def call(
        self, method: str, path: str, answer: type[M], message: BaseModel | None = None, **options: Any
    ) -> M:
        content = b"" if message is None else message.model_dump_json(exclude_none=True).encode()
        return self.send(method, path, answer, content, **options)

    def send(self, method: str, path: str, answer: type[M], content: bytes, **options: Any) -> M:
        return self._parsed(path, answer, *self.fetch(method, path, content, **options))

    def events(self, path: str, kinds: Mapping[str, type[M]]) -> Generator[M, None, None]:
        """The messages of an event stream, by the names in `kinds`. It is open when this returns.

        One that ends or breaks is opened again after its last id. If that fails, ServiceError is raised.
        """

        def follow() -> Generator[Any, None, None]:
            last_id, states = b"", dict[str, bytes]()
            for turn in count():
                with closing(self._open_stream(path, last_id)) as response:
                    if turn == 0:
                        yield None
                    for fields in _server_sent(response):
                        name, data = fields.get(b"event", b"").decode(), fields.get(b"data", b"")
                        last_id = fields.get(b"id", last_id)
                        # Each opening tells the states again, and so does the end of a problem.
                        if name in kinds and states.get(name) != data:
                            states = (
                                {name: data} if name == "problem" else states | {name: data, "problem": b""}
                            )
                            yield self._parsed(path, kinds[name], response.status_code, data)
                time.sleep(_SECONDS_BETWEEN_STREAMS)

        next(messages := follow())
        return messages

    def fetch(
        self,
        method: str,
        path: str,
        content: bytes = b"",
        *,
        timeout: float | None = None,
        headers: Mapping[str, str] | None = None,
        listener: Listener | None = None,
    ) -> tuple[int, bytes]:
        """The status and the body of an answer that is no refusal."""
        if listener:
            listener(None, content)
        seconds = timeout or self._timeout
        request = self._request(method, path, content, headers or {}, seconds)
        status, body = self._exchange(request, time.monotonic() + seconds)
        if listener:
            listener(status, body)
        if not 200 <= status < 300:
            raise self._refusal(status, body)
        return status, body

    def _request(
        self, method: str, path: str, content: bytes, headers: Mapping[str, str], seconds: float
    ) -> httpx.Request:
        return httpx.Request(
            method,
            self.url + path,
            content=content,
            headers={**self._headers, **headers},
            extensions={"timeout": httpx.Timeout(seconds).as_dict()},
        )

    def _open_stream(self, path: str, last_id: bytes) -> httpx.Response:
        headers = {"Accept": "text/event-stream"} | ({"Last-Event-ID": last_id.decode()} if last_id else {})
        try:
            response = self._client.send(
                self._request("GET", path, b"", headers, _SILENT_SECONDS), stream=True
            )
            if response.is_success and response.headers.get("content-type", "").startswith(headers["Accept"]):
                return response
            raise self._refusal(response.status_code, response.read())
        except httpx.RequestError as error:
            raise self._silence(error) from None

    def _exchange(self, request: httpx.Request, deadline: float) -> tuple[int, bytes]:
        """An answer that trickles, or never ends, counts as none."""
        try:
            with closing(self._client.send(request, stream=True)) as response:
                chunks, size = list[bytes](), 0
                for chunk in response.iter_bytes():
                    size += len(chunk)
                    if size > _LARGEST_ANSWER or (chunks and time.monotonic() > deadline):
                        raise httpx.ReadTimeout("its answer does not end")
                    chunks.append(chunk)
                return response.status_code, b"".join(chunks)
        except httpx.RequestError as error:
            raise self._silence(error) from None

    def _parsed(self, path: str, answer: type[M], status: int, body: bytes) -> M:
        try:
            return answer.model_validate_json(body)
        except ValidationError as error:
            fault = error.errors()[0]
            where = ".".join(map(str, fault["loc"]))
            raise ServiceError(
                f"{self.name} sent a malformed answer to {path}: {where}: {fault['msg']}", status
            ) from None

    def _silence(self, error: httpx.RequestError) -> ServiceError:
        advice = "; it was called directly, as use_proxy is off" * self._passes_proxy_by
        return ServiceError(f"{self.name} does not answer: {str(error) or type(error).__name__}{advice}")

    def _refusal(self, status: int, body: bytes) -> ServiceError:
        try:
            problem = json.loads(body)
            detail, kind = str(problem["detail"]), str(problem["type"])
        except (ValueError, KeyError, TypeError, RecursionError):
            detail, kind = f"{status} {httpx.codes.get_reason_phrase(status)}", None
        return ServiceError(f"{self.name}: {detail}", status, kind)

    def find(self, path: str, answer: type[M]) -> M | None:
        """Returns None if the peer does not know the thing, or is of a release without the route."""
        try:
            return self.call("GET", path, answer)
        except ServiceError as error:
            if error.status in (404, 405):
                return None
            raise

    def close(self) -> None:
        self._client.close()


# Gives a party's standing connection, by the peer's name, its URL, the token and the seconds to wait.
Connect = Callable[[str, str, str | None, float], Connection]
