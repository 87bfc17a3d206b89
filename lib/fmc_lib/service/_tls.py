"""TLS for the calls that a service takes, and for those that it makes."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager

import httpx

from fmc_lib.errors import CannotStart
from fmc_lib.settings import Settings


@contextmanager
def _usable_files() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CannotStart(f"the TLS certificate, key or CA file is not usable: {error}") from None


def serving_context(settings: Settings) -> ssl.SSLContext | None:
    if settings.tls_certificate is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    with _usable_files():
        context.load_cert_chain(settings.tls_certificate, settings.tls_key, password="")
        if settings.tls_client_ca:
            context.load_verify_locations(settings.tls_client_ca)
            context.verify_mode = ssl.CERT_REQUIRED
    return context


def calling_context(settings: Settings) -> ssl.SSLContext | None:
    """None leaves it to the public authorities, without a certificate of our own."""
    if not (settings.tls_certificate or settings.tls_peer_ca):
        return None
    with _usable_files():
        authority = settings.tls_peer_ca
        context = ssl.create_default_context(cafile=authority) if authority else httpx.create_ssl_context()
        if settings.tls_certificate:
            context.load_cert_chain(settings.tls_certificate, settings.tls_key, password="")
    return context
