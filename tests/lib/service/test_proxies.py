"""A token reaches a proxy only if somebody has asked for that, or is warned."""

import os
import socket
import threading
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import fmc
from fmc._roles import recipe
from fmc_schemas.operations import Health

PEER, TOKEN = "http://peer.invalid", "a-token-for-this-test"


@pytest.fixture
def seen(monkeypatch):
    """The tokens that reach the proxy which the variables name. No other host can be found."""
    tokens, look_up = [], socket.getaddrinfo

    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            tokens.append(self.headers["Authorization"].removeprefix("Bearer "))
            self.send_error(502)

    def loopback_only(host, *arguments):
        if host != "127.0.0.1":
            raise socket.gaierror("no such host")
        return look_up(host, *arguments)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with HTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        monkeypatch.setenv("HTTP_PROXY", f"http://127.0.0.1:{proxy.server_port}")
        threading.Thread(target=proxy.serve_forever, args=(0.01,)).start()
        yield tokens
        proxy.shutdown()


@pytest.mark.parametrize("asked", [{}, {"use_proxy": True}])
def test_a_service_uses_a_proxy_only_if_a_setting_says_so(seen, asked, tmp_path):
    kind = recipe("px")
    settings = kind.settings(
        database_url=f"sqlite:///{tmp_path}/px.db", zones=["A"], operator_token="o" * 16, **asked
    )
    with (
        closing(kind.party(settings, {})) as party,
        closing(party.connect("a peer", PEER, TOKEN, 5)) as peer,
        pytest.raises(fmc.ServiceError, match="502" if asked else "use_proxy is off"),
    ):
        peer.call("GET", "/health", Health)
    assert seen == [TOKEN] * len(asked)


@pytest.mark.parametrize(
    ("use_proxy", "exempt", "proxied", "warned"),
    [
        (None, "", True, True),
        (True, "", True, False),
        (False, "", False, False),
        (None, "peer.invalid", False, False),
    ],
)
def test_a_client_warns_before_a_proxy_reads_its_token(
    seen, caplog, monkeypatch, use_proxy, exempt, proxied, warned
):
    monkeypatch.setenv("NO_PROXY", exempt)
    with fmc.TsoClient(PEER, TOKEN, use_proxy=use_proxy) as client, suppress(fmc.ServiceError):
        client.health()
    assert (seen, "a proxy can read the token" in caplog.text) == ([TOKEN] * proxied, warned)
