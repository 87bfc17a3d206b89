"""What PowSyBl drops of a PSS/E file: each bus's area and zone, and whole kinds of record."""

import json
import re

from fmc_lib.files import listed
from fmc_lib.grid import Grid, Node

# In the order of version 35, and by their names in RAWX. Earlier versions lack the two in `_NEW`.
_SECTIONS = [
    *("general", "bus", "load", "fixshunt", "generator", "acline", "sysswd", "transformer", "area"),
    *("twotermdc", "vscdc", "impcor", "ntermdc", "msline", "zone", "iatrans", "owner", "facts", "swshunt"),
    *("gne", "indmach", "sub"),
]
_NEW = ("general", "sysswd")
_DROPPED = {
    "sysswd": "system switching devices",
    "impcor": "impedance correction tables",
    "ntermdc": "multi-terminal DC lines",
    "msline": "multi-section line groups",
    "iatrans": "inter-area transfers",
    "facts": "FACTS devices",
    "gne": "GNE devices",
    "indmach": "induction machines",
}
_Records = dict[str, list[list[str]]]


def with_psse_records(grid: Grid, text: str) -> Grid:
    records = _from_json(text) if text.lstrip().startswith("{") else _from_raw(text)
    notes = list(grid.notes)
    if dropped := [words for section, words in _DROPPED.items() if records.get(section)]:
        notes.append(f"not modelled: its {listed(dropped)}")
    buses = {f"B{row[0]}": row for row in records.get("bus", []) if len(row) > 5}

    def labelled(node: Node) -> Node:
        own = [buses[alias] for alias in node.aliases if alias in buses]
        labels = {"area": own[0][4], "zone": own[0][5]} if own else {}
        return node.model_copy(
            update={"labels": labels, "aliases": (*node.aliases, *(row[0] for row in own))}
        )

    # In substations with switches PowSyBl names the buses otherwise, and its own areas have to serve.
    numbered = all(buses.keys() & node.aliases for node in grid.nodes if node.aliases)
    nodes = list(map(labelled, grid.nodes)) if numbered else grid.nodes
    return grid.model_copy(update={"nodes": nodes, "notes": notes})


def _from_raw(text: str) -> _Records:
    lines = [line for line in text.lstrip().split("\n") if not line.startswith("@!")]
    is_new = _fields(lines[0])[2:3] >= ["34"]
    sections = iter(section for section in _SECTIONS if is_new or section not in _NEW)
    records: _Records = {}
    section = next(sections)
    for fields in filter(None, map(_fields, lines[3:])):
        if fields == ["Q"]:
            break
        if fields == ["0"]:
            section = next(sections, "sub")
        else:
            records.setdefault(section, []).append(fields)
    return records


def _fields(line: str) -> list[str]:
    """Split by commas or blanks, up to a comment."""
    plain = re.sub(r"'[^']*'|\"[^\"]*\"", "name", line).partition("/")[0].strip()
    return [field or "1" for field in re.split(r"\s*,\s*|\s+", plain)] if plain else []  # 1 is the default.


def _from_json(text: str) -> _Records:
    network = json.loads(text, strict=False)["network"]
    records = {name: table.get("data", []) for name, table in network.items() if isinstance(table, dict)}
    buses = [dict(zip(network["bus"]["fields"], row, strict=False)) for row in records["bus"]]
    wanted = ("ibus", "name", "baskv", "ide", "area", "zone")
    return records | {"bus": [[str(bus.get(field) or 1) for field in wanted] for bus in buses]}
