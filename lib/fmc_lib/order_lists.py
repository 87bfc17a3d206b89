"""Reads a long list of curve orders in bulk. It refuses nothing: a list in any doubt is left to `parsing`."""

import re
from typing import Annotated, Any

import msgspec

from fmc_schemas.base import LONGEST_TEXT, MOST_PRICE, MOST_QUANTITY
from fmc_schemas.orders import CurveOrder, Side

_Id = Annotated[str, msgspec.Meta(min_length=1, max_length=LONGEST_TEXT)]
_Period = Annotated[int, msgspec.Meta(ge=1, le=1000)]
_Price = Annotated[float, msgspec.Meta(ge=-MOST_PRICE, le=MOST_PRICE)]


class _Sound(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """It must take nothing that CurveOrder refuses."""

    id: _Id
    participant: _Id
    period: _Period
    side: Side
    price: _Price
    quantity: Annotated[float, msgspec.Meta(gt=0, le=MOST_QUANTITY)]
    price_end: _Price | None = None
    periods: _Period = 1
    exchange: _Id | None = None


class _Unfrozen:
    """Laid out like a CurveOrder, which it becomes once it is filled. That saves validating it again."""

    __slots__ = CurveOrder.__slots__


_BETWEEN_ORDERS, _PIECE = re.compile(r"\}[ \t\r\n]*,[ \t\r\n]*\{"), 2**20
_decode = msgspec.json.Decoder(list[_Sound]).decode


def sound_orders(text: str) -> list[CurveOrder] | None:
    """Reads it in pieces, so that other threads can run. A cut within a string makes its piece fail."""
    orders, start = list[CurveOrder](), 1
    while True:
        cut = _BETWEEN_ORDERS.search(text, start + _PIECE)
        if (
            piece := _sound_piece(f"[{text[start : cut.start() + 1]}]" if cut else f"[{text[start:]}")
        ) is None:
            return None
        orders += piece
        if cut is None:
            return orders
        start = cut.end() - 1


def _sound_piece(text: str) -> list[CurveOrder] | None:
    try:
        found = _decode(text)
    except msgspec.DecodeError:
        return None
    if "\\u0000" in text or _may_repeat_a_key(text, found):
        return None
    orders = []
    for given in found:
        order: Any = _Unfrozen()
        order.id, order.participant, order.exchange = given.id, given.participant, given.exchange
        order.period, order.periods, order.side = given.period, given.periods, given.side
        order.price, order.price_end, order.quantity = given.price, given.price_end, given.quantity
        order.__class__ = CurveOrder
        orders.append(order)
    return orders


def _may_repeat_a_key(text: str, found: list[_Sound]) -> bool:
    """The decoder passes over a repeated key, but its quotes are left over when all others are counted."""
    spare = text.count('"') // 2 - 9 * len(found)  # Each has six keys and three texts.
    return spare > 0 and spare > sum(
        (o.price_end is not None) + (o.periods > 1) + 2 * (o.exchange is not None) for o in found
    )
