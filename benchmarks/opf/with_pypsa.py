"""PyPSA's security-constrained dispatch of a grid that is given as JSON. It prints its figures as JSON.

It runs in an environment of its own, without Flowcouple.
"""

import json
import sys
import time
from importlib.metadata import version
from pathlib import Path

import pypsa


def main(path: str) -> None:
    grid, network = json.loads(Path(path).read_bytes()), pypsa.Network()
    for kind in ("Bus", "Line", "Generator", "Load"):
        network.add(kind, **grid[kind])
    began = time.perf_counter()
    _, condition = network.optimize.optimize_security_constrained(
        branch_outages=grid["outages"], solver_name="highs", io_api="direct", output_flag=False
    )
    seconds = time.perf_counter() - began
    if condition != "optimal":
        sys.exit(f"PyPSA ended as {condition}")
    figures = {"version": version("pypsa"), "cost": network.objective, "seconds": seconds}
    print("\n" + json.dumps(figures | {"solver_seconds": network.model.solver_model.getRunTime()}))


if __name__ == "__main__":
    main(sys.argv[1])
