"""What every message has in common."""

import operator
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag
from pydantic_core import CoreSchema, core_schema

from fmc_schemas.faults import ONE_NUMBER, ONE_PER_PERIOD

STRICT = ConfigDict(
    extra="forbid", allow_inf_nan=False, populate_by_name=True, serialize_by_alias=True, defer_build=False
)

# Far beyond any real market, and small enough that sums and products stay finite.
MOST_PRICE = 10**6
MOST_QUANTITY = 10**9
MOST_CAPACITY = 10**12
MOST_MONEY = 10**12
MOST_PTDF = 1000
MOST_ZONES = 1000
LONGEST_TEXT = 1000


class Message(BaseModel):
    """Unknown fields and non-finite numbers are refused."""

    model_config = ConfigDict(**STRICT, frozen=True)


@dataclass(frozen=True)
class _WholeFrom:
    """Takes 3 and 3.0, which JSON does not tell apart, but neither "3" nor true."""

    least: int

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> CoreSchema:
        number = core_schema.float_schema(strict=True, allow_inf_nan=False)
        return core_schema.chain_schema([number, core_schema.int_schema(ge=self.least)])

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return {"type": "integer", "minimum": self.least}


_NO_NUL = r"^[^\x00]*$"

Text = Annotated[str, Field(strict=True, max_length=LONGEST_TEXT, pattern=_NO_NUL)]
Id = Annotated[str, Field(strict=True, min_length=1, max_length=LONGEST_TEXT, pattern=_NO_NUL)]
Count = Annotated[int, _WholeFrom(0)]
Period = Annotated[int, _WholeFrom(1)]
Number = Annotated[float, Field(strict=True)]
Price = Annotated[float, Field(strict=True, ge=-MOST_PRICE, le=MOST_PRICE)]
Quantity = Annotated[float, Field(strict=True, gt=0, le=MOST_QUANTITY)]

_T = TypeVar("_T")
# One number for the whole day, or a list of one for each period.
OneOrEach = Annotated[
    Annotated[_T, Tag(ONE_NUMBER)] | Annotated[list[_T], Tag(ONE_PER_PERIOD)],
    Discriminator(lambda value: ONE_PER_PERIOD if isinstance(value, list | tuple) else ONE_NUMBER),
]

# For `exclude_if`: an optional field without a value is left out of a dump, never written as null.
ABSENT = partial(operator.is_, None)
# The same for an empty list or a 0, so that a party of an earlier release is sent nothing that it refuses.
UNUSED = operator.not_


def each_period(value: float | list[float], periods: int) -> list[float]:
    return value if isinstance(value, list) else [value] * periods


def in_period(value: float | list[float], period: int) -> float:
    """Counted from 0."""
    return value[period] if isinstance(value, list) else value
