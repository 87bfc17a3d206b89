"""Times `fmc study` over many medium days on one worker and on two, and watches its memory."""

import argparse
import json
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.clearing.bench import FMC
from benchmarks.processes import run
from benchmarks.tables import Targets, print_table


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--generator", type=Path, default=Path(__file__).with_name("make_case.py"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:

        def generate(seed: int) -> Path:
            file = Path(scratch, f"day-{seed:04}.json")
            file.write_text(
                run([sys.executable, arguments.generator, "--size", "medium", "--seed", seed]).output
            )
            return file

        files = list(ThreadPoolExecutor(2).map(generate, range(1, arguments.days + 1)))
        trials = [(len(files) // 4, 2), (len(files), 2), (len(files), 1)]
        runs, findings = [], []
        for days, workers in trials:
            out = Path(scratch, f"out-{days}-{workers}")
            runs.append(
                run([FMC, "study", *files[:days], "--out", out, "--workers", workers], sample_every=2)
            )
            findings.append(json.loads((out / "summary.json").read_text()))
    print_table(
        [
            {
                "Days": str(days),
                "Workers": str(workers),
                "Command, s": f"{own.seconds:.0f}",
                "Of a worker for a day, s": f"{own.seconds * workers / days:.2f}",
                "PSS, MB": f"{own.memory.pss / 1e6:,.0f}",
            }
            for (days, workers), own in zip(trials, runs, strict=True)
        ]
    )
    targets = Targets()
    targets.at_least("the speed-up on two workers", runs[2].seconds / runs[1].seconds, 1.7)
    targets.at_most("the memory for four times the days", runs[1].memory.pss / runs[0].memory.pss, 1.25)
    targets.require(findings[1] == findings[2], "one worker and two give the same summary")
    return 1 if targets.missed else 0


if __name__ == "__main__":
    sys.exit(main())
