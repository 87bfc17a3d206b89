"""A long list of curve orders is read in bulk. It must give what a short one gives, refusals included."""

import dataclasses
import json
import pickle
import random

import pytest

from fmc_lib.order_lists import sound_orders
from fmc_schemas import Book, CurveOrder, InvalidInput
from fmc_schemas.parsing import parse_message

PLAIN = {"id": "o", "participant": "P", "period": 1, "side": "buy", "price": 10.1, "quantity": 5}
FURTHER = [{}, {"price_end": 0.3}, {"periods": 4}, {"exchange": "X"}, {"price_end": -1, "exchange": "é:"}]
VALUES = [
    *("null", "true", "0", "-0", "-0.0", "1", "2", "3.0", "2.5", "1001", "-1", "1e-320", "1e999", "9" * 25),
    *("1000000", "1000000.1", "-1000000.1", "1000000000", "1000000001", "NaN", "-Infinity", "01", "[]", "{}"),
    *('""', '"1"', '"sell"', '"Buy"', r'"a\u0000"', '"a\0"', r'"\ud800"', r'"\ud83d\ude00"', '"a]"', r'"\""'),
    *(f'"{"é" * length}"' for length in (1000, 1001)),
]


def outcome(*orders, rest=""):
    text = f'{{"curve_orders": [{", ".join(orders)}]{rest}}}'
    try:
        return repr(parse_message(Book, text.encode(), in_bulk=sound_orders).curve_orders[0])
    except InvalidInput as refusal:
        return refusal.problems


def padding(further):
    return [json.dumps(PLAIN | further | {"id": f"p{n}"}) for n in range(15)]


@pytest.mark.parametrize("field", [*(field.name for field in dataclasses.fields(CurveOrder)), "unknown"])
def test_an_order_is_judged_alike_alone_and_among_many(field):
    without = {key: value for key, value in PLAIN.items() if key != field}
    assert outcome(json.dumps(without), *padding({})) == outcome(json.dumps(without))
    for n, value in enumerate(VALUES):
        further = FURTHER[n % len(FURTHER)]
        for start in (without, PLAIN | further):  # The second may repeat the key.
            order = f'{json.dumps(start)[:-1]}, "{field}": {value}}}'
            # An explicit default keeps a list out of the bulk reading, however long it is.
            careful = outcome(order, json.dumps(PLAIN | {"exchange": None}))
            assert outcome(order, *padding(further)) == careful, order


@pytest.mark.parametrize(
    ("rest", "fault"),
    [
        (', "curve_orders": []', "duplicate key 'curve_orders'"),
        (', "block_orders": NaN', "block_orders: must be a list, not NaN"),
        (',\n"block_orders": [}', "line 2, column 18: not valid JSON"),
    ],
)
def test_a_fault_beside_a_long_list_is_named(rest, fault):
    (problem,) = outcome(*padding({}), rest=rest)
    assert fault in problem


def test_orders_read_in_bulk_are_like_any_other():
    draw = random.Random(1)
    given = [
        PLAIN | draw.choice(FURTHER) | {"id": str(n), "price": draw.uniform(-500, 500)} for n in range(200)
    ]
    for indent in (None, 2):
        book = parse_message(
            Book, json.dumps({"curve_orders": given}, indent=indent).encode(), in_bulk=sound_orders
        )
        assert book.curve_orders == [CurveOrder(**order) for order in given]
    assert json.loads(book.model_dump_json())["curve_orders"] == given
    assert pickle.loads(pickle.dumps(book)) == book
    with pytest.raises(dataclasses.FrozenInstanceError):
        book.curve_orders[0].price = 0


@pytest.mark.parametrize("name", ["plain", "}, {" * 200])
def test_a_list_of_several_megabytes_is_whole_whatever_its_ids_hold(name):
    given = [PLAIN | {"id": f"{name}{n}"} for n in range(3 * 2**20 // (100 + len(name)))]
    book = parse_message(Book, json.dumps({"curve_orders": given}).encode(), in_bulk=sound_orders)
    assert [order.id for order in book.curve_orders] == [order["id"] for order in given]
