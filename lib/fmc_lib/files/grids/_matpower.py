"""MATPOWER case files. The file is read as data and never run."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from fmc_lib.files import Source, listed
from fmc_lib.files.grids._case_script import CaseScript
from fmc_lib.files.grids._matlab import number as worth
from fmc_lib.grid import BASE_MVA, Branch, CaseTables, DcLink, Grid, Node, Unit
from fmc_schemas.faults import refuse, shown

_COLUMNS = {"bus": 11, "gen": 9, "branch": 11, "dcline": 11}
_WIDTHS = {"bus": 13, "gen": 21, "branch": 13, "gencost": 4, "dcline": 17}  # in version 2
_MAY_BE_ENDLESS = {"bus": (), "gen": (3, 4, 6, 8), "branch": (5, 6, 7), "dcline": (9, 10)}
_ENDLESS_LINK = 100_000.0  # MW; a case holds no infinite number
_ISOLATED = 4
_Row = tuple[int, list[float]]


def read_matpower(source: Source, whole: bool) -> tuple[Grid, CaseTables | None]:
    reader = _Reader(source, whole)
    grid = reader.grid()
    return grid, reader.tables() if whole else None


def as_matpower(tables: CaseTables) -> bytes:
    """Version 2, with its defaults for the columns that the case lacks."""
    lines = ["function mpc = dispatched", "mpc.version = '2';", f"mpc.baseMVA = {tables.base_mva!r};"]
    defaults = {"bus": [0.0] * 11 + [1.1, 0.9], "branch": [0.0] * 11 + [-360.0, 360.0]}
    for name in _WIDTHS:
        if len(table := getattr(tables, name)):
            rows = np.where(np.isnan(table), defaults.get(name, 0.0), table).tolist()
            cells = (("\t" + repr(cell).removesuffix(".0").replace("inf", "Inf") for cell in r) for r in rows)
            lines += [f"mpc.{name} = [", *("".join(row) + ";" for row in cells), "];"]
    return "\n".join([*lines, ""]).encode()


class _Reader:
    def __init__(self, source: Source, with_costs: bool) -> None:
        self._source, self._faults = source, list[str]()
        self._script = CaseScript(source, with_costs)
        self._rows: dict[str, list[_Row]] = {}
        self._in_service: dict[str, list[int]] = {"gen": [], "dcline": []}
        self._off: list[str] = []
        self._numbers: dict[float, int] = {}
        self._dead: set[int] = set()

    def grid(self) -> Grid:
        if not 0 < (base := self._script.base_mva or 0) < math.inf:
            raise self._source.fault("mpc.baseMVA must be a number above 0")
        self._rows = {name: self._matrix(name) for name in _COLUMNS}
        buses, generators, branches, links = self._rows.values()
        refuse(self._faults)
        nodes = list(self._nodes(buses))
        # MATPOWER's DC model counts a shunt's conductance as load.
        loads = [
            Unit(id=f"load-{node.id}", node=n, power=row[2] + row[4])
            for n, (node, (_, row)) in enumerate(zip(nodes, buses, strict=True))
            if row[2] + row[4] and n not in self._dead
        ]
        grid = Grid(
            nodes=nodes,
            loads=loads,
            branches=list(self._branches(branches, base)),
            generators=list(self._generators(generators)),
            dc_links=list(self._links(links)),
            switched_off=self._off,
        )
        refuse(self._faults)
        if self._dead:
            self._source.note(
                f"out of service: the buses {listed([nodes[n].id for n in sorted(self._dead)])}"
            )
        return grid

    def tables(self) -> CaseTables:
        rows, tables = self._rows | {"gencost": self._matrix("gencost")}, {}
        refuse(self._faults)
        for name, width in _WIDTHS.items():
            given = np.array([row for _, row in rows[name]]) if rows[name] else np.zeros((0, width))
            given = given if name == "gencost" else given[:, :width]  # What follows is a solver's output.
            tables[name] = np.pad(
                given, ((0, 0), (0, max(width - given.shape[1], 0))), constant_values=np.nan
            )
        units, links = self._in_service.values()
        return CaseTables(self._script.base_mva or 0, **tables, generator_rows=units, link_rows=links)

    def _complain(self, line: int, fault: str) -> None:
        self._faults.append(f"{self._source.name}: line {line}: {fault}")

    def _matrix(self, name: str) -> list[_Row]:
        if name not in self._script.matrices:
            if name not in ("dcline", "gencost"):
                self._faults.append(f"{self._source.name}: mpc.{name} is missing")
            return []
        line, body = self._script.matrices[name]
        rows: list[_Row] = []
        pending = ""
        for number, text in enumerate(body.split("\n"), line):
            text, continued, _ = (pending + text).partition("...")
            pending = text + " " if continued else ""
            for part in [] if continued else text.split(";"):
                if (words := part.replace(",", " ").split()) and (row := self._row(name, number, words)):
                    rows.append((number, row))
        widths = Counter(len(row) for _, row in rows)
        for number, row in rows if len(widths) > 1 else []:
            if len(row) != (usual := widths.most_common(1)[0][0]):
                self._complain(number, f"mpc.{name} has {len(row)} columns here and {usual} elsewhere")
        return rows

    def _row(self, name: str, line: int, words: list[str]) -> list[float] | None:
        if len(words) < (needed := _COLUMNS.get(name, max(len(words), _WIDTHS[name]))):
            self._complain(line, f"mpc.{name} needs at least {needed} columns, not {len(words)}")
            return None
        row = []
        for column, word in enumerate(words):
            try:
                row.append(float(word))
            except ValueError:
                row.append(math.nan if (found := worth(word, {})) is None else found)
            endless = math.isinf(row[-1]) and column in _MAY_BE_ENDLESS.get(name, ())
            if (column < needed or word in ("+", "-")) and not (abs(row[-1]) < 1e15 or endless):
                self._complain(line, f"mpc.{name}, column {column + 1}: {shown(word)} is not a usable number")
                return None
        return row

    def _nodes(self, buses: list[_Row]) -> Iterator[Node]:
        for n, (line, row) in enumerate(buses):
            if self._numbers.setdefault(row[0], n) != n:
                self._complain(line, f"bus {row[0]:.15g} is defined twice")
            if row[1] == _ISOLATED:
                self._dead.add(n)
            yield Node(id=f"{row[0]:.15g}", labels={"area": f"{row[6]:.15g}", "zone": f"{row[10]:.15g}"})

    def _node(self, line: int, what: str, bus: float) -> int:
        if bus not in self._numbers:
            self._complain(line, f"{what} names bus {bus:.15g}, which is not in mpc.bus")
        return self._numbers.get(bus, 0)

    def _generators(self, rows: list[_Row]) -> Iterator[Unit]:
        for count, (line, row) in enumerate(rows, 1):
            node = self._node(line, f"generator {count}", row[0])
            if row[7] > 0 and node not in self._dead:
                self._in_service["gen"].append(count - 1)
                capacity = row[8] if math.isfinite(row[8]) else row[1]
                yield Unit(id=f"generator-{count}", node=node, power=row[1], capacity=capacity)
            else:
                self._off.append(f"generator-{count}")

    def _named(self, rows: list[_Row], prefix: str = "") -> Iterator[tuple[str, int, int, int, list[float]]]:
        parallel = Counter[tuple[float, float]]()
        for line, row in rows:
            parallel[row[0], row[1]] += 1
            name = f"{prefix}{row[0]:.15g}-{row[1]:.15g}-{parallel[row[0], row[1]]}"
            start, end = (self._node(line, f"branch {name}", bus) for bus in row[:2])
            yield name, start, end, line, row

    def _branches(self, rows: list[_Row], base: float) -> Iterator[Branch]:
        for name, start, end, line, row in self._named(rows):
            if row[5] < 0:
                self._complain(line, f"branch {name} has a negative rating")
            yield Branch(
                id=name,
                start=start,
                end=end,
                reactance=row[3] * (row[8] or 1.0) * BASE_MVA / base,
                shift=-math.radians(row[9]),
                limit=row[5] if 0 < row[5] < math.inf else None,
                in_service=row[10] > 0 and not self._dead & {start, end},
            )

    def _links(self, rows: list[_Row]) -> Iterator[DcLink]:
        for n, (name, start, end, line, row) in enumerate(self._named(rows, "dc-")):
            fixed_loss, loss = [*row[15:17], 0.0, 0.0][:2]
            if row[2] <= 0 or self._dead & {start, end}:
                self._source.note(f"out of service: the DC link {name}")
            elif not 0 <= loss < 1:
                self._complain(line, f"the loss factor of {name} must be from 0 to below 1")
            else:
                if fixed_loss or row[9] > 0 or row[10] < 0:
                    self._source.note(f"DC link {name}: a fixed loss or a least flow is not modelled")
                if math.inf in (ways := (max(row[10], 0), max(-row[9], 0))):
                    self._source.note(
                        f"DC link {name}: an endless capacity counts as {_ENDLESS_LINK:,.0f} MW"
                    )
                forward, backward = (_ENDLESS_LINK if way == math.inf else way for way in ways)
                terms = {"flow": row[3], "capacity_forward": forward, "capacity_backward": backward}
                self._in_service["dcline"].append(n)
                yield DcLink(id=name, start=start, end=end, loss=loss, **terms)
