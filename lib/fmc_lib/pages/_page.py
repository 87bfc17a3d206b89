"""Web pages. Python hands a page its data as JSON, and the scripts in `assets` draw it, as text alone."""

import base64
import hashlib
import json
from functools import cache
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

Page = Literal["auctions", "live", "result", "participant", "intraday", "study", "grid"]

_PARTS = ("parts.js", "tables.js", "calls.js")
_CHARTS = ("plotly.js", *_PARTS, "charts.js")
_TRADING = (*_PARTS, "events.js", "forms.js", "signin.js", "gate.js", "statement.js")
_SCRIPTS: dict[Page, tuple[str, ...]] = {
    "auctions": (*_PARTS, "auctions.js"),
    "live": (*_CHARTS, "rounds.js", "live.js"),
    "result": (
        *_CHARTS,
        "rounds.js",
        "market.js",
        "flows.js",
        "spread.js",
        "slice.js",
        "welfare.js",
        "published.js",
        "grid.js",
        "timeline.js",
        "result.js",
    ),
    "participant": (
        "plotly.js",
        *_TRADING,
        "charts.js",
        "book.js",
        "entry.js",
        "upload.js",
        "orders.js",
        "curve.js",
        "schedule.js",
        "participant.js",
    ),
    "intraday": (*_TRADING, "contracts.js", "ticket.js", "screen.js", "intraday.js"),
    "study": (*_CHARTS, "study.js"),
    "grid": (*_CHARTS, "grid.js", "dispatch.js"),
}
ASSETS = {"style.css", *(name for names in _SCRIPTS.values() for name in names)}

_HTML = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · Flowcouple</title>
<link rel="icon" href="data:,">
{style}
</head>
<body>
<header><p class="brand">{brand}</p><h1>{title}</h1></header>
<main><noscript><p>This page needs JavaScript.</p></noscript></main>
<script type="application/json" id="data">{data}</script>
{scripts}
</body>
</html>
"""


@cache
def asset(name: str) -> str:
    if name != "plotly.js":
        return (Path(__file__).with_name("assets") / name).read_text(encoding="utf-8")
    plotly = find_spec("plotly")  # Only its script is needed, and importing it is slow.
    assert plotly is not None
    return (Path(str(plotly.origin)).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def served_page(page: Page, title: str, data: Any, root: str) -> str:
    """`root` leads from the page to the service's top, so that it also works under a proxy's prefix."""
    return _HTML.format(
        policy=_policy("'self'", "'self'"),
        title=escape(title),
        style=f'<link rel="stylesheet" href="{root}assets/style.css">',
        brand=f'<a href="{root}">Flowcouple</a>',
        data=_embedded(data),
        scripts="\n".join(f'<script src="{root}assets/{name}"></script>' for name in _SCRIPTS[page]),
    )


def standalone_page(page: Page, title: str, data: Any) -> str:
    scripts = [asset(name) for name in _SCRIPTS[page]]
    digests = [base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts]
    return _HTML.format(
        policy=_policy(" ".join(f"'sha256-{digest}'" for digest in digests), "'none'"),
        title=escape(title),
        style=f"<style>{asset('style.css')}</style>",
        brand="Flowcouple",
        data=_embedded(data),
        scripts="\n".join(f"<script>{script}</script>" for script in scripts),
    )


def _policy(scripts: str, calls: str) -> str:
    return (
        f"default-src 'none'; script-src {scripts}; connect-src {calls}; style-src 'self' 'unsafe-inline'; "
        "img-src data: blob:; base-uri 'none'; form-action 'none'"
    )


def _embedded(data: Any) -> str:
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026")
