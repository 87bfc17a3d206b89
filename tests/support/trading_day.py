"""Two zones in processes of their own, whose day-ahead auction has run and whose continuous trading is open.

In the first quarter-hour, wind in A has sold 10 MW to a city in B, which leaves 20 MW of the link that way.
"""

from contextlib import ExitStack, contextmanager
from itertools import count
from types import SimpleNamespace

from deployment import order, saved, up

import fmc
from fmc_schemas.continuous import ContinuousOrder

CASE = {"format": "fmc-case/1", "delivery_day": "2099-03-02", "mtu_minutes": 15, "periods": 24} | {
    "zones": [{"id": "A"}, {"id": "B"}],
    "network": {
        "links": [{"id": "AB", "from": "A", "to": "B", "capacity_forward": 30, "capacity_backward": 30}]
    },
    "books": {
        "A": {"curve_orders": [order("w", "sell", 10, 50, "wind")]},
        "B": {"curve_orders": [order("c", "buy", 90, 10, "city")]},
    },
}


@contextmanager
def trading_day(directory):
    with up(saved(directory, CASE), directory / "state", "--no-restart") as day, ExitStack() as clients:
        assert day.run()["state"] == "published"
        services = {
            "A": day.service("px", "A"),
            "B": day.service("px", "B"),
            "hub": day.service("coordinator"),
        }
        kinds = {"A": fmc.ExchangeClient, "B": fmc.ExchangeClient, "hub": fmc.CoordinatorClient}
        at = {name: clients.enter_context(kinds[name](s["url"], s["token"])) for name, s in services.items()}
        at["hub"].open_intraday(day.auction)
        numbers = count()

        def enter(zone, participant, side, quantity, price, period, **terms):
            terms |= {
                "id": f"order/{next(numbers)}",
                "participant": participant,
                "zone": zone,
                "period": period,
            }
            offer = ContinuousOrder(side=side, quantity=quantity, price=price, **terms)
            return at[zone].submit_intraday_order(day.auction, offer)

        yield SimpleNamespace(
            id=day.auction, path=day.path + "/intraday", services=services, enter=enter, **at
        )
