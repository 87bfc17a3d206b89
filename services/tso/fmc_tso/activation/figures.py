"""One number for some names and a period. A later one replaces it."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from typing import Literal

import sqlalchemy as sa

from fmc_tso.activation.tables import figures

Kind = Literal["need", "reading", "product price", "notified", "agreed"]
Place = tuple[tuple[str, ...], int]


def read_figures(connection: sa.Connection, day: str, kind: Kind) -> dict[Place, float]:
    query = sa.select(figures.c.names, figures.c.period, figures.c.value)
    rows, parsed = (
        connection.execute(query.where(figures.c.day == day, figures.c.kind == kind)),
        cache(json.loads),
    )
    return dict(sorted(((tuple(parsed(names)), period), value) for names, period, value in rows))


def put_figures(connection: sa.Connection, day: str, kind: Kind, given: Mapping[Place, float]) -> None:
    rows = []
    for (names, period), value in given.items():
        key = hashlib.sha256((text := json.dumps(names)).encode()).hexdigest()[:32]
        rows.append({"day": day, "kind": kind, "key": key, "period": period, "names": text, "value": value})
    if rows:
        same = [figures.c[name] == sa.bindparam(name) for name in ("day", "kind", "key", "period")]
        connection.execute(figures.delete().where(*same), rows)
        connection.execute(figures.insert(), rows)
