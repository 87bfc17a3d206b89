"""Small, awkward cases with every order and network type. Run with a seed, this file prints one.

Most figures are round and few, so that prices, quantities and capacities tie. A negative RAM may leave a
domain that cannot be met. With `today`, or a second argument, a case also has what Europe trades today:
longer and complex orders, loops, shared zones, tariffs, forced flows, limits and borders.
"""

import json
import random
import sys

PRICES = [-50, -10, 0, 10, 20, 20, 30, 40, 50, 50, 80, 100]
QUANTITIES = [10, 20, 50, 50, 100, 100, 200]
LIMITS = [(-600, 4000), (-500, 3000), (-100, 200), (0, 100)]


def random_case(seed, today=False):
    return (_TodaysDice if today else _Dice)(seed).case()


class _Dice(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.periods = self.choice([1, 1, 2, 3, 4])
        self.round_figures = self.chance(0.65)
        self.price_shift = -60 if self.chance(0.2) else 0

    def chance(self, probability):
        return self.random() < probability

    def case(self):
        own_limits = self.chance(0.3)
        zones = [self.zone(name, own_limits) for name in "ABCDE"[: self.choice([1, 2, 2, 3, 3, 4, 4, 5])]]
        names = [zone["id"] for zone in zones]
        network, hubs = self.network(names)
        books = {zone["id"]: self.book(zone) for zone in zones if self.chance(0.95)}
        bids = self.choice([0, 0, 1, 3]) if len(names) > 1 else 0
        return {
            "format": "fmc-case/1",
            "delivery_day": self.choice(["2026-06-16", "2026-03-29", "2026-10-25"]),
            "mtu_minutes": self.choice([15, 30, 60]),
            "periods": self.periods,
            "zones": zones + [{"id": hub, "virtual": True} for hub in hubs],
            "network": network,
            "books": books,
            "price_difference_bids": [self.bid(n, names) for n in range(bids)],
        }

    def zone(self, name, own_limits):
        zone = {"id": name}
        if own_limits:
            zone["price_min"], zone["price_max"] = self.choice(LIMITS)
        if self.chance(0.5):
            zone["exchange"] = self.choice(["east", "west"])
        return zone

    def price(self, low, high):
        price = self.choice(PRICES) if self.round_figures else round(self.uniform(-30, 120), 2)
        return min(max(price + self.price_shift, low), high)

    def quantity(self):
        if self.round_figures:
            return self.choice(QUANTITIES)
        return self.choice([0.001, 0.1, 1 / 3]) if self.chance(0.08) else round(self.uniform(1, 200), 3)

    def book(self, zone):
        limits = zone.get("price_min", -600), zone.get("price_max", 4000)
        kind = self.choice(["full"] * 7 + ["tiny", "sales", "purchases", "empty", "blocks only"])
        sides = {"sales": ["sell"], "purchases": ["buy"]}.get(kind, ["buy", "sell"])
        fewest, most = {"tiny": (0, 1), "empty": (0, 0), "blocks only": (0, 0)}.get(kind, (1, 6))
        sloped = self.choice([0, 0, 0.4, 1])
        curves = [
            self.curve_order(f"{zone['id']}-{period}-{n}", period, self.choice(sides), limits, sloped)
            for period in range(1, self.periods + 1)
            for n in range(self.randint(fewest, most))
        ]
        count = {"tiny": 0, "empty": 0, "blocks only": self.randint(1, 4)}.get(
            kind, self.choice([0, 0, 1, 3, 5])
        )
        blocks = []
        for n in range(count):
            blocks.append(self.block(f"{zone['id']}-block-{n}", self.choice(sides), limits, blocks))
        return {"curve_orders": curves, "block_orders": blocks}

    def curve_order(self, name, period, side, limits, sloped):
        low, high = limits
        price = (low if side == "sell" else high) if self.chance(0.2) else self.price(low, high)
        order = {
            "id": name,
            "participant": f"firm-{self.randint(1, 3)}",
            "period": period,
            "side": side,
            "price": price,
            "quantity": self.quantity(),
        }
        rise = self.choice([0.01, 10, 10, 30]) * (1 if side == "sell" else -1)
        if self.chance(sloped) and low <= price + rise <= high:
            order["price_end"] = round(price + rise, 2)
        return order

    def block(self, name, side, limits, earlier):
        first = self.randint(1, self.periods)
        quantities = [self.quantity() for _ in range(self.randint(1, self.periods - first + 1))]
        if len(quantities) > 1 and self.chance(0.2):
            quantities[self.randrange(len(quantities))] = 0
        block = {
            "id": name,
            "participant": "firm-1",
            "side": side,
            "price": self.price(*limits),
            "first_period": first,
            "quantities": quantities,
        }
        if self.chance(0.3):
            block["min_ratio"] = self.choice([0, 0.2, 0.5, 0.5, 1])
        if earlier and self.chance(0.4):
            parent = self.choice(earlier[-2:])
            block["parent"] = parent["id"]
            if self.chance(0.8):
                block["side"] = parent["side"]
        if self.chance(0.3):
            block["exclusive_group"] = self.choice(["either", "either", "other"])
        return block

    def bid(self, n, names):
        source, sink = self.sample(names, 2)
        return {
            "id": f"bid-{n}",
            "participant": "trader",
            "from": source,
            "to": sink,
            "period": self.randint(1, self.periods),
            "quantity": self.quantity(),
            "price": self.choice([-20, -5, 0, 10, 10, 30, 100]),
        }

    def capacity(self):
        def one():
            return (
                self.choice([0, 20, 50, 50, 100, 1000]) if self.round_figures else self.randint(0, 1500) / 10
            )

        return [one() for _ in range(self.periods)] if self.chance(0.3) else one()

    def link(self, name, source, sink):
        link = {"id": name, "from": source, "to": sink}
        link |= {"capacity_forward": self.capacity(), "capacity_backward": self.capacity()}
        return link | ({"loss": self.choice([0.02, 0.1, 0.5])} if self.chance(0.3) else {})

    def network(self, names):
        """Returns the network and its virtual zones."""
        if len(names) == 1:
            return {"regions": [], "links": []}, []
        layouts = [[], [names], [names], [names[:-1]] if len(names) > 2 else []]
        groups = self.choice(layouts + [[names[:2], names[2:]]] * (2 if len(names) > 3 else 0))
        count = self.randint(1, len(names) + 1) if groups != [names] else self.choice([0, 0, 1])
        links = [self.link(f"link-{n}", *self.sample(names, 2)) for n in range(count)]
        regions, virtual = [], []
        for n, members in enumerate(groups):
            hubs = [f"hub-{n}-out", f"hub-{n}-in"] if self.chance(0.3) else []
            if hubs:
                links.append(self.link(f"dc-{n}", *hubs))
            regions.append(self.region(f"region-{n}", members, hubs))
            virtual += hubs
        if self.chance(0.1):
            source, sink = self.sample(names, 2)
            links += [self.link("to-platform", source, "platform"), self.link("to-shore", "platform", sink)]
            virtual.append("platform")
        return {"regions": regions, "links": links}, virtual

    def region(self, name, members, hubs):
        constraints = []
        for n in range(self.randint(0, 5)):
            periods = [{"period": t + 1} for t in range(self.periods)] if self.chance(0.4) else [{}]
            constraints += [self.constraint(f"line-{n}", members + hubs) | period for period in periods]
        region = {"id": name, "zones": members + hubs, "constraints": constraints}
        if self.chance(0.35):
            borders = [(a, b) for a in members for b in members if a != b]
            chosen = self.sample(borders, self.randint(1, min(4, len(borders))))
            region["lta"] = [{"from": a, "to": b, "capacity": self.capacity()} for a, b in chosen]
            if hubs and self.chance(0.7):
                region["lta"][0]["via"] = self.sample(hubs, 2)
        return region

    def constraint(self, name, members):
        def factor():
            return (
                self.choice([-0.5, -0.25, 0, 0.25, 0.5, 1]) if self.round_figures else self.uniform(-0.6, 0.6)
            )

        ram = self.choice([-5, -20]) if self.chance(0.07) else self.choice([0, 10, 25, 25, 50, 100])
        return {"id": name, "ram": ram, "ptdf": {z: round(factor(), 4) for z in members if self.chance(0.85)}}


class _TodaysDice(_Dice):
    def __init__(self, seed):
        super().__init__(seed)
        self.periods, self.minutes = self.choice(
            [(2, 30), (2, 15), (3, 30), (4, 15), (4, 15), (4, 30), (3, 60)]
        )
        self.price_shift = -60 if self.chance(0.3) else 0

    def case(self):
        return super().case() | {"mtu_minutes": self.minutes}

    def one_or_each(self, choices):
        return self.choices(choices, k=self.periods) if self.chance(0.3) else self.choice(choices)

    def book(self, zone):
        book, name = super().book(zone), zone["id"]
        limits = zone.get("price_min", -600), zone.get("price_max", 4000)
        # Fewer blocks keep a case within the reach of the reference model.
        del book["block_orders"][self.choice([0, 1, 2, 3]) :]
        lengths = [n for n in (2, 4) if n * self.minutes in (30, 60) and n <= self.periods]
        for n in range(self.choice([0, 1, 2, 4]) if lengths else 0):
            length, side = self.choice(lengths), self.choice(["buy", "sell"])
            first = 1 + length * self.randrange(self.periods // length)
            order = self.curve_order(f"{name}-longer-{n}", first, side, limits, sloped=0.4)
            book["curve_orders"].append(order | {"periods": length})
        if self.chance(0.25):
            for side in ("buy", "sell"):
                member = self.block(f"{name}-loop-{side}", side, limits, [])
                member.pop("exclusive_group", None)
                book["block_orders"].append(member | {"min_ratio": 1, "loop": "store"})
        count = self.choice([0, 0, 1, 2])
        book["complex_orders"] = [self.complex_order(f"{name}-complex-{n}", limits) for n in range(count)]
        if self.chance(0.4):
            self.share_out(book)
        return book

    def complex_order(self, name, limits):
        steps = [
            {"period": period, "price": self.price(*limits), "quantity": self.quantity()}
            for period in self.choices(range(1, self.periods + 1), k=self.randint(1, 2 * self.periods))
        ]
        order = {
            "id": name,
            "participant": "firm-2",
            "side": self.choice(["sell", "sell", "buy"]),
            "steps": steps,
        }
        offered = [sum(s["quantity"] for s in steps if s["period"] == t + 1) for t in range(self.periods)]
        if self.chance(0.6):
            each = [mw * self.choice([0, 0.25, 0.5, 1]) for mw in offered]
            order["min_volume"] = self.choice([each, min(filter(None, offered)) / 2])
        return order | ({"fixed_term": self.choice([10, 200, 500, 2000])} if self.chance(0.7) else {})

    def share_out(self, book):
        """Blocks go together, as a family, a group or a loop cannot span exchanges."""
        parcels = [[order] for order in book["curve_orders"] + book["complex_orders"]]
        for parcel in [*parcels, book["block_orders"]]:
            if exchange := self.choice([None, None, "east", "guest"]):
                for order in parcel:
                    order["exchange"] = exchange

    def link(self, name, source, sink):
        link = super().link(name, source, sink)
        if self.chance(0.3):
            link["tariff"] = self.one_or_each([0, 0.5, 10, 10])
        if self.chance(0.1):
            closed, other = self.sample(["capacity_forward", "capacity_backward"], 2)
            link |= {closed: self.one_or_each([-10, -5, -5, 20]), other: self.choice([10, 50])}
        return link

    def network(self, names):
        network, virtual = super().network(names)
        links = [link["id"] for link in network["links"]]
        count = self.choice([0, 1, 1, 2, 3]) if len(names) > 1 else 0
        return network | {"limits": [self.limit(f"limit-{n}", names, links) for n in range(count)]}, virtual

    def limit(self, name, zones, links):
        limit = {"id": name}
        for kind in (
            self.choice([["links"], ["links"], ["zones"], ["links", "zones"]]) if links else ["zones"]
        ):
            names = links if kind == "links" else zones
            parts = self.sample(names, min(len(names), self.choice([1, 1, 2])))
            limit[kind] = {part: self.choice([1, 1, 1, -1, 0.5]) for part in parts}
        for field in self.sample(["min", "max", "ramp_up", "ramp_down"], self.randint(1, 4)):
            limit[field] = self.one_or_each([0, -10, -20, -50] if field == "min" else [0, 10, 10, 20, 50])
        return limit | ({"initial": self.choice([0, 0, 0, 10, -5])} if self.chance(0.5) else {})

    def region(self, name, members, hubs):
        region = super().region(name, members, hubs)
        if self.chance(0.6):
            zones = self.sample(region["zones"], len(region["zones"]))
            pairs = [
                (a, b)
                for n, a in enumerate(zones)
                for b in zones[:n]
                if b == zones[n - 1] or self.chance(0.5)
            ]
            region["borders"] = [
                {"from": a, "to": b, "weight": self.choice([1, 1, 0.5, 4])} for a, b in pairs
            ]
        return region


if __name__ == "__main__":
    print(json.dumps(random_case(int(sys.argv[1]), today=len(sys.argv) > 2), indent=1))
