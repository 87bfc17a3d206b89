"""Times the capacity calculation beside pypowsybl, and the presolve: `python -m benchmarks.capacity GRID`.

GRID is a MATPOWER file whose zones are its bidding zones, such as case9241pegase.m.
"""

import json
import re
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy.io import savemat

from benchmarks.processes import run
from benchmarks.tables import Targets, print_table
from fmc_lib.arrays import Floats
from fmc_lib.domain import presolve
from fmc_lib.files.grids import load_grid
from fmc_lib.grid import Grid
from fmc_schemas import CapacityRules
from fmc_tso.capacity import Situation

ELEMENTS, OUTAGES, REPEATS = 500, 200, 3


def _situation(grid: Grid) -> Situation:
    return Situation(grid, CapacityRules(), (), (), lambda _: None)


def _sensitivities(situation: Situation, elements: list[int], outages: list[int]) -> Floats:
    """Outage by element by column: each zone's PTDF, and then the flow. The intact grid comes first."""
    flow = situation.load_flow
    columns = np.column_stack([flow.shifted(situation.keys), situation.flows])
    after = [part for _, part in flow.after([[n] for n in outages], columns, np.array(elements))]
    return np.concatenate([columns[elements][None], *after])


def _choose(situation: Situation) -> tuple[list[int], list[int]]:
    """Cross-border branches first, then the most sensitive, as a TSO would choose them."""
    flow = situation.load_flow
    reach = np.ptp(flow.shifted(situation.keys), axis=1)
    reach += situation.node_zone[flow.start] != situation.node_zone[flow.end]
    ranked = sorted(situation.monitored(), key=lambda n: -reach[n])
    return ranked[:ELEMENTS], [n for n in ranked if not flow.splits([n])][:OUTAGES]


def _ours(file: Path, job: dict[str, Any]) -> tuple[list[float], Floats]:
    grid, seconds = load_grid(file, "zone"), []
    for _ in range(REPEATS):
        began = time.perf_counter()
        found = _sensitivities(_situation(grid), job["elements"], job["outages"])
        seconds.append(time.perf_counter() - began)
    return seconds, found[..., :-1]


def _theirs(file: Path, job: dict[str, Any]) -> tuple[list[float], Floats]:
    import pypowsybl as pp

    network = pp.network.load(str(file))
    branches = network.get_branches().index
    names = {}
    for kind in ("elements", "outages"):
        # It names a branch by its kind and buses, and adds #0, #1, ... to parallel ones.
        ends = [name.split("-") for name in job[f"{kind} by name"]]
        by_ends = {
            f"{a}-{b}": [n for n in branches if re.fullmatch(rf"\w+-{a}-{b}(#\d+)?", n)] for a, b, _ in ends
        }
        names[kind] = [by_ends[f"{a}-{b}"][int(n) - 1] for a, b, n in ends]
    known = set(network.get_generators().index) | set(network.get_loads().index)
    zones = []
    for zone, keys in job["keys"].items():
        units = {f"{'GEN' if f'GEN-{bus}' in known else 'LOAD'}-{bus}": share for bus, share in keys.items()}
        for unit in units.keys() - known:
            bus = f"BUS-{unit.partition('-')[2]}"
            level = network.get_bus_breaker_view_buses().loc[bus, "voltage_level_id"]
            network.create_loads(id=unit, voltage_level_id=level, bus_id=bus, p0=0.0, q0=0.0)
        zones.append(
            pp.sensitivity.create_zone_from_injections_and_shift_keys(zone, [*units], [*units.values()])
        )
    seconds = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        analysis = pp.sensitivity.create_dc_analysis()
        analysis.set_zones(zones)
        analysis.add_single_element_contingencies(names["outages"])
        analysis.add_branch_flow_factor_matrix(names["elements"], list(job["keys"]))
        result = analysis.run(network, pp.loadflow.Parameters(distributed_slack=False))
        found = np.array([result.get_sensitivity_matrix("default", n).T for n in [None, *names["outages"]]])
        seconds.append(time.perf_counter() - began)
    return seconds, found


def _as_mat(grid: Path, file: Path) -> None:
    """pypowsybl cannot read .m files."""
    text = re.sub("%.*", "", grid.read_text(errors="replace"))
    case: dict[str, Any] = {"version": "2", "baseMVA": float(re.findall(r"baseMVA = ([\d.]+)", text)[0])}
    for name in ("bus", "gen", "branch"):
        rows = text.split(f"mpc.{name} = [")[1].split("]")[0].split(";")
        case[name] = np.array([row.split() for row in rows if row.strip()], dtype=float)
    savemat(file, {"mpc": case})


def _compare(file: Path, situation: Situation, directory: Path, targets: Targets) -> None:
    grid, (elements, outages) = situation.grid, _choose(situation)
    job: dict[str, Any] = {"elements": elements, "outages": outages}
    job |= {f"{kind} by name": [grid.branches[n].id for n in numbers] for kind, numbers in job.items()}
    job["keys"] = {
        zone: {grid.nodes[n].id: key[n] for n in np.flatnonzero(key)}
        for zone, key in zip(situation.zones, situation.keys.T, strict=True)
    }
    (directory / "job.json").write_text(json.dumps(job))
    _as_mat(file, directory / "grid.mat")
    rows, seconds, memory, found = [], [], [], []
    for name, path in (("Flowcouple", file), ("pypowsybl", directory / "grid.mat")):
        done = run([sys.executable, "-m", "benchmarks.capacity", path, name, directory], sample_every=0.1)
        seconds.append(median(json.loads(done.output.splitlines()[-1])))
        memory.append(done.memory.rss / 1e6)
        found.append(np.diff(np.load(directory / "ptdf.npy"), axis=-1))
        rows.append({"Program": name, "Seconds": f"{seconds[-1]:.2f}", "Peak RSS, MB": f"{memory[-1]:,.0f}"})
    print(f"{len(grid.nodes):,} buses, {len(elements)} elements, {len(outages)} outages\n")
    print_table(rows)
    difference = np.abs(found[0] - found[1]).max()
    targets.at_least("speed-up", seconds[1] / seconds[0], 10)
    targets.at_most("memory in MB", memory[0], 1000)
    targets.require(difference < 1e-6, f"the PTDFs differ by at most {difference:.1e}")


def _presolve(situation: Situation, targets: Targets) -> None:
    elements, outages = _choose(situation)
    found = _sensitivities(situation, elements, outages)
    largest = np.argsort(-np.bincount(situation.node_zone))[:12]
    ptdf, flow = found[..., largest].reshape(-1, 12), found[..., -1].ravel()
    fmax = np.tile([situation.grid.branches[n].limit or 0.0 for n in elements], len(found))
    random = np.random.default_rng(1)
    rows = random.choice(np.flatnonzero(np.ptp(ptdf, axis=1) >= 0.05), 6000, replace=False)
    ptdf, fmax = np.vstack([ptdf[rows], -ptdf[rows]]), np.tile(fmax[rows], 2)
    f0 = np.concatenate([flow[rows], -flow[rows]]) - ptdf @ situation.positions[largest]
    seconds, kept = [], []
    for _ in range(96):
        ram = np.maximum(0.9 * fmax - f0 * random.uniform(0.7, 1.3, len(f0)), 0.2 * fmax)
        began = time.perf_counter()
        kept.append(int(presolve(ptdf, ram).sum()))
        seconds.append(time.perf_counter() - began)
    row = {
        "Rows": f"{len(ptdf):,}",
        "Kept, median": f"{median(kept):.0f}",
        "Median, s": f"{median(seconds):.2f}",
    }
    print()
    print_table([row | {"Longest, s": f"{max(seconds):.2f}", "96 periods, s": f"{sum(seconds):.0f}"}])
    targets.at_most("seconds to presolve a period", max(seconds), 5)


def main(arguments: list[str]) -> int:
    if len(arguments) == 3:  # One program's turn, in a process of its own so that its memory shows.
        job = json.loads(Path(arguments[2], "job.json").read_text())
        seconds, found = (_ours if arguments[1] == "Flowcouple" else _theirs)(Path(arguments[0]), job)
        np.save(Path(arguments[2], "ptdf.npy"), found)
        print(json.dumps(seconds))
        return 0
    if len(arguments) != 1:
        sys.exit(__doc__)
    situation, targets = _situation(load_grid(Path(arguments[0]), "zone")), Targets()
    with tempfile.TemporaryDirectory(prefix="fmc-benchmark-") as directory:
        _compare(Path(arguments[0]), situation, Path(directory), targets)
    _presolve(situation, targets)
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
