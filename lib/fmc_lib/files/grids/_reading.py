"""Tells a grid file's format by its content, and reads it."""

import io
import os
import re
import subprocess
import sys
import tempfile
import zipfile
from importlib.util import find_spec
from pathlib import Path, PurePosixPath

from fmc_lib.files import MOST_UNPACKED_BYTES, Source, listed, xml_text
from fmc_lib.files.grids._matpower import read_matpower
from fmc_lib.grid import LEAST_REACTANCE, Grid

_SECONDS_TO_READ = 600


def read_grid(source: Source, boundary: Source | None = None) -> Grid:
    """`boundary` is the boundary set of a CGMES model that does not hold its own."""
    if source.is_archive:
        grid = _through_powsybl(source, "grid.zip", _one_archive([source, *filter(None, [boundary])]))
    elif source.beginning().startswith("<"):
        text = xml_text(source)
        _refuse_doctype(source, text)
        if "iidm" not in text[:4000]:
            raise source.fault("this XML is not XIIDM; give a CGMES model as one zip of all its files")
        grid = _through_powsybl(source, "grid.xiidm", text.strip().encode())
    elif re.search(r"^##[CN]", source.beginning(), re.M):
        # The format counts columns in characters, and has no place for empty lines.
        lines = [line for line in source.text().split("\n") if line.strip()]
        grid = _through_powsybl(source, "grid.uct", "\n".join([*lines, ""]).encode())
    elif re.search(r"\.(bus|baseMVA)\s*=", source.text()):
        grid = read_matpower(source)
    else:
        raise source.fault("it is not a MATPOWER, UCTE-DEF, CGMES or XIIDM grid")
    return _checked(source, grid)


def _checked(source: Source, grid: Grid) -> Grid:
    if not grid.nodes:
        raise source.fault("the grid has no nodes")
    if idle := [branch.id for branch in grid.branches if not branch.in_service]:
        source.note(f"out of service: the branches {listed(idle)}")
    if stiff := [b.id for b in grid.branches if b.in_service and abs(b.reactance) < LEAST_REACTANCE]:
        source.note(f"without reactance, and given {LEAST_REACTANCE:g} per unit: {listed(stiff)}")
    return grid.model_copy(update={"notes": [*source.notes, *(f"{source.name}: {n}" for n in grid.notes)]})


def _refuse_doctype(source: Source, text: str) -> None:
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise source.fault("XML with a DOCTYPE or entities is refused")


def _one_archive(sources: list[Source]) -> bytes:
    """Flat, as PowSyBl wants it. CGMES often comes as a zip of zips."""
    files: dict[str, bytes] = {}
    queue, size = [(source, 0) for source in sources], 0
    for source, depth in queue:
        name = PurePosixPath(source.name.replace("\\", "/")).name
        if source.is_archive and depth < 2:
            for member in source.members():
                if (size := size + len(member.content)) > MOST_UNPACKED_BYTES:
                    raise source.fault(f"unpacked, it passes the limit of {MOST_UNPACKED_BYTES // 2**20} MiB")
                queue.append((member, depth + 1))
        elif source.beginning().startswith("<") and not name.startswith("."):
            text = xml_text(source)
            _refuse_doctype(source, text)
            files[name] = text.strip().encode()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(
                f"grid_{name}" if len(files) > 1 else "grid" + PurePosixPath(name).suffix, content
            )
    return packed.getvalue()


def _through_powsybl(source: Source, name: str, content: bytes) -> Grid:
    """In a process of its own, as PowSyBl hangs after a fork and never gives memory back."""
    if find_spec("pypowsybl") is None:
        raise source.fault("this format needs pypowsybl: install Flowcouple with the extra 'grid'")
    with tempfile.TemporaryDirectory(prefix="fmc-grid-") as directory:
        file, answer = Path(directory, name), Path(directory, "answer")
        file.write_bytes(content)
        command = [sys.executable, "-P", "-m", "fmc_lib.files.grids._powsybl", str(file), str(answer)]
        heap = f"-Xmx{768 + 12 * len(content) // 2**20}m"
        variables = {"GRAALVM_OPTIONS": heap, **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        try:
            done = subprocess.run(command, capture_output=True, env=variables, timeout=_SECONDS_TO_READ)
        except subprocess.TimeoutExpired:
            raise source.fault(f"PowSyBl did not read it within {_SECONDS_TO_READ} s") from None
        if done.returncode == 0:
            return Grid.model_validate_json(answer.read_bytes())
        cause = (answer.read_bytes() if answer.exists() else done.stderr[-300:]).decode(errors="replace")
        advice = "; a CGMES model may need its --boundary" if source.is_archive else ""
        raise source.fault(f"the grid cannot be read: {cause.replace(directory, '').strip()}{advice}")
