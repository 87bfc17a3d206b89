"""Tells a grid file's format by its content, and reads it."""

import io
import os
import platform
import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path, PurePosixPath

from fmc_lib.files import MOST_UNPACKED_BYTES, Source, listed, parse_file, xml_text
from fmc_lib.files.grids._matpower import read_matpower
from fmc_lib.files.grids._psse import with_psse_records
from fmc_lib.grid import LEAST_REACTANCE, CaseTables, Grid
from fmc_schemas.faults import refuse

_SECONDS_TO_READ = 600
_FORMATS = "MATPOWER, UCTE-DEF, CGMES, IIDM, PSS/E, PowerFactory DGS or IEEE CDF"
# The ending by which PowSyBl knows each format, and how its text begins.
_BEGINNINGS = {
    "fmc": r'\A\{(?s:.*)"fmc-grid/1"',
    "xiidm": r"\A<(?s:.{0,4000})iidm",
    "cgmes": r"\A<(?s:.*)\bRDF\b",
    "uct": r"^##[CN]",
    "rawx": r'\A\{(?s:.*)"caseid"',
    "jiidm": r'\A\{(?s:.*)"(caseDate|extensionVersions)"',
    "dgs": r"^\$\$(General|Elm\w+);",
    "txt": r"^BUS DATA FOLLOWS",
    "raw": r"\A(@!.*\s+)*[01][ \t]*[, \t][ \t]*\d+\.?\d*[ \t]*([,/\r\n]|[ \t]\d\d\b)",
}


def read_grid(source: Source, boundary: Source | None = None, voltages: Sequence[float] = ()) -> Grid:
    """`boundary` is the boundary set of a CGMES model that does not hold its own. Amperes become MW at the
    nominal voltage, unless one of `voltages` is near it."""
    return read_with_tables(source, boundary, voltages, whole=False)[0]


def read_with_tables(
    source: Source, boundary: Source | None, voltages: Sequence[float], whole: bool
) -> tuple[Grid, CaseTables | None]:
    """A MATPOWER case that is read `whole` also gives its tables."""
    refuse(f"--voltage must be from 1 to 2,000 kV, not {kv:g}" for kv in voltages if not 1 <= kv <= 2000)
    files = [(file, _format(file)) for file in _unpacked(source)]
    grids = [(file, kind) for file, kind in files if kind]
    if not grids:
        if not source.is_archive:
            source.encoding()  # It names a binary format.
        raise source.fault(f"it is not a {_FORMATS} grid")
    file, kind = grids[0]
    if any(other != "cgmes" for _, other in grids) and len(grids) > 1:
        raise source.fault(f"it holds several grids; give one of {listed([_name(own) for own, _ in grids])}")
    if others := [_name(other) for other, known in files if not known]:
        source.note(f"left out, as they are not grids: {listed(others)}")
    if kind == "cgmes":
        if not source.is_archive:
            raise source.fault("this XML is not XIIDM; give a CGMES model as one zip of all its files")
        parts = [part for part, _ in grids] + (_unpacked(boundary) if boundary else [])
        return _checked(source, _through_powsybl(source, "zip", _one_archive(source, parts), voltages)), None
    if boundary:
        source.note("--boundary is not used, as this is no CGMES model")
    grid, tables = (
        _matpower(file, kind, voltages, whole)
        if kind in ("m", "mat")
        else (_read(file, kind, voltages), None)
    )
    return _checked(source, grid), tables


def _format(source: Source) -> str | None:
    if re.match(rb"MATLAB \d\.\d MAT", source.content[:20]):
        return "mat"
    # PowSyBl packs its binary form with Zstandard, and leaves the first words as they are.
    if b"Binary IIDM" in source.content[:200]:
        return "biidm"
    beginning = source.beginning()
    if kind := next((k for k, start in _BEGINNINGS.items() if re.search(start, beginning, re.M)), None):
        return kind
    plain = source.content.replace(b"\0", b"")  # Whatever the encoding.
    return "m" if re.search(rb"(\.bus|baseMVA)\s*=", plain) and not beginning.startswith("<") else None


def _matpower(
    source: Source, kind: str, voltages: Sequence[float], whole: bool
) -> tuple[Grid, CaseTables | None]:
    if voltages:
        source.note("--voltage is not used, as MATPOWER states its limits in MVA")
    if kind == "mat":
        source = Source(
            source.name, _converted(source, "_mat_file", kind, source.content), notes=source.notes
        )
    return read_matpower(source, whole)


def _own(source: Source) -> Grid:
    """As `fmc opf --grid-out` writes the grids that are not MATPOWER's."""
    grid = parse_file(Grid, source)
    places = [end for branch in grid.branches for end in (branch.start, branch.end)]
    places += [end for link in grid.dc_links for end in (link.start, link.end)]
    places += [unit.node for unit in (*grid.generators, *grid.loads)]
    places += [n for own in (*grid.x_nodes.values(), *(key.shares for key in grid.shift_keys)) for n in own]
    if strays := [n for n in places if not 0 <= n < len(grid.nodes)]:
        raise source.fault(f"it names node number {strays[0]}, and has {len(grid.nodes)} nodes")
    if unusable := [branch.id for branch in grid.branches if branch.limit is not None and branch.limit <= 0]:
        raise source.fault(f"a limit must be above 0, unlike those of {listed(unusable)}")
    return grid


def _read(source: Source, kind: str, voltages: Sequence[float]) -> Grid:
    if kind == "fmc":
        if voltages:
            source.note("--voltage is not used, as this grid states its limits in MW")
        return _own(source)
    if kind == "biidm":
        return _through_powsybl(source, kind, source.content, voltages)
    text = _xml(source) if kind == "xiidm" else source.text().lstrip("\n")
    if kind == "uct":
        # The format counts columns in characters, and has no place for empty lines.
        text = "".join(f"{line}\n" for line in text.split("\n") if line.strip())
    grid = _through_powsybl(source, kind, text.encode(), voltages)
    return with_psse_records(grid, text) if kind in ("raw", "rawx") else grid


def _checked(source: Source, grid: Grid) -> Grid:
    if not grid.nodes:
        raise source.fault("the grid has no nodes")
    if idle := [branch.id for branch in grid.branches if not branch.in_service]:
        source.note(f"out of service: the branches {listed(idle)}")
    if grid.switched_off:
        source.note(f"out of service: {listed(grid.switched_off)}")
    if stiff := [b.id for b in grid.branches if b.in_service and abs(b.reactance) < LEAST_REACTANCE]:
        source.note(f"without reactance, and given {LEAST_REACTANCE:g} per unit: {listed(stiff)}")
    return grid.model_copy(update={"notes": [*source.notes, *(f"{source.name}: {n}" for n in grid.notes)]})


def _xml(source: Source) -> str:
    text = xml_text(source)
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise source.fault("XML with a DOCTYPE or entities is refused")
    return text.strip()


def _name(source: Source) -> str:
    return PurePosixPath(source.name.replace("\\", "/")).name


def _unpacked(source: Source) -> list[Source]:
    """CGMES often comes as a zip of zips."""
    files, queue, size = [], [(source, 0)], 0
    for file, depth in queue:
        if not file.is_archive or depth == 2:
            files.append(file)
            continue
        for member in file.members():
            if (size := size + len(member.content)) > MOST_UNPACKED_BYTES:
                raise file.fault(f"unpacked, it passes the limit of {MOST_UNPACKED_BYTES // 2**20} MiB")
            queue.append((member, depth + 1))
    return files


def _one_archive(source: Source, parts: list[Source]) -> bytes:
    """Flat, as PowSyBl wants it."""
    files: dict[str, bytes] = {}
    for part in parts:
        name = _name(part)
        if not part.beginning().startswith("<"):
            source.note(f"left out, as it is not XML: {part.name}")
            continue
        content = _xml(part).encode()
        if files.get(name, content) != content:
            source.note(f"two files are named {name!r}; only {part.name} is read")
        files[name] = content
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(
                f"grid_{name}" if len(files) > 1 else "grid" + PurePosixPath(name).suffix, content
            )
    return packed.getvalue()


def _through_powsybl(source: Source, kind: str, content: bytes, voltages: Sequence[float]) -> Grid:
    if find_spec("pypowsybl") is None:
        advice = "install Flowcouple with the extra 'grid'"
        if sys.platform == "linux" and (machine := platform.machine()) != "x86_64":
            advice = f"it is not built for Linux on {machine}, where only MATPOWER grids can be read"
        raise source.fault(f"this format needs pypowsybl: {advice}")
    return Grid.model_validate_json(_converted(source, "_powsybl", kind, content, *map(str, voltages)))


def _converted(source: Source, program: str, kind: str, content: bytes, *arguments: str) -> bytes:
    """In a process of its own, as PowSyBl hangs after a fork and never gives memory back."""
    with tempfile.TemporaryDirectory(prefix="fmc-grid-") as directory:
        file, answer = Path(directory, f"grid.{kind}"), Path(directory, "answer")
        file.write_bytes(content)
        command = [sys.executable, "-P", "-m", f"{__package__}.{program}", str(file), str(answer), *arguments]
        heap = f"-Xmx{768 + 12 * len(content) // 2**20}m"
        variables = {"GRAALVM_OPTIONS": heap, **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        try:
            done = subprocess.run(command, capture_output=True, env=variables, timeout=_SECONDS_TO_READ)
        except subprocess.TimeoutExpired:
            raise source.fault(f"it was not read within {_SECONDS_TO_READ} s") from None
        if done.returncode == 0:
            return answer.read_bytes()
        cause = (answer.read_bytes() if answer.exists() else done.stderr[-300:]).decode(errors="replace")
        advice = "; a CGMES model may need its --boundary" if kind == "zip" else ""
        raise source.fault(f"the grid cannot be read: {cause.replace(directory, '').strip()}{advice}")
