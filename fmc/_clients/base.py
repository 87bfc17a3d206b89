"""The connection that the calls of all markets share, and how they put a request together."""

import logging
import ssl
import uuid
from collections.abc import Mapping
from datetime import date
from typing import ClassVar, Literal, Self
from urllib.parse import quote, urlencode

import httpx
from pydantic import BaseModel

from fmc_lib.connection import Connection, M, ServiceError, has_proxy
from fmc_schemas import Auction, Book

Form = Literal["csv", "xlsx", "xml"]
# How to read a file that is sent, as in {"decimal": ",", "time_zone": "UTC"}.
Hints = Mapping[str, object]

_MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "xml": "application/xml",
}
_log = logging.getLogger(__name__)


def query(hints: Hints | None = None, /, **parameters: object) -> str:
    """What follows a path. None and False are left out, as they are the routes' defaults."""
    given = {
        name: "true" if value is True else value.isoformat() if isinstance(value, date) else value
        for name, value in {**(hints or {}), **parameters}.items()
        if value is not None and value is not False
    }
    text = urlencode(given, doseq=True)
    return f"?{text}" if text else ""


def content_type(message: BaseModel | bytes) -> dict[str, str]:
    return {"Content-Type": "application/octet-stream"} if message and isinstance(message, bytes) else {}


def as_written(message: BaseModel | bytes) -> bytes:
    """Without the defaults that its author left out, so that it is published as it was given."""
    if isinstance(message, bytes):
        return message
    if isinstance(message, Book):
        # A list that began empty counts as left out, whatever was appended to it since.
        message = Book.model_construct(**dict(message))
    return message.model_dump_json(exclude_unset=True, exclude_none=True).encode()


def terms_of(auction: Auction) -> Auction:
    """Only what every party may know, even if `auction` is a whole case."""
    return Auction.model_construct(**{name: getattr(auction, name) for name in Auction.model_fields})


class Client:
    _party: ClassVar[str]

    def __init__(
        self,
        url: str,
        token: str | None = None,
        *,
        timeout: float = 120.0,
        transport: httpx.BaseTransport | None = None,
        tls: ssl.SSLContext | None = None,
        use_proxy: bool | None = None,
    ) -> None:
        """Without `use_proxy`, proxy variables are followed, with a warning where that shows the token."""
        name = f"{self._party} at {url}"
        readable = token and transport is None and httpx.URL(url).scheme == "http"
        if use_proxy is None and readable and has_proxy(url):
            _log.warning("a proxy can read the token for %s: use https, NO_PROXY or use_proxy=False", name)
        self._connection = Connection(name, url, token, timeout, transport, tls, use_proxy is not False)

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _once(
        self, method: str, path: str, answer: type[M], message: BaseModel | bytes, key: str | None
    ) -> M:
        """Sends an Idempotency-Key: the caller's, or else a fresh one, which a failure hands back."""
        key = key or uuid.uuid4().hex
        # A header holds only ASCII, and a key may be any text.
        sent = key if key.isascii() and key.isprintable() and key == key.strip() else quote(key)
        headers = content_type(message) | {"Idempotency-Key": sent}
        try:
            if isinstance(message, Book | bytes):
                return self._connection.send(method, path, answer, as_written(message), headers=headers)
            return self._connection.call(method, path, answer, message, headers=headers)
        except ServiceError as error:
            error.idempotency_key = key
            raise

    def _file(self, path: str, form: Form, **parameters: object) -> bytes:
        if form not in _MEDIA_TYPES:
            raise ValueError(f"form is one of {', '.join(_MEDIA_TYPES)}, and not {form!r}")
        headers = {"Accept": _MEDIA_TYPES[form]}
        return self._connection.fetch("GET", path + query(**parameters), headers=headers)[1]
