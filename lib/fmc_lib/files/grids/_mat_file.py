"""A MATPOWER case in MATLAB's binary form, written out as a case file. A program of its own, as a damaged
file can crash the library: `_mat_file.py GRID ANSWER`."""

import sys
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from fmc_lib.files.grids._case_script import MATRICES


def _as_text(file: str) -> str:
    saved = {name: part for name, part in loadmat(file, simplify_cells=True).items() if name[0] != "_"}
    cases = [part for part in (saved, *saved.values()) if isinstance(part, dict) and "bus" in part]
    if len(cases) != 1:
        raise ValueError(f"it holds {len(cases)} MATPOWER cases, and must hold one")
    lines = [f"mpc.baseMVA = {float(cases[0].get('baseMVA', 0))!r};"]
    for name, part in cases[0].items():
        if name in (*MATRICES, "gencost"):
            rows = (" ".join(map(repr, row)) for row in np.atleast_2d(part).astype(float).tolist())
            lines.append(f"mpc.{name} = [{';'.join(rows)}];")
        elif name != "baseMVA" and name.isidentifier():
            lines.append(f"mpc.{name} = [];")
    return "\n".join(lines)


if __name__ == "__main__":
    try:
        Path(sys.argv[2]).write_text(_as_text(sys.argv[1]), "utf-8")
    except Exception as error:  # The library raises whatever its parsers do.
        Path(sys.argv[2]).write_text(str(error), "utf-8")
        sys.exit(1)
