"""Imports an invented, unpresolved Core day in JAO's two forms: `python -m benchmarks.imports`."""

import csv
import json
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.processes import run
from benchmarks.tables import Targets, print_table

HOURS, ROWS_AN_HOUR = 24, 12_500
HUBS = ["ALBE", "ALDE", "AT", "BE", "CH", "CZ", "DE", "FR", "HR", "HU", "NL", "PL", "RO", "SI", "SK"]
TERMS = ["imax", "u", "fmax", "frm", "frefInit", "fnrao", "fref", "fcore", "fall", "fuaf", "amr", "ltaMargin"]
TERMS += ["cva", "iva", "ftotalLtn", "fltn"]


def _rows() -> Iterator[dict[str, Any]]:
    random = np.random.default_rng(1)
    for hour in range(HOURS):
        ptdf = random.normal(0, 0.08, (ROWS_AN_HOUR, len(HUBS))).round(5).tolist()
        figures = random.integers(1, 2000, (ROWS_AN_HOUR, len(TERMS) + 1)).tolist()
        for n in range(ROWS_AN_HOUR):
            yield {
                "id": hour * ROWS_AN_HOUR + n,
                "dateTimeUtc": f"2026-06-{15 + (hour + 22) // 24}T{(hour + 22) % 24:02}:00:00Z",
                "tso": f"TSO{n % 16}",
                "cneName": f"Substation {n // 50} - Substation {n // 50 + 1} 380.{n // 50}",
                "cneEic": f"10T-AA-BB-{n // 50:05}X",
                "cneStatus": "OK",
                "direction": ("DIRECT", "OPPOSITE")[n % 2],
                "hubFrom": "DE",
                "hubTo": "FR",
                "contName": f"Outage of line {n % 50 // 2}",
                "contingencies": [
                    {"number": 1, "branchName": f"Line {n % 50 // 2}", "hubFrom": "DE", "hubTo": "FR"}
                ],
                "presolved": n % 100 == 0,
                **dict(zip(["ram", *TERMS], figures[n], strict=True)),
                **{f"ptdf_{hub}": factor for hub, factor in zip(HUBS, ptdf[n], strict=True)},
            }


def _write(directory: Path) -> list[Path]:
    files = [directory / "day.json", directory / "day.csv"]
    with files[0].open("w") as api, files[1].open("w", newline="") as export:
        api.write('{"data":[')
        writer = csv.writer(export, delimiter=";")
        for n, row in enumerate(_rows()):
            api.write("," * (n > 0) + json.dumps(row, separators=(",", ":")))
            del row["contingencies"]
            writer.writerows([row.values()] if n else [row.keys(), row.values()])
        api.write('],"rejected":false}')
    return files


def main() -> int:
    rows, targets = [], Targets()
    with tempfile.TemporaryDirectory(prefix="fmc-benchmark-") as directory:
        for file in _write(Path(directory)):
            for kept, flags in ((3000, []), (300_000, ["--all-rows"])):
                case, before = Path(directory, "case"), sum(os.times()[2:4])
                command = [sys.executable, "-m", "fmc", "import", "domain", file, "--out", case, *flags]
                done, name = run(command, sample_every=0.2), f"{file.suffix[1:].upper()}, {kept:,} rows kept"
                targets.require(case.read_bytes().count(b'"ram":') == kept, name)
                targets.at_most(f"{name}: seconds", done.seconds, 20)
                targets.at_most(f"{name}: MB", done.memory.rss / 1e6, 1000)
                size = f"{file.stat().st_size / 1e6:.0f}"
                rows.append(
                    {
                        "File": name,
                        "File, MB": size,
                        "Seconds": f"{done.seconds:.1f}",
                        "CPU seconds": f"{sum(os.times()[2:4]) - before:.1f}",
                        "RSS, MB": f"{done.memory.rss / 1e6:.0f}",
                    }
                )
    print()
    print_table(rows)
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
