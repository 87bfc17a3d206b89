"""The cases that are measured, and what is known of their welfare."""

from dataclasses import dataclass
from typing import Any

Json = dict[str, Any]
IDENTICAL_BLOCKS_OPTIMUM = 555_888.0


@dataclass(frozen=True)
class Recipe:
    size: str
    seed: int = 1
    sloped: float = 0.0
    blocks: bool = True
    exchanges: int = 0  # 0 leaves each zone its own
    kind: str = ""  # "plants" or "today", after the generator's flags

    def __str__(self) -> str:
        if self == IDENTICAL_BLOCKS:
            return self.size
        extras = [self.kind, f"sloped {self.sloped}" * bool(self.sloped), "no blocks" * (not self.blocks)]
        return ", ".join(filter(None, [f"{self.size} {self.seed}", *extras]))

    @property
    def file_name(self) -> str:
        return "-".join(str(self).replace(",", "").split()) + ".json"

    @property
    def flags(self) -> list[object]:
        flags: list[object] = ["--size", self.size, "--seed", self.seed, "--sloped", self.sloped]
        return flags + ["--no-blocks"] * (not self.blocks) + [f"--{self.kind}"] * bool(self.kind)


IDENTICAL_BLOCKS = Recipe("identical blocks")


def listed(figures: Json, size: str, kind: str = "") -> dict[Recipe, dict[str, float]]:
    """`figures` has the form of listed.json."""
    seeds = figures.get(f"{size} --{kind}" if kind else size, {})
    return {Recipe(size, int(seed), kind=kind): known for seed, known in seeds.items()}


def identical_blocks() -> Json:
    """A thousand equal blocks, of which a few fit behind a full link."""

    def curves(*orders: tuple[str, str, int, int]) -> list[Json]:
        return [
            {"id": f"{owner}{t}", "participant": owner, "side": side, "price": price, "quantity": mw}
            | {"period": t}
            for t in range(1, 25)
            for owner, side, price, mw in orders
        ]

    def block(name: str, owner: str, side: str, price: int, mw: int) -> Json:
        terms = {"side": side, "price": price, "quantities": [mw] * 24, "first_period": 1}
        return {"id": name, "participant": owner} | terms

    fleet = [block(f"k{n}", "fleet", "sell", 5, 7) for n in range(1000)]
    others = [
        ("small", "mill", "sell", 6, 3),
        ("works", "works", "buy", 40, 10),
        ("base", "river", "sell", 1, 30),
    ]
    link = {"id": "NS", "from": "N", "to": "S", "capacity_forward": 60, "capacity_backward": 60}
    return {
        "format": "fmc-case/1",
        "delivery_day": "2027-03-02",
        "mtu_minutes": 60,
        "periods": 24,
        "zones": [{"id": "N"}, {"id": "S"}],
        "network": {"links": [link]},
        "books": {
            "N": {
                "curve_orders": curves(("wind", "sell", 10, 100), ("town", "buy", 300, 20)),
                "block_orders": fleet + [block(*terms) for terms in others],
            },
            "S": {
                "curve_orders": curves(("gas", "sell", 50, 100), ("city", "buy", 200, 90)),
                "block_orders": [block("steam", "steam", "sell", 20, 20)],
            },
        },
    }
