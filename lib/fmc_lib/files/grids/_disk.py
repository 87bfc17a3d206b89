"""A grid on disk, with the files that go with it: its boundary set, zones and shift keys."""

from collections.abc import Sequence
from pathlib import Path
from typing import cast, get_args

from fmc_lib.files import Hints, read_source
from fmc_lib.files.grids._glsk import with_shift_keys
from fmc_lib.files.grids._reading import read_with_tables
from fmc_lib.files.grids._zones import with_mapped_zones, with_zones
from fmc_lib.grid import CaseTables, Grid, Grouping
from fmc_schemas import InvalidInput


def load_grid(
    file: Path,
    zones: str | None,
    boundary: Path | None = None,
    glsk: Sequence[Path] = (),
    voltages: Sequence[float] = (),
    hints: Hints | None = None,
) -> Grid:
    """`zones` is a grouping, or the path of a mapping file."""
    return zoned(load_unzoned(file, boundary, voltages, hints, whole=False)[0], zones, glsk, hints)


def zoned(grid: Grid, zones: str | None, glsk: Sequence[Path], hints: Hints | None) -> Grid:
    if zones is None or zones in get_args(Grouping):
        grid = with_zones(grid, cast(Grouping | None, zones))
    else:
        grid = with_mapped_zones(grid, read_source(zones, hints))
    for path in glsk:
        grid = with_shift_keys(grid, read_source(path))
    return grid


def load_unzoned(
    file: Path, boundary: Path | None, voltages: Sequence[float], hints: Hints | None, whole: bool
) -> tuple[Grid, CaseTables | None]:
    source = read_source(file, hints)
    try:
        return read_with_tables(source, read_source(boundary) if boundary else None, voltages, whole)
    except InvalidInput:
        beside = [
            p for p in file.parent.glob("*.zip") if "boundary" in p.name.lower() and p.name != file.name
        ]
        if boundary or not source.is_archive or len(beside) != 1:
            raise
    source.note(f"it does not load alone, and was read with the boundary set {beside[0]}")
    return read_with_tables(source, read_source(beside[0]), voltages, whole)
