"""Measures intake and continuous trading over REST for a released commit and for this tree, in turns."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
_PACKAGE_FOLDERS = (
    ".",
    "lib",
    "schemas",
    *(f"services/{own}" for own in ("common", "coordinator", "px", "tso")),
)
_BENCHMARKS = (["benchmarks.intake"], ["benchmarks.intraday", "rest"])


def unpack(commit: str, folder: Path) -> dict[str, str]:
    """Returns the variables with which this Python runs that commit, or raises LookupError."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        raise LookupError(f"this clone lacks the commit {commit}")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return {"PYTHONPATH": os.pathsep.join(str(folder / part) for part in _PACKAGE_FOLDERS)}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.beside", description=__doc__)
    parser.add_argument("commit")
    commit, missed = parser.parse_args().commit, False
    with tempfile.TemporaryDirectory(prefix="fmc-release-") as folder:
        released = os.environ | unpack(commit, Path(folder))
        for benchmark in _BENCHMARKS:
            command = [sys.executable, "-m", *benchmark]
            print(f"\n## {' '.join(benchmark)}: {commit}\n", flush=True)
            subprocess.run(command, cwd=folder, env=released, check=False)
            print(f"\n## {' '.join(benchmark)}: this tree\n", flush=True)
            missed |= subprocess.run(command, cwd=ROOT, check=False).returncode != 0
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
