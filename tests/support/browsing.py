"""Reads pages as a person would, and stands in for a proxy in front of a service."""

import csv
import threading
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

MARKUP = "<img src=x onerror=alert(1)></script><b>&amp;"
DASH = "\N{EN DASH}"
PREFIX = "/market/east"


def rows(page, table):
    page.locator(f"#{table}").wait_for(state="attached")
    return page.locator(f"#{table} tbody tr").evaluate_all(
        "rows => rows.map(r => [...r.querySelectorAll('td:not(.action)')].map(c => c.textContent))"
    )


def downloaded(page, table):
    with page.expect_download() as started:
        page.locator(f"#{table} .caption button").press("Enter")
    return list(csv.reader(Path(started.value.path()).read_text(encoding="utf-8-sig").splitlines()))


def holds_no_markup(page):
    return page.locator("main img, main b, h1 b, main svg a").count() == 0


def sign_in(page, url, token):
    page.goto(url)
    page.keyboard.type(token)
    page.keyboard.press("Enter")


@contextmanager
def behind_a_prefix(service):
    """The address of a proxy that strips its prefix, tells the service nothing, and serves nothing else."""

    class Proxy(BaseHTTPRequestHandler):
        def relay(self):
            if not self.path.startswith(PREFIX + "/"):
                return self.send_error(404)
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            line = HTTPConnection(service["url"].removeprefix("http://"))
            line.request(self.command, self.path.removeprefix(PREFIX), body, dict(self.headers))
            answer = line.getresponse()
            self.send_response_only(answer.status)
            for header in answer.getheaders():
                if header[0].lower() != "transfer-encoding":
                    self.send_header(*header)
            self.end_headers()
            with suppress(OSError):  # A stream's reader may leave.
                while piece := answer.read1():
                    self.wfile.write(piece)
            return line.close()

        do_GET = do_POST = do_PUT = do_DELETE = relay

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}{PREFIX}/"
        finally:
            server.shutdown()
