"""The formats that pypowsybl reads. A program of its own: `_powsybl.py GRID ANSWER [KILOVOLTS...]`."""

import math
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from fmc_lib.files import listed
from fmc_lib.files.grids._unmodelled import unmodelled
from fmc_lib.grid import BASE_MVA, Branch, DcLink, Grid, Grouping, Node, Unit

_SIDES = {"NONE": 1, "ONE": 1, "TWO": 2, "THREE": 3}
_SAME_LEVEL = 0.075  # 380 and 400 kV are one level, and 132 and 150 kV are two
_Row = dict[str, Any]


class _Converter:
    def __init__(self, network: Any, voltages: list[float]) -> None:
        self._network, self._notes = network, list[str]()
        self._levels = self._rows("voltage_levels")
        self._nodes: list[Node] = []
        self._numbers: dict[str, int] = {}
        self._loads: list[Unit] = []
        self._limits: dict[tuple[str, int], list[tuple[str, float]]] = {}
        self._x_nodes: dict[str, list[int]] = {}
        self._off: list[str] = []
        # PSS/E states MVA, which PowSyBl has turned into amperes at the nominal voltage.
        self._states_power = network.source_format.startswith("PSS")
        self._voltages, self._converted = voltages, dict[float, float]()
        self._read_limits()

    def _read_limits(self) -> None:
        limits = self._network.get_operational_limits(all_attributes=True, show_inactive_sets=True)
        if temporary := sorted(set(limits.reset_index().query("acceptable_duration != -1")["element_id"])):
            self._notes.append(
                f"left out, as only permanent ones count: temporary limits of {listed(temporary)}"
            )
        permanent = limits.reset_index().query("acceptable_duration == -1 and 0 < value < 1e15")
        chosen = set(permanent.query("selected")["element_id"])
        for row in permanent.to_dict("records"):
            if row["selected"] or row["element_id"] not in chosen:
                end = row["element_id"], _SIDES[row["side"]]
                self._limits.setdefault(end, []).append((row["type"], row["value"]))
        if open_choice := sorted(set(permanent["element_id"]) - chosen):
            self._notes.append(f"no set of limits is selected, so the tightest counts: {listed(open_choice)}")

    def grid(self) -> Grid:
        self._add_buses()
        branches = [*self._lines(), *self._transformers(), *self._windings(), *self._boundary_lines()]
        generators = [*self._units("generators", "target_p"), *self._units("batteries", "target_p")]
        loads, links = [*self._units("loads", "p0"), *self._loads], list(self._dc_links())
        if self._converted:
            levels = ", ".join(
                f"{used:g} kV" + (f" (for {nominal:g})" if used != nominal else "")
                for nominal, used in sorted(self._converted.items(), reverse=True)
            )
            self._notes.append(f"amperes became MW at {levels}; --voltage sets a level's voltage")
        for voltage in (voltage for voltage in self._voltages if voltage not in self._converted.values()):
            self._notes.append(f"--voltage {voltage:g} is not used, as no limit near it is in amperes")
        return Grid(
            nodes=self._nodes,
            branches=sorted(branches, key=lambda branch: branch.id),
            generators=generators,
            loads=loads,
            dc_links=links,
            x_nodes=self._x_nodes,
            switched_off=self._off,
            notes=self._notes,
        )

    def _rows(self, kind: str) -> dict[Any, _Row]:
        frame = getattr(self._network, f"get_{kind}")(all_attributes=True)
        return dict(sorted(zip(frame.index, frame.to_dict("records"), strict=True), key=lambda pair: pair[0]))

    def _add_node(self, node: Node) -> int:
        if node.id not in self._numbers:
            self._numbers[node.id] = len(self._nodes)
            self._nodes.append(node)
        return self._numbers[node.id]

    def _add_buses(self) -> None:
        substations, areas = self._rows("substations"), self._rows("areas")
        labels: dict[str, dict[Grouping, str]] = {}
        for name, level in self._levels.items():
            site = substations.get(level["substation_id"], {})
            found: dict[Grouping, Any] = {"country": site.get("country"), "zone": site.get("geo_tags")}
            found["area"] = site.get("CGMES.regionName")
            labels[name] = {key: text for key, text in found.items() if text and isinstance(text, str)}
        for area, level in self._network.get_areas_voltage_levels()["voltage_level_id"].items():
            if grouping := {"ControlArea": "area", "BiddingZone": "zone"}.get(areas[area]["area_type"]):
                labels[level]["area" if grouping == "area" else "zone"] = areas[area]["name"] or area
        aliases: dict[str, list[str]] = {}
        for name, bus in self._rows("bus_breaker_view_buses").items():
            aliases.setdefault(bus["bus_id"], []).append(name)
        self._off += aliases.get("", [])
        for name, bus in self._rows("buses").items():
            node = self._add_node(
                Node(id=name, aliases=tuple(aliases.get(name, ())), labels=labels[bus["voltage_level_id"]])
            )
            if abs(power := bus["fictitious_p0"]) > 0:
                self._loads.append(Unit(id=f"{name} fictitious load", node=node, power=power))

    def _kilovolts(self, row: _Row, side: object = "") -> float:
        return float(self._levels[row[f"voltage_level{side}_id"]]["nominal_v"])

    def _voltage(self, nominal: float) -> float:
        """At which amperes become MW."""
        if self._states_power:
            return nominal
        near = [voltage for voltage in self._voltages if abs(voltage / nominal - 1) <= _SAME_LEVEL]
        if len(set(near)) > 1:
            raise ValueError(f"--voltage is given twice for the level of {nominal:g} kV")
        return self._converted.setdefault(nominal, near[0] if near else nominal)

    def _limit(self, *ends: tuple[str, int, float]) -> float | None:
        """The tightest permanent limit at any of these ends, each with its nominal voltage."""
        return min(
            (
                value * math.sqrt(3) * self._voltage(kilovolts) / 1000 if kind == "CURRENT" else value
                for element, side, kilovolts in ends
                for kind, value in self._limits.get((element, side), [])
            ),
            default=None,
        )

    def _branch(self, name: str, buses: tuple[str, str], reactance: float, **terms: Any) -> Branch:
        if not math.isfinite(reactance):
            raise ValueError(f"branch {name!r} has no usable reactance")
        start, end = (self._numbers.get(bus, 0) for bus in buses)
        connected = all(bus in self._numbers for bus in buses)
        return Branch(id=name, start=start, end=end, reactance=reactance, in_service=connected, **terms)

    def _lines(self) -> Iterator[Branch]:
        for name, row in self._rows("lines").items():
            one, two = self._kilovolts(row, 1), self._kilovolts(row, 2)
            limit = self._limit((name, 1, one), (name, 2, two))
            yield self._branch(name, _buses(row), row["x"] * BASE_MVA / (one * two), limit=limit)

    def _transformers(self) -> Iterator[Branch]:
        for name, row in self._rows("2_windings_transformers").items():
            one, two = self._kilovolts(row, 1), self._kilovolts(row, 2)
            reactance = row["x_at_current_tap"] * BASE_MVA / (row["rho"] * one * two)
            limit = self._limit((name, 1, one), (name, 2, two))
            yield self._branch(name, _buses(row), reactance, shift=math.radians(row["alpha"]), limit=limit)

    def _windings(self) -> Iterator[Branch]:
        """Three branches to a star point."""
        for name, row in self._rows("3_windings_transformers").items():
            buses = [row[f"bus{side}_id"] for side in (1, 2, 3)]
            if live := [self._nodes[self._numbers[bus]] for bus in buses if bus in self._numbers]:
                self._add_node(Node(id=f"{name} star", labels=live[0].labels))
            for side, bus in enumerate(buses, 1):
                own = self._kilovolts(row, side)
                yield self._branch(
                    f"{name} winding {side}",
                    (bus, f"{name} star"),
                    row[f"x{side}_at_current_tap"] * BASE_MVA / (row[f"rho{side}"] * own * row["rated_u0"]),
                    shift=math.radians(row[f"alpha{side}"]),
                    limit=self._limit((name, side, own)),
                    aliases=(name,),
                )

    def _boundary_lines(self) -> Iterator[Branch]:
        halves = self._rows("boundary_lines")
        generation = self._rows("boundary_lines_generation")
        for name, tie in self._rows("tie_lines").items():
            names = tie["boundary_line1_id"], tie["boundary_line2_id"]
            one, two = (halves.pop(half) for half in names)
            ends = [(half, 1, self._kilovolts(row)) for half, row in zip(names, (one, two), strict=True)]
            # A half's shunt is at its own end, so the two impedances simply add.
            reactance = (one["x"] + two["x"]) * BASE_MVA / (ends[0][2] * ends[1][2])
            buses = one["bus_id"], two["bus_id"]
            self._add_x_node(one, *buses)
            if self._network.source_format == "UCTE" and (one["p0"] or two["p0"]):
                self._notes.append(f"left out: the load of {one['pairing_key']!r}, the X-node of a tie line")
            yield self._branch(name, buses, reactance, limit=self._limit(*ends), aliases=names)
        for name, row in halves.items():
            outside, kilovolts = f"{name} boundary", self._kilovolts(row)
            if row["bus_id"] in self._numbers:
                node = self._add_node(Node(id=outside, boundary=True))
                made = generation.get(name, {}).get("target_p", 0.0)
                power = row["p0"] - (made if math.isfinite(made) else 0.0)
                self._loads.append(Unit(id=name, node=node, power=power))
            else:
                self._off.append(name)
            self._add_x_node(row, outside)
            limit = self._limit((name, 1, kilovolts))
            yield self._branch(
                name, (row["bus_id"], outside), row["x"] * BASE_MVA / kilovolts**2, limit=limit
            )

    def _add_x_node(self, half: _Row, *nodes: str) -> None:
        if name := half["pairing_key"].strip():
            self._x_nodes.setdefault(name, []).extend(self._numbers[n] for n in nodes if n in self._numbers)

    def _units(self, kind: str, power: str) -> Iterator[Unit]:
        for name, row in self._rows(kind).items():
            if row["bus_id"] in self._numbers:
                if not math.isfinite(row[power]):
                    raise ValueError(f"{name!r} has no set point; a CGMES model needs its SSH file")
                capacity = row.get("max_p", 0.0)
                yield Unit(
                    id=name,
                    node=self._numbers[row["bus_id"]],
                    power=row[power],
                    capacity=capacity if capacity < 1e15 else row[power],
                    home=row["bus_breaker_bus_id"],
                )
            else:
                self._off.append(name)

    def _dc_links(self) -> Iterator[DcLink]:
        stations = self._rows("vsc_converter_stations") | self._rows("lcc_converter_stations")
        ranges = self._network.get_extensions("hvdcOperatorActivePowerRange").to_dict("index")
        for name in self._network.get_extensions("hvdcAngleDroopActivePowerControl").query("enabled").index:
            self._notes.append(f"DC link {name!r}: its AC emulation is not modelled")
        for name, row in self._rows("hvdc_lines").items():
            one, two = (stations[row[f"converter_station{side}_id"]] for side in (1, 2))
            if one["bus_id"] not in self._numbers or two["bus_id"] not in self._numbers:
                self._notes.append(f"out of service: the DC link {name!r}")
                continue
            allowed = ranges.get(name, {})
            yield DcLink(
                id=name,
                start=self._numbers[one["bus_id"]],
                end=self._numbers[two["bus_id"]],
                flow=row["target_p"] * (1 if row["converters_mode"].startswith("SIDE_1_RECTIFIER") else -1),
                capacity_forward=min(row["max_p"], allowed.get("opr_from_cs1_to_cs2", math.inf)),
                capacity_backward=min(row["max_p"], allowed.get("opr_from_cs2_to_cs1", math.inf)),
                loss=round(1 - (1 - one["loss_factor"] / 100) * (1 - two["loss_factor"] / 100), 9),
            )


def _buses(row: _Row) -> tuple[str, str]:
    return row["bus1_id"], row["bus2_id"]


def main(file: str, answer: Path, voltages: list[float]) -> int:
    pypowsybl = import_module("pypowsybl")

    try:
        network = pypowsybl.network.load(file)
        grid = _Converter(network, voltages).grid()
        grid.notes.extend(unmodelled(network, Path(file)))
        answer.write_text(grid.model_dump_json(), "utf-8")
    except (pypowsybl.PyPowsyblError, ValueError, ZeroDivisionError) as error:
        answer.write_text(str(error), "utf-8")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], Path(sys.argv[2]), [float(voltage) for voltage in sys.argv[3:]]))
