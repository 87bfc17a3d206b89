"""A table of generators' costs, for a grid that has none."""

from fmc_lib.files import Source, listed
from fmc_lib.files.records import Records
from fmc_lib.grid import Grid, plain_name
from fmc_schemas.base import Id, Message, Number, Price
from fmc_schemas.faults import shown


class GeneratorCost(Message):
    """`fixed` + `price` MW + `quadratic` MW², in EUR an hour. Without a price, it keeps its output."""

    generator: Id
    price: Price | None = None
    quadratic: Price = 0.0
    fixed: Number = 0.0
    min: Number | None = None
    max: Number | None = None


def read_generator_costs(source: Source, grid: Grid) -> dict[str, GeneratorCost]:
    records = Records(source, GeneratorCost, ("price", "quadratic", "fixed", "min", "max"))
    records.table.require("price")
    names = {plain_name(unit.id): unit.id for unit in grid.generators}
    off, costs = set(map(plain_name, grid.switched_off)), dict[str, GeneratorCost]()
    for row, cost in records.read(GeneratorCost, None, timed=False):
        spellings = plain_name(cost.generator), f"generator-{cost.generator}"
        name = next((names[own] for own in spellings if own in names), None)
        if name is None and off.intersection(spellings):
            source.note(f"left out, as it is out of service: the generator {shown(cost.generator)}")
        elif name is None or costs.setdefault(name, cost) is not cost:
            fault = "has two rows" if name else "is no generator of the grid"
            records.table.complain(row, records.columns["generator"], f"{shown(cost.generator)} {fault}")
    if fixed := [name for name, cost in costs.items() if cost.price is None]:
        source.note(f"without a price, and so kept at their output: the generators {listed(fixed)}")
    return costs
