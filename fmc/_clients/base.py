"""The connection that the calls of all markets share, and how they put a request together."""

import logging
import ssl
from typing import ClassVar, Self

import httpx
from pydantic import BaseModel

from fmc_lib.connection import Connection, has_proxy
from fmc_schemas import Auction, Book

_log = logging.getLogger(__name__)


def content_type(message: BaseModel | bytes) -> dict[str, str]:
    return {"Content-Type": "application/octet-stream"} if isinstance(message, bytes) else {}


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
