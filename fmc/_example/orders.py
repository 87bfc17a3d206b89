"""The example's orders. They and the companies are invented."""

from typing import Any

import numpy as np

Fields = dict[str, Any]

QUARTERS = 4  # in an hour

# Percent of the peak in the middle of each hour.
LOAD = [62, 58, 56, 55, 57, 63, 76, 88, 92, 90, 87, 85, 83, 82, 82, 85, 91, 98, 100, 97, 90, 81, 73, 66]
SUN = [0, 0, 0, 0, 0, 0, 4, 16, 38, 62, 84, 97, 100, 93, 76, 52, 26, 8, 0, 0, 0, 0, 0, 0]
WIND = [95, 100, 98, 94, 88, 80, 70, 62, 55, 50, 46, 42, 40, 37, 33, 30, 27, 25, 25, 29, 37, 48, 60, 72]
FLAT = [100] * 24

# Zone, participant, side, peak MW, profile, and the prices of the first and the last MW.
CURVES = [
    ("North", "north-retail", "buy", 900, LOAD, 4000, None),
    ("North", "cape-wind", "sell", 1600, WIND, -5, None),
    ("North", "fjord-hydro", "sell", 2200, FLAT, 15, 55),
    ("East", "east-retail", "buy", 2600, LOAD, 4000, None),
    ("East", "delta-thermal", "sell", 2400, FLAT, 40, 130),
    ("West", "west-retail", "buy", 1100, LOAD, 4000, None),
    ("West", "mesa-solar", "sell", 1200, SUN, 0, None),
    ("West", "ridge-power", "sell", 2200, FLAT, 25, 70),
    ("South", "south-retail", "buy", 1700, LOAD, 4000, None),
    ("South", "harbour-gas", "sell", 1200, FLAT, 60, 180),
    ("South", "roof-coop", "sell", 300, SUN, 0, None),
]
# Further terms. One seller holds its level for an hour, and one trades in South through East's exchange.
TERMS: dict[str, Fields] = {"harbour-gas": {"periods": QUARTERS}, "roof-coop": {"exchange": "East"}}

# Zone, participant, id, side, price, first hour, MW in each hour, and further terms.
BLOCKS: list[tuple[str, str, str, str, float, int, list[int], Fields]] = [
    # A family: the first unit's price covers the start-up, and the second unit makes up for its loss.
    ("East", "delta-thermal", "unit-1", "sell", 110, 8, [200] * 13, {}),
    ("East", "delta-thermal", "unit-2", "sell", 35, 8, [150] * 13, {"parent": "unit-1"}),
    # A group: the reservoir holds enough for one of the two peaks.
    ("West", "lake-storage", "morning", "sell", 30, 7, [200] * 3, {"exclusive_group": "reservoir"}),
    ("West", "lake-storage", "evening", "sell", 30, 18, [200] * 3, {"exclusive_group": "reservoir"}),
    # Divisible: it takes the night's wind for as long as that is cheap, and so sets the price.
    ("North", "polar-hydrogen", "electrolyser", "buy", 38, 1, [1200] * 5, {"min_ratio": 0.1}),
    # Paradoxically rejected: so large that it would push the price below its own.
    ("South", "bay-turbines", "peaker", "sell", 100, 18, [900] * 3, {}),
]

# It runs at 100 MW or more from 16:00 to 22:00, but only if that pays for its start.
COMPLEX = {"id": "combined-cycle", "participant": "river-energy", "side": "sell"} | {
    "fixed_term": 12_000,
    "min_volume": 100,
    "steps": [
        {"period": period, "price": price, "quantity": 100}
        for period in range(16 * QUARTERS + 1, 22 * QUARTERS + 1)
        for price in (70, 115)
    ],
}

BIDS = [
    {"id": f"wheeling-{period}", "participant": "meridian-trading", "from": "North", "to": "South"}
    | {"period": period, "quantity": 150, "price": 85}
    for hour in (9, 19)
    for period in range((hour - 1) * QUARTERS + 1, hour * QUARTERS + 1)
]


def books() -> Fields:
    found: Fields = {zone: {"curve_orders": [], "block_orders": []} for zone, *_ in CURVES}
    found["South"]["complex_orders"] = [COMPLEX]
    for zone, participant, side, peak, profile, first, last in CURVES:
        terms = TERMS.get(participant, {})
        percents = np.interp((np.arange(24 * QUARTERS) + 0.5) / QUARTERS, np.arange(24) + 0.5, profile)
        found[zone]["curve_orders"] += [
            {"id": f"{participant}-{period}", "participant": participant, "period": period, "side": side}
            | {"quantity": round(peak * percent / 100), "price": first, **terms}
            | ({} if last is None else {"price_end": last})
            for period, percent in list(enumerate(percents.tolist(), 1))[:: terms.get("periods", 1)]
            if percent
        ]
    for zone, participant, name, side, price, start, quantities, terms in BLOCKS:
        found[zone]["block_orders"].append(
            {"id": name, "participant": participant, "side": side, "price": price, **terms}
            | {
                "first_period": (start - 1) * QUARTERS + 1,
                "quantities": np.repeat(quantities, QUARTERS).tolist(),
            }
        )
    return found


# Options for the month. The trader nominates some of its own, and the rest are paid the day-ahead spread.
RIGHTS_BIDS = [
    {
        "id": name,
        "participant": participant,
        "from": source,
        "to": "South",
        "quantity": quantity,
        "price": price,
    }
    for name, participant, source, quantity, price in (
        ("north-south", "meridian-trading", "North", 250, 45),
        ("west-south", "ridge-power", "West", 200, 40),
    )
]
NOMINATION = {"participant": "meridian-trading", "from": "North", "to": "South", "megawatts": 50}
