"""Small MATPOWER grids, and a dense load flow that shares nothing with the product."""

import numpy as np


def matpower(buses, branches, links=()):
    """Buses are (area, generation, load), numbered from 1; branches are (from, to, reactance, rating)."""
    numbered = list(enumerate(buses, 1))
    tables = {
        "bus": [f"{n} 1 {load} 0 0 0 {area} 1 0 400 1 1.1 0.9" for n, (area, _, load) in numbered],
        "gen": [f"{n} {power} 0 0 0 1 100 1 {1000 * n} 0" for n, (_, power, _) in numbered if power],
        "branch": [f"{a} {b} 0 {x} 0 {rating} 0 0 0 0 1" for a, b, x, rating in branches],
        "dcline": [f"{a} {b} 1 {flow} 0 0 0 1 1 {-most} {most} 0 0 0 0 0 0" for a, b, flow, most in links],
    }
    parts = [
        f"mpc.{name} = [\n" + "".join(f"  {row};\n" for row in rows) + "];\n" for name, rows in tables.items()
    ]
    return "function mpc = test\nmpc.baseMVA = 100;\n" + "".join(parts)


def triangle():
    """Three zones of one bus, with equal lines: two thirds of an exchange go the direct way."""
    return matpower(
        [(1, 400, 100), (2, 200, 200), (3, 100, 400)], [(1, 2, 0.1, 500), (2, 3, 0.1, 500), (1, 3, 0.1, 300)]
    )


def load_flow(branches, injections):
    incidence = np.array(
        [np.eye(len(injections))[a - 1] - np.eye(len(injections))[b - 1] for a, b, *_ in branches]
    )
    weights = incidence / np.array([[x] for _, _, x, _ in branches])
    return weights @ np.linalg.pinv(incidence.T @ weights) @ injections
