"""A request that names an Idempotency-Key takes effect once, however late it comes again."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import sqlalchemy as sa
from pydantic import BaseModel

from fmc_lib.errors import Invalid
from fmc_lib.storage._statements import serialise
from fmc_lib.storage.tables import receipts

M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True)
class Repeatable:
    """Digests of the caller with its key, and of the request."""

    key: str
    request: str


def once(connection: sa.Connection, mark: Repeatable | None, answer: type[M], act: Callable[[], M]) -> M:
    if mark is None:
        return act()
    serialise(connection, mark.key)
    if earlier := connection.execute(sa.select(receipts).where(receipts.c.key == mark.key)).first():
        if earlier.request != mark.request:
            raise Invalid(["Idempotency-Key: it has been used for another request"])
        return answer.model_validate_json(earlier.receipt)
    receipt = act()
    row = {"key": mark.key, "request": mark.request, "receipt": receipt.model_dump_json()}
    connection.execute(receipts.insert(), row)
    return receipt
