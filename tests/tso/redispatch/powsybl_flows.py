"""PowSyBl's own DC load flow of a MATPOWER case with changed injections, intact and without each given
branch.

A program of its own, as PowSyBl hangs after a fork. It reads JSON, and prints each branch's worst
overload."""

import json
import re
import sys
from collections import Counter
from pathlib import Path

import pypowsybl as pp


def rows(text, name):
    body = re.search(rf"mpc\.{name} = \[(.*?)\]", re.sub("%.*", "", text), re.S)[1]
    return [[float(cell) for cell in row.split()] for row in body.split(";") if row.strip()]


def main(grid, changes, outages):
    text, network, parallel = Path(grid).read_text(), pp.network.create_empty(), Counter()
    injections = {f"{row[0]:.0f}": changes.get(f"{row[0]:.0f}", 0) - row[2] for row in rows(text, "bus")}
    for row in rows(text, "gen"):
        injections[f"{row[0]:.0f}"] += row[1]
    assert abs(sum(injections.values())) < 1e-2
    buses, count = list(injections), len(injections)
    network.create_substations(id="all")
    network.create_voltage_levels(id="level", substation_id="all", topology_kind="BUS_BREAKER", nominal_v=10)
    network.create_buses(id=buses, voltage_level_id=["level"] * count)
    place = {"voltage_level_id": ["level"] * count, "bus_id": buses}
    limits = {"min_p": [-1e6] * count, "max_p": [1e6] * count, "target_q": [0] * count}
    names, off = [f"g{bus}" for bus in buses], [False] * count
    network.create_generators(
        id=names, target_p=list(injections.values()), voltage_regulator_on=off, **place, **limits
    )
    ratings = {}
    for a, b, _, x, _, rating, *_ in rows(text, "branch"):
        parallel[a, b] += 1
        ratings[name := f"{a:.0f}-{b:.0f}-{parallel[a, b]}"] = rating
        ends = {
            "voltage_level1_id": "level",
            "bus1_id": f"{a:.0f}",
            "voltage_level2_id": "level",
            "bus2_id": f"{b:.0f}",
        }
        network.create_lines(id=name, r=0, x=x, g1=0, b1=0, g2=0, b2=0, **ends)
    worst = 0
    for outage in [None, *(ratings if outages == "all" else outages)]:
        if outage:
            network.update_lines(id=outage, connected1=False, connected2=False)
        (flow,) = pp.loadflow.run_dc(network, pp.loadflow.Parameters(distributed_slack=False))
        assert flow.status.name == "CONVERGED"
        worst = network.get_lines(attributes=["p1"])["p1"].abs().fillna(0).clip(lower=worst)
        if outage:
            network.update_lines(id=outage, connected1=True, connected2=True)
    return {name: worst[name] - rating for name, rating in ratings.items()}


if __name__ == "__main__":
    print(json.dumps([main(*job) for job in json.load(sys.stdin)]))
