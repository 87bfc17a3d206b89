"""Who holds which rights when. Every change is a movement, and a holding is the sum of the movements."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from itertools import pairwise
from typing import Literal

import sqlalchemy as sa

from fmc_lib.errors import Invalid
from fmc_lib.ledger import Span
from fmc_schemas.rights import Holding, Product
from fmc_tso.rights.tables import movements

Use = Literal["free", "offered", "nominated"]

MW = 1e-6


@dataclass(frozen=True)
class Movement:
    holder: str
    source: str
    sink: str
    product: Product
    use: Use
    begins: int
    ends: int
    megawatts: float


def read(
    connection: sa.Connection, span: Span | None = None, holder: str | None = None, cause: str | None = None
) -> list[Movement]:
    query = sa.select(*(movements.c[name] for name in Movement.__annotations__)).order_by(movements.c.id)
    if span:
        query = query.where(movements.c.begins < span[1], movements.c.ends > span[0])
    if holder is not None:
        query = query.where(movements.c.holder == holder)
    if cause is not None:
        query = query.where(movements.c.cause == cause)
    return [Movement(*row) for row in connection.execute(query)]


def record(connection: sa.Connection, cause: str, moved: Sequence[Movement]) -> None:
    """Replaces what this cause has moved before. Refused if anyone would give more than is free."""
    connection.execute(movements.delete().where(movements.c.cause == cause))
    if moved:
        connection.execute(movements.insert(), [asdict(movement) | {"cause": cause} for movement in moved])
    for holder in {movement.holder for movement in moved if movement.megawatts < 0}:
        span = min(movement.begins for movement in moved), max(movement.ends for movement in moved)
        for holding in holdings(read(connection, span, holder), span):
            if holding.free < -MW:
                border = f"{holding.from_zone}>{holding.to_zone}"
                fault = f"{holder!r} would lack {-holding.free:g} MW of free {holding.product}s on {border}"
                raise Invalid([f"{fault} from {holding.start} to {holding.end}"])


def stretches(moved: Sequence[Movement], span: Span | None = None) -> Iterator[tuple[Span, list[Movement]]]:
    """Each stretch of time in which nothing changes, with the movements that cover it."""
    moments = {moment for movement in moved for moment in (movement.begins, movement.ends)}
    if span:
        moments = {*span, *(moment for moment in moments if span[0] < moment < span[1])}
    waiting, covering = sorted(moved, key=lambda movement: movement.begins, reverse=True), list[Movement]()
    for begins, ends in pairwise(sorted(moments)):
        while waiting and waiting[-1].begins <= begins:
            covering.append(waiting.pop())
        covering = [movement for movement in covering if begins < movement.ends]
        yield (begins, ends), list(covering)


def holdings(moved: Sequence[Movement], span: Span | None = None) -> Iterator[Holding]:
    lines: dict[tuple[str, str, str, Product], list[Movement]] = {}
    for movement in moved:
        lines.setdefault((movement.holder, movement.source, movement.sink, movement.product), []).append(
            movement
        )
    for (holder, source, sink, product), own in sorted(lines.items()):
        for times, covering in stretches(own, span):
            sums = {
                use: round(sum(m.megawatts for m in covering if m.use == use), 9) + 0.0
                for use in ("free", "offered", "nominated")
            }
            start, end = (f"{datetime.fromtimestamp(moment, UTC):%Y-%m-%dT%H:%M:%SZ}" for moment in times)
            if any(sums.values()):
                terms = {"participant": holder, "from": source, "to": sink, "product": product}
                yield Holding.model_validate(terms | sums | {"start": start, "end": end})
