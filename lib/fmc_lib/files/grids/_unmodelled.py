"""Names what a grid file holds and the model does not: what pypowsybl has read, and what it passed over."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote_plus

from fmc_lib.files import listed

# Any other kind is named, so that one which a later pypowsybl brings does not vanish.
_MODELLED = {
    *("NETWORK", "SUBSTATION", "VOLTAGE_LEVEL", "AREA", "BUS", "BUSBAR_SECTION", "SWITCH"),
    *("LINE", "TIE_LINE", "BOUNDARY_LINE", "TWO_WINDINGS_TRANSFORMER", "THREE_WINDINGS_TRANSFORMER"),
    *("GENERATOR", "BATTERY", "LOAD", "HVDC_LINE", "HVDC_CONVERTER_STATION"),
}
_REACTIVE = {"SHUNT_COMPENSATOR", "STATIC_VAR_COMPENSATOR", "GROUND"}
_EXTENSIONS_READ = {"hvdcOperatorActivePowerRange", "hvdcAngleDroopActivePowerControl"}
_DGS_READ = {
    f"Elm{kind}"
    for kind in ("Net", "Substat", "Term", "Coup", "Lne", "Tr2", "Tr3", "Lod", "Sym", "Genstat", "Shnt")
}


def unmodelled(network: Any, file: Path) -> Iterator[str]:
    elements = network.get_identifiables()
    for kind, own in elements.groupby("type"):
        words, names = kind.lower().replace("_", " ").replace("dc ", "DC "), listed(sorted(own.index))
        if kind in _REACTIVE:
            yield f"left out, as a DC load flow has no place for a {words}: {names}"
        elif kind not in _MODELLED:
            lost = ", so the flows lack its power" if kind.endswith("CONVERTER") else ""
            yield f"not modelled{lost}: each {words}, {names}"
    if file.suffix == ".txt":
        yield "left out, as PowSyBl does not read them from IEEE CDF: ratings, areas and zones"
    properties = network.get_elements_properties()
    stations = network.get_vsc_converter_stations, network.get_lcc_converter_stations
    for what, found in {
        "the flow through a busbar coupler is not monitored": properties.query(
            "key == 'currentLimit' and type == 'SWITCH'"
        ).index,
        "these phase shifters regulate, but keep their present tap": (
            network.get_phase_tap_changers().query("regulating").index
        ),
        "not modelled: the limits on voltage angles": network.get_voltage_angle_limits().index,
        "left out, as they have no DC line: the converters": [
            name for get in stations for name in get(all_attributes=True).query("hvdc_line_id == ''").index
        ],
        "left out: the extensions": _extensions(file) - _EXTENSIONS_READ,
        "left out: the blocks": _ucte_blocks(file),
        "not checked, and perhaps left out by PowSyBl: the tables": _dgs_tables(file),
        "left out, as PowSyBl does not convert it: the equipment": _cgmes_equipment(
            file, [*elements.index, *network.get_aliases()["alias"], *properties["value"]]
        ),
    }.items():
        if len(found):
            yield f"{what}{'' if ':' in what else ':'} {listed(sorted(set(found)))}"


def _extensions(file: Path) -> set[str]:
    text = file.read_text("utf-8") if file.suffix in (".xiidm", ".jiidm") else ""
    in_json = re.findall(r'"extensionName"\s*:\s*"(\w+)"', text)
    return {*in_json, *re.findall(r"<(?:\w+:)?extension\s[^>]*>\s*<(?:\w+:)?(\w+)", text)}


def _ucte_blocks(file: Path) -> set[str]:
    text = file.read_text("utf-8") if file.suffix == ".uct" else ""
    filled = re.findall(r"^(##\w+).*\n(?!##|\Z)", text, re.M)
    return {block for block in filled if not re.fullmatch(r"##(C.*|N|Z.*|L|T|R)", block)}


def _dgs_tables(file: Path) -> set[str]:
    """Those of equipment; the others hold its types, its wiring and its drawings."""
    text = file.read_text("utf-8") if file.suffix == ".dgs" else ""
    return set(re.findall(r"^\$\$(Elm\w+).*\n(?:\*.*\n|\s*\n)*+(?!\$\$|\Z)", text, re.M)) - _DGS_READ


def _cgmes_equipment(file: Path, converted: list[str]) -> set[str]:
    """All that has a terminal, and that the network knows by no name."""
    if file.suffix != ".zip":
        return set()
    kinds: dict[str, str] = {}
    connected: set[str] = set()
    with zipfile.ZipFile(file) as archive:
        for name in archive.namelist():
            text = archive.read(name).decode()
            declared = re.findall(r'<\w+:(\w+)\s+rdf:(?:ID|about)="(?:urn:uuid:|#)?_?([^"]+)', text)
            kinds |= {equipment: kind for kind, equipment in declared if kind != "Equipment"}
            connected.update(
                re.findall(r'Terminal\.ConductingEquipment\s+rdf:resource="(?:urn:uuid:|#)?_?([^"]+)', text)
            )
    known = {name.removeprefix("_") for name in converted}
    lost = {name for name in connected - known if unquote_plus(name) not in known}
    return {
        f"{kinds.get(name, '')} {name}"
        for name in lost
        if kinds.get(name) not in ("BusbarSection", "Junction")
    }
