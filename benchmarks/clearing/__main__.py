"""Measures `fmc clear` beside a central solver. Exits 1 if a result is invalid or a target is missed."""

import argparse
import json
import os
import platform
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from benchmarks.clearing.bench import HERE, Bench
from benchmarks.clearing.sections import NAMES, Sections
from benchmarks.processes import PYPSA_ENVIRONMENT, CommandFailed
from benchmarks.tables import Targets


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.clearing", description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(NAMES)} (all)")
    add("--generator", type=Path, metavar="PATH", help="a script with the flags of benchmarks/make_case.py")
    add("--referee", type=Path, metavar="PATH", help="a script that checks CASE RESULT (fmc verify)")
    add("--expected", type=Path, metavar="PATH", help="known welfare of that generator's cases, as JSON")
    add("--baselines", type=Path, metavar="DIR", help="keep the baseline's answers here, and reuse them")
    add("--earlier", type=Path, metavar="PATH", help="another version's fmc, for the section outside")
    add("--repeats", type=int, default=3, metavar="N", help="timed runs, of which the median counts (3)")
    add("--seeds", type=int, default=100, metavar="N", help="small cases for the reference model (100)")
    add("--plant-seeds", type=int, default=30, metavar="N", help="further medium cases of plants (30)")
    add(
        "--pypsa-environment",
        type=Path,
        default=PYPSA_ENVIRONMENT,
        metavar="DIR",
        help="made if it is missing",
    )
    add("--plot", type=Path, default=HERE.parents[1] / "docs" / "convergence.svg", metavar="FILE")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in NAMES]:
        parser.error(f"there is no section {unknown[0]!r}; choose from {', '.join(NAMES)}")
    for path in (arguments.generator, arguments.referee, arguments.expected, arguments.earlier):
        if path and not path.is_file():
            parser.error(f"{path} is not a file")
    if arguments.expected and not arguments.generator:
        parser.error("--expected needs the --generator whose cases it describes")
    if min(arguments.repeats, arguments.seeds, arguments.plant_seeds) < 1:
        parser.error("--repeats, --seeds and --plant-seeds are at least 1")
    return arguments


def main() -> int:
    arguments, targets = _arguments(), Targets()
    figures = arguments.expected if arguments.generator else HERE / "listed.json"
    expected = json.loads(figures.read_bytes()) if figures else {}
    machine = f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}"
    print(f"{machine}, Python {platform.python_version()}, HiGHS {version('highspy')}")
    with tempfile.TemporaryDirectory(prefix="fmc-benchmark-") as directory:
        generator = arguments.generator or HERE.parent / "make_case.py"
        bench = Bench(Path(directory), generator, arguments.referee, arguments.repeats, arguments.baselines)
        sections = Sections(
            bench,
            targets,
            expected,
            arguments.seeds,
            arguments.plant_seeds,
            arguments.earlier,
            arguments.pypsa_environment,
            arguments.plot,
        )
        for name in arguments.sections or NAMES:
            print(f"\n## {name}\n", flush=True)
            try:
                getattr(sections, name)()
            except CommandFailed as error:
                targets.require(False, str(error))
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
