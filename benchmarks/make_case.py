"""Prints a seeded, invented case: `make_case.py --size core --seed 1 > core.json`. Needs only numpy.

The grid is invented too, unless --domain names a real one. The figures in clearing/listed.json hold only
while every random draw keeps its place.
"""

import argparse
import json
import sys
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Json = dict[str, Any]
Floats = NDArray[np.float64]
Size = tuple[int, int, int, int, int, int]

# zones, minutes per period, periods, steps per zone and period, blocks per zone, constraints per period
SIZES = {
    "tiny": (3, 60, 4, 6, 3, 6),
    "small": (4, 60, 24, 20, 5, 16),
    "medium": (8, 60, 24, 100, 60, 60),
    "core": (12, 15, 96, 200, 200, 120),
    "europe": (60, 15, 96, 400, 160, 400),
}
NODES_PER_ZONE = 8


def synthetic_domain(rng: Generator, zones: list[str], scale: Floats, periods: int, count: int) -> Json:
    """Zonal PTDFs of a random meshed grid, with margins tight enough to bind."""
    nodes = len(zones) * NODES_PER_ZONE
    side = int(np.ceil(np.sqrt(len(zones))))
    centres = np.array([(z % side, z // side) for z in range(len(zones))], float)
    xy = np.repeat(centres, NODES_PER_ZONE, 0) + rng.uniform(-0.5, 0.5, (nodes, 2))
    distance = np.linalg.norm(xy[:, None] - xy[None], axis=2)
    pairs: set[tuple[int, ...]] = {(int(np.argmin(distance[n, :n])), n) for n in range(1, nodes)}
    pairs |= {tuple(sorted((n, int(m)))) for n in range(nodes) for m in np.argsort(distance[n])[1:4]}
    lines = sorted(pairs)
    incidence = np.zeros((len(lines), nodes))
    for k, (a, b) in enumerate(lines):
        incidence[k, a], incidence[k, b] = 1, -1
    weighted = incidence / np.array([[distance[a, b] + 0.05] for a, b in lines])
    nodal = weighted @ np.linalg.pinv(incidence.T @ weighted)
    keys = rng.uniform(0.5, 1.5, (len(zones), NODES_PER_ZONE))
    rows = []
    for period in range(1, periods + 1):
        keys = keys * rng.uniform(0.97, 1.03, keys.shape)
        ptdf = (nodal.reshape(len(lines), len(zones), -1) * (keys / keys.sum(1, keepdims=True))).sum(2)
        if period == 1:
            watched = np.argsort(-np.ptp(ptdf, axis=1))[: count // 2]
            margin = rng.uniform(0.06, 0.22, (len(lines), 2)) * scale.mean()
        for k in watched:
            for way, sign in enumerate((1, -1)):
                rows.append(
                    {
                        "id": f"L{k}{'+-'[way]}",
                        "period": period,
                        "ram": round(margin[k, way] * rng.uniform(0.9, 1.1), 1),
                        "ptdf": {z: round(sign * f, 5) for z, f in zip(zones, ptdf[k], strict=True)},
                    }
                )
    return {"regions": [{"id": "main", "zones": zones, "constraints": rows}], "links": []}


def curve_orders(
    rng: Generator, zone: str, scale: float, level: float, hours: Floats, steps: int, sloped: float
) -> list[Json]:
    """A merit order around `level`, with price-taking load and sun that can push prices below zero."""
    orders = []
    sun = rng.uniform(0.1, 0.6)
    for period, hour in enumerate(hours, 1):
        load = scale * (0.8 + 0.2 * np.sin((hour - 8) / 24 * 2 * np.pi)) * rng.uniform(0.98, 1.02)
        renewable = scale * (0.1 + sun * max(0.0, np.sin((hour - 6) / 12 * np.pi)))
        sells, buys = max(2, steps * 3 // 5), max(1, steps * 2 // 5 - 2)
        book = [("buy", 4000.0, 0.8 * load), ("sell", -rng.uniform(0, 30), renewable)]
        book += [
            ("sell", level * rng.lognormal(0, 0.55) - 10, q)
            for q in rng.dirichlet(np.ones(sells)) * scale * 0.85
        ]
        book += [
            ("buy", level * rng.lognormal(0, 0.8) - 15, q) for q in rng.dirichlet(np.ones(buys)) * load * 0.3
        ]
        for n, (side, price, quantity) in enumerate(book):
            order: Json = {
                "id": f"{zone}-{period}-{n}",
                "participant": f"{zone}-P{n % 20}",
                "period": period,
                "side": side,
                "price": round(min(float(price), 4000.0), 2),
                "quantity": max(0.1, round(float(quantity), 1)),
            }
            if n > 1 and order["price"] < 3000 and rng.random() < sloped:
                order["price_end"] = round(
                    order["price"] + rng.uniform(0.1, 8) * (1 if side == "sell" else -1), 2
                )
            orders.append(order)
    return orders


def block_orders(
    rng: Generator, zone: str, scale: float, level: float, periods: int, count: int, families: bool
) -> list[Json]:
    """Blocks priced near the market, so that which to accept is a real question."""
    blocks: list[Json] = []
    for n in range(count):
        length = int(rng.integers(max(2, periods // 8), periods + 1))
        first = int(rng.integers(1, periods - length + 2))
        size = min(scale * 0.08, scale * 0.5 / count * rng.lognormal(0, 0.8))
        shape = rng.uniform(0.5, 1.5, length) if rng.random() < 0.3 else np.ones(length)
        block: Json = {
            "id": f"{zone}-B{n}",
            "participant": f"{zone}-P{n % 20}",
            "side": "sell" if rng.random() < 0.75 else "buy",
            "price": round(float((level + 70) / 2 * rng.lognormal(-0.15, 0.3)), 2),
            "first_period": first,
            "quantities": [max(0.1, round(float(size * s), 1)) for s in shape],
        }
        draw = rng.random() if families else 1.0
        previous = blocks[-1] if blocks else None
        if draw < 0.1:
            block["min_ratio"] = round(float(rng.uniform(0.2, 0.8)), 2)
        elif draw < 0.25 and previous and not {"exclusive_group", "min_ratio"} & previous.keys():
            block["parent"], block["side"] = previous["id"], previous["side"]
            block["participant"] = previous["participant"]
        elif draw < 0.4 and previous and not {"parent", "min_ratio"} & previous.keys():
            block["exclusive_group"] = previous.setdefault("exclusive_group", f"{zone}-X{n}")
            block["participant"] = previous["participant"]
        blocks.append(block)
    return blocks


def plant_blocks(
    rng: Generator, zone: str, scale: float, level: float, periods: int, count: int
) -> list[Json]:
    """Blocks as generators write them: large beside their zone, and many alternatives for one plant."""
    blocks: list[Json] = []
    per_hour = max(1, periods // 24)
    hours = periods // per_hour

    def add(
        plant: int, side: str, price: float, first_hour: Any, length: int, megawatts: float, **terms: Any
    ) -> str:
        blocks.append(
            {
                "id": f"{zone}-B{len(blocks)}",
                "participant": f"{zone}-P{plant % 20}",
                "side": side,
                "price": round(float(price), 2),
                "first_period": int(first_hour) * per_hour + 1,
                "quantities": [round(float(megawatts), 1)] * (int(length) * per_hour),
                **terms,
            }
        )
        return str(blocks[-1]["id"])

    def span(shortest: int) -> tuple[Any, Any]:
        length = rng.integers(min(shortest, hours), hours + 1)
        return rng.integers(0, hours - length + 1), length

    for plant in range(count):
        if len(blocks) >= count:
            break
        size = min(rng.uniform(60, 800), scale * 0.2)
        cost, start_up = (level + 70) / 2 * rng.lognormal(-0.25, 0.25), rng.uniform(20, 90)
        kind = rng.random()
        if kind < 0.3:  # one of several runs, each carrying the start-up cost
            for _ in range(rng.integers(4, 17)):
                first, length = span(3)
                add(
                    plant,
                    "sell",
                    cost + start_up / length,
                    first,
                    length,
                    size,
                    exclusive_group=f"{zone}-X{plant}",
                )
        elif kind < 0.55:  # a dear minimum load, with cheap divisible output on top
            first, length = span(8)
            parent = add(plant, "sell", cost + start_up / length / 0.4, first, length, 0.4 * size)
            for hour in range(first, first + length, 4):
                add(
                    plant,
                    "sell",
                    cost * 0.95,
                    hour,
                    min(4, first + length - hour),
                    0.6 * size,
                    parent=parent,
                    min_ratio=0.0,
                )
        elif kind < 0.65 and hours >= 20:  # storage: it sells only what it has bought
            parent = add(plant, "buy", cost * 0.5, rng.integers(10, 13), 3, size / 2)
            add(plant, "sell", cost * 0.7, rng.integers(16, 18), 2, size * 0.6, parent=parent)
        else:
            first, length = span(3)
            add(
                plant,
                "sell" if rng.random() < 0.8 else "buy",
                cost + start_up / length,
                first,
                length,
                size / 2,
                **({"min_ratio": 0.5} if rng.random() < 0.3 else {}),
            )
    return blocks


def bring_up_to_date(rng: Generator, case: Json, level: Floats) -> None:
    """Quarter-hours, longer and complex orders, loops, second exchanges, cables and limits."""
    periods, books, zones = case["periods"], case["books"], list(case["books"])
    case["mtu_minutes"] = 15
    for number, (zone, book) in enumerate(books.items()):
        orders = book["curve_orders"]
        size = sum(o["quantity"] for o in orders if o["side"] == "sell") / periods
        # The same three tenths of each quarter's list go; those of the first quarter last all hour.
        hourly = [o for o in orders if int(o["id"].rsplit("-", 1)[1]) % 10 > 6]
        book["curve_orders"] = [o for o in orders if int(o["id"].rsplit("-", 1)[1]) % 10 <= 6] + [
            o | {"periods": 4} for o in hourly if o["period"] % 4 == 1
        ]
        cost = (level[number] + 70) / 2
        for n in range(len(book["block_orders"]) // 10 + 1 if number % 3 == 0 else 0):
            plant, price = round(min(rng.uniform(100, 500), size / 20), 1), cost * rng.lognormal(-0.3, 0.25)
            steps = [
                {"period": t, "price": round(price * rise, 2), "quantity": round(plant * share, 1)}
                for t in range(1, periods + 1)
                for rise, share in ((1, 0.5), (1.2, 0.3), (1.5, 0.2))
            ]
            book.setdefault("complex_orders", []).append(
                {
                    "id": f"{zone}-C{n}",
                    "participant": f"{zone}-P{n % 20}",
                    "side": "sell",
                    "steps": steps,
                    "fixed_term": round(plant * periods * rng.uniform(0.5, 3), 2),
                    "min_volume": round(plant * 0.4, 1),
                }
            )
        for n in range(len(book["block_orders"]) // 30 + 1):
            length, megawatts = max(1, periods // 12), min(rng.uniform(20, 200), size / 30)
            for side, first, share in (("buy", periods // 2, 1), ("sell", periods * 3 // 4, 0.85)):
                book["block_orders"].append(
                    {
                        "id": f"{zone}-L{n}-{side}",
                        "participant": f"{zone}-P{n % 20}",
                        "side": side,
                        "price": round(cost * rng.uniform(0.8, 1.1), 2),
                        "first_period": first + n % length,
                        "quantities": [round(megawatts * share, 1)] * length,
                        "loop": f"{zone}-L{n}",
                    }
                )
        for order in (o for orders in book.values() for o in orders) if number % 2 else ():
            if int(order["participant"].rsplit("P", 1)[1]) % 4 == 1:
                order["exchange"] = "second"
    region = case["network"]["regions"][0]
    inside, outside = zones[: len(zones) - len(zones) // 4], zones[len(zones) - len(zones) // 4 :]
    region["zones"] = inside
    region["borders"] = [
        {"from": a, "to": b} for step in (1, 3) for a, b in zip(inside, inside[step:], strict=False)
    ]
    for constraint in region["constraints"]:
        constraint["ptdf"] = {zone: constraint["ptdf"][zone] for zone in inside}
    links, limits = (
        case["network"]["links"],
        [
            {
                "id": "export",
                "zones": {inside[0]: 1},
                "min": -1500,
                "max": 1500,
                "ramp_up": 400,
                "ramp_down": 400,
            }
        ],
    )
    for zone in outside:
        cables = [
            {
                "id": f"{zone}-{end}",
                "from": zone,
                "to": str(end),
                "capacity_forward": 700,
                "capacity_backward": 700,
                "loss": loss,
            }
            for end, loss in zip(rng.choice(inside, 2, replace=False), (0.03, 0), strict=True)
        ]
        links += cables
        limits += [
            {
                "id": f"ramp {cable['id']}",
                "links": {cable["id"]: 1},
                "ramp_up": 150,
                "ramp_down": 150,
                "initial": 0,
            }
            for cable in cables
        ]
        limits.append(
            {"id": f"set {zone}", "links": {cable["id"]: 1 for cable in cables}, "min": -1100, "max": 1100}
        )
    case["network"]["limits"] = limits


def make_case(
    size: str | Size,
    seed: int,
    sloped: float = 0.0,
    families: bool = True,
    blocks: bool = True,
    domain: Json | None = None,
    plants: bool = False,
    today: bool = False,
) -> Json:
    zone_count, minutes, periods, steps, block_count, constraint_count = (
        SIZES[size] if isinstance(size, str) else size
    )
    rng = np.random.default_rng(seed)
    zones = (
        [z["id"] for z in domain["zones"] if not z.get("virtual")]
        if domain
        else [f"Z{z + 1}" for z in range(zone_count)]
    )
    if domain:
        minutes, periods = domain["mtu_minutes"], domain["periods"]
    scale = (
        np.exp(rng.uniform(np.log(1000), np.log(40000), len(zones)))
        if plants
        else rng.uniform(3000, 25000, len(zones))
    )
    level = rng.uniform(35, 130, len(zones))
    hours = np.arange(periods) * 24 / periods
    pairs = [rng.choice(zones, 2, replace=False) for _ in range(periods * max(1, len(zones) // 4))]
    case = {
        "format": "fmc-case/1",
        "delivery_day": domain["delivery_day"] if domain else "2026-06-16",
        "mtu_minutes": minutes,
        "periods": periods,
        "zones": domain["zones"] if domain else [{"id": z} for z in zones],
        "network": domain["network"]
        if domain
        else synthetic_domain(rng, zones, scale, periods, constraint_count),
        "books": {
            z: {
                "curve_orders": curve_orders(rng, z, s, p, hours, steps, sloped),
                "block_orders": plant_blocks(rng, z, s, p, periods, int(block_count * s / scale.mean()) + 3)
                if plants
                else block_orders(rng, z, s, p, periods, block_count if blocks else 0, families),
            }
            for z, s, p in zip(zones, scale, level, strict=True)
        },
        "price_difference_bids": [
            {
                "id": f"D{n}",
                "participant": f"T{n % 5}",
                "from": str(a),
                "to": str(b),
                "period": n % periods + 1,
                "price": round(float(rng.normal(5, 15)), 2),
                "quantity": round(float(rng.uniform(10, 200)), 1),
            }
            for n, (a, b) in enumerate(pairs)
        ],
    }
    if today:
        bring_up_to_date(rng, case, level)
    return case


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--size", choices=SIZES, default="small")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--sloped", type=float, default=0.0, help="share of curve orders that are interpolated"
    )
    parser.add_argument(
        "--plain-blocks", action="store_true", help="fill-or-kill only: no links, groups or ratios"
    )
    parser.add_argument(
        "--plants", action="store_true", help="small and large zones, and blocks as generators write them"
    )
    parser.add_argument(
        "--today", action="store_true", help="quarter-hours, with every kind of order and network limit"
    )
    parser.add_argument("--no-blocks", action="store_true")
    parser.add_argument("--domain", type=argparse.FileType(), help="a case whose zones and network to use")
    args = parser.parse_args()
    case = make_case(
        args.size,
        args.seed,
        args.sloped,
        not args.plain_blocks,
        not args.no_blocks,
        json.load(args.domain) if args.domain else None,
        args.plants,
        args.today,
    )
    sys.stdout.write(json.dumps(case, separators=(",", ":")))
