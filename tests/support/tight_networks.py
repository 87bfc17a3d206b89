"""Small seeded networks of every kind of limit, so tight that a few continuous trades fill them."""

import random
from itertools import combinations

from markets import link, market, region


def tight_case(seed, overloaded=False):
    """Doing nothing fits, unless it is `overloaded`: then a link must carry something in one period."""
    rng = random.Random(seed)
    periods, zones = rng.choice([1, 4, 8]), list("ABCDE"[: rng.randint(3, 5)])

    def margins(most):
        return [rng.choice([0, rng.randint(1, most), round(rng.uniform(0, most), 2)]) for _ in range(periods)]

    pairs = rng.sample(list(combinations(zones, 2)), rng.randint(1, len(zones)))
    links = [link(a, b, margins(60), capacity_backward=margins(60)) for a, b in pairs]
    members = zones[: rng.choice([0, 2, 3, len(zones)])]
    rows = [
        {
            "id": f"c{n}",
            "ram": margins(40)[0],
            "ptdf": {z: round(rng.uniform(-0.5, 0.5), 1 + n % 4) for z in members},
        }
        | ({"period": rng.randint(1, periods)} if n > 2 else {})
        for n in range(3 + 2 * periods)
    ]
    limits = [
        {
            "id": f"ramp {own['id']}",
            "links": {own["id"]: 1},
            "ramp_up": margins(20),
            "ramp_down": rng.randint(0, 20),
        }
        | ({"initial": 0} if rng.random() < 0.5 else {})
        for own in links
        if rng.random() < 0.6
    ]
    if rng.random() < 0.5:
        terms = {"zones": {zones[0]: 1}, "links": {links[0]["id"]: 0.5}}
        limits.append({"id": "sum", **terms, "max": margins(80), "min": -50, "ramp_up": 30})
    if overloaded:
        period = rng.randrange(periods)
        links[0]["capacity_forward"][period], links[0]["capacity_backward"][period] = 50, -rng.randint(1, 9)
    regions = [region(members, *rows)] if members else []
    return market(
        {zone: [] for zone in zones}, links, regions, limits=limits, periods=periods, mtu_minutes=15
    )
