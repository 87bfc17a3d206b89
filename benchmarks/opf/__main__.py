"""Times the N-1 dispatch of a MATPOWER case beside PyPSA's, and an AC dispatch. Exits 1 if a target is
missed."""

import argparse
import json
import random
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.processes import PYPSA_ENVIRONMENT, pypsa_python, run
from benchmarks.tables import Targets, print_table
from fmc._opf import OptimalFlow
from fmc_lib.dispatch import NoDispatch, case_costs
from fmc_lib.files.grids import load_unzoned
from fmc_lib.grid import CaseTables, Grid, LoadFlow
from fmc_schemas.capacity import Contingency

OUTAGES, REPEATS = 100, 3


def _feasible_outages(grid: Grid, tables: CaseTables | None) -> list[Contingency]:
    """In a seeded random order, each is kept if the grid can be served with it and with those before."""
    flow, kept = LoadFlow(grid), list[Contingency]()
    candidates = [
        branch.id for n, branch in enumerate(grid.branches) if flow.live[n] and not flow.splits([n])
    ]
    for name in random.Random(1).sample(candidates, len(candidates)):
        with suppress(NoDispatch):
            OptimalFlow(grid, tables, tried := [*kept, Contingency(id=name, elements=[name])]).dc()
            if len(kept := tried) == OUTAGES:
                break
    return kept


def _for_pypsa(grid: Grid, tables: CaseTables | None, outages: list[Contingency]) -> dict[str, Any]:
    costs, nodes = case_costs(grid, tables, {}), [node.id for node in grid.nodes]
    if any(cost.curved or cost.points or cost.at(0) for cost in costs) or any(b.shift for b in grid.branches):
        sys.exit("the comparison takes linear costs, and no phase shifters")
    lines = [branch for branch in grid.branches if branch.in_service]
    return {
        "Bus": {"name": nodes},
        "Line": {
            "name": [line.id for line in lines],
            "bus0": [nodes[line.start] for line in lines],
            "bus1": [nodes[line.end] for line in lines],
            "x": [line.reactance for line in lines],
            "s_nom": [line.limit or 1e6 for line in lines],
        },
        "Generator": {
            "name": [unit.id for unit in grid.generators],
            "bus": [nodes[unit.node] for unit in grid.generators],
            "p_nom": 1,
            "p_min_pu": [cost.least for cost in costs],
            "p_max_pu": [cost.most for cost in costs],
            "marginal_cost": [cost.slope(0, 0) for cost in costs],
        },
        "Load": {
            "name": [unit.id for unit in grid.loads],
            "bus": [nodes[unit.node] for unit in grid.loads],
            "p_set": [unit.power for unit in grid.loads],
        },
        "outages": [outage.id for outage in outages],
    }


def _command(*arguments: object) -> tuple[float, str]:
    began = time.perf_counter()
    output = run(list(map(str, arguments))).output
    return time.perf_counter() - began, output


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.opf", description=__doc__)
    parser.add_argument(
        "dc", type=Path, help="such as PyPSA's SciGRID-DE example at midnight, as a MATPOWER case"
    )
    parser.add_argument("ac", type=Path, help="such as pglib_opf_case1354_pegase.m")
    parser.add_argument("--pypsa-environment", type=Path, default=PYPSA_ENVIRONMENT, metavar="DIR")
    arguments, targets, times = parser.parse_args(), Targets(), []
    grid, tables = load_unzoned(arguments.dc, None, (), None, whole=True)
    outages = _feasible_outages(grid, tables)
    for _ in range(REPEATS):
        began = time.perf_counter()
        ours = OptimalFlow(grid, tables, outages).dc()
        times.append(time.perf_counter() - began)
    with tempfile.TemporaryDirectory(prefix="fmc-benchmark-") as directory:
        given, listed, out = (Path(directory, name) for name in ("grid.json", "outages.txt", "out.json"))
        given.write_text(json.dumps(_for_pypsa(grid, tables, outages)))
        listed.write_text("\n".join(outage.id for outage in outages))
        python, fmc = (
            pypsa_python(arguments.pypsa_environment),
            (sys.executable, "-m", "fmc", "opf", "--out", out),
        )
        their_command, printed = _command(python, "-I", Path(__file__).with_name("with_pypsa.py"), given)
        our_command, _ = _command(*fmc, arguments.dc, "--contingencies", listed)
        ac_command, _ = _command(*fmc, arguments.ac, "--ac")
    theirs = json.loads(printed.splitlines()[-1])
    rows = [
        ("Flowcouple", median(times), our_command, ours.cost),
        (f"PyPSA {theirs['version']}", theirs["seconds"], their_command, theirs["cost"]),
    ]
    print_table(
        [
            {
                "": a,
                "Build and solve, s": f"{b:.2f}",
                "Whole command, s": f"{c:.1f}",
                "EUR an hour": f"{d:,.4f}",
            }
            for a, b, c, d in rows
        ]
    )
    print(f"PyPSA spends {theirs['solver_seconds']:.2f} s in HiGHS. {len(ours.constraints)} limits bind.")
    targets.at_least("the number of outages", len(outages), OUTAGES)
    targets.at_most("the difference of cost, in millionths", 1e6 * abs(ours.cost / theirs["cost"] - 1), 1)
    targets.at_least("PyPSA's time over ours", theirs["seconds"] / median(times), 20)
    targets.at_most("the whole AC command in seconds", ac_command, 30)
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
