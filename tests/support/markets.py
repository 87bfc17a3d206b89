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


def bid(name, source, sink, quantity, price, period=1):
    terms = {"from": source, "to": sink, "period": period, "quantity": quantity, "price": price}
    return {"id": name, "participant": "trader", **terms}


def link(source, sink, capacity, **more):
    capacities = {"capacity_forward": capacity, "capacity_backward": capacity}
    return {"id": source + sink, "from": source, "to": sink, **capacities, **more}


def region(zones, *constraints, **more):
    return {"id": "grid", "zones": list(zones), "constraints": list(constraints), **more}


def market(orders, links=(), regions=(), bids=(), **more):
    """`orders` gives each zone's curve orders and blocks in one list."""
    books = {
        zone: {
            "curve_orders": [order for order in book if "period" in order],
            "block_orders": [order for order in book if "period" not in order],
        }
        for zone, book in orders.items()
    }
    return {
        "format": "fmc-case/1",
        "delivery_day": "2026-06-16",
        "mtu_minutes": 60,
        "periods": 1,
        "zones": [{"id": zone} for zone in orders],
        "network": {"regions": list(regions), "links": list(links)},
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
