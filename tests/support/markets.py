"""Short ways to write small cases, and to clear them."""

from pathlib import Path

import fmc
from fmc_schemas import Case

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"


def sell(name, quantity, price, period=1, **more):
    terms = {"period": period, "side": "sell", "price": price, "quantity": quantity}
    return {"id": name, "participant": "firm", **terms, **more}


def buy(name, quantity, price, period=1, **more):
    return sell(name, quantity, price, period, side="buy", **more)


def block(name, quantities, price, **more):
    terms = {"side": "sell", "price": price, "first_period": 1, "quantities": quantities}
    return {"id": name, "participant": "firm", **terms, **more}


def complex_order(name, steps, **more):
    """`steps` holds a period, a quantity and a price for each."""
    steps = [{"period": period, "quantity": quantity, "price": price} for period, quantity, price in steps]
    return {"id": name, "participant": "firm", "side": "sell", "steps": steps, **more}


def bid(name, source, sink, quantity, price, period=1):
    terms = {"from": source, "to": sink, "period": period, "quantity": quantity, "price": price}
    return {"id": name, "participant": "trader", **terms}


def link(source, sink, capacity, **more):
    capacities = {"capacity_forward": capacity, "capacity_backward": capacity}
    return {"id": source + sink, "from": source, "to": sink, **capacities, **more}


def region(zones, *constraints, **more):
    return {"id": "grid", "zones": list(zones), "constraints": list(constraints), **more}


def market(orders, links=(), regions=(), bids=(), limits=(), **more):
    """`orders` gives each zone's orders of all kinds in one list."""
    books = {
        zone: {
            "curve_orders": [order for order in book if "period" in order],
            "block_orders": [order for order in book if "quantities" in order],
        }
        for zone, book in orders.items()
    }
    for zone, book in orders.items():
        if complex_orders := [order for order in book if "steps" in order]:
            books[zone]["complex_orders"] = complex_orders
    return {
        "format": "fmc-case/1",
        "delivery_day": "2026-06-16",
        "mtu_minutes": 60,
        "periods": 1,
        "zones": [{"id": zone} for zone in orders],
        "network": {"regions": list(regions), "links": list(links)}
        | ({"limits": list(limits)} if limits else {}),
        "books": books,
        "price_difference_bids": list(bids),
        **more,
    }


def cleared(data):
    """The result of a case, which must be valid."""
    case = Case.model_validate(data)
    result = fmc.clear(case, in_process=True, time_limit=60)
    assert fmc.verify(case, result) == []
    return result
