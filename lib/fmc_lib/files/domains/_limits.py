"""The tables of borders and of limits that `fmc export` writes."""

from dataclasses import dataclass, field
from typing import Any

from fmc_lib.files import Numbers, Table, ZoneNames, find, finer_network, listed
from fmc_lib.files import periods as times
from fmc_lib.files.domains._columns import account, require_megawatts
from fmc_schemas import Auction, InvalidInput, Limit, Network
from fmc_schemas.faults import shown
from fmc_schemas.parsing import validated

_BOUNDS = {"min": "min", "max": "max", "ramp_up": "rampup", "ramp_down": "rampdown"}


def _headed(headings: list[str], *names: str) -> bool:
    return all(find(headings, [name]) is not None for name in names)


def is_header(headings: list[str]) -> bool:
    bounds = _headed(headings, "limit") and find(headings, _BOUNDS.values()) is not None
    return (
        bounds or _headed(headings, "limit", "factor") or _headed(headings, "region", "from", "to", "weight")
    )


@dataclass
class Stated:
    borders: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # by region
    periods: list[times.Periods] = field(default_factory=list)
    _bounds: dict[str, tuple[int, dict[str, Any]]] = field(default_factory=dict)  # with their period length
    _factors: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)

    def read(self, table: Table, terms: Auction | None, names: ZoneNames) -> None:
        if not _headed(table.headings, "limit"):
            self._read_borders(table, names)
        elif _headed(table.headings, "factor"):
            self._read_factors(table, names)
        else:
            self._read_bounds(table, terms)
        table.check()

    def limits(self, mtu_minutes: int) -> list[Limit]:
        if halves := sorted(self._bounds.keys() ^ self._factors.keys()):
            raise InvalidInput(f"the limits {listed(halves)} need rows in both `limits` and `limit_factors`")
        found = []
        for name, (minutes, bounds) in self._bounds.items():
            limit = validated(Limit, {"id": name, **bounds, **self._factors[name]})
            found += finer_network(Network(limits=[limit]), minutes // mtu_minutes).limits
        return found

    def _read_borders(self, table: Table, names: ZoneNames) -> None:
        column = table.require("weight")
        used = {name: table.require(name) for name in ("region", "from", "to")}
        account(table, used | {"weight": column})
        texts = map(table.cells, used.values())
        for weight, region, one, other in zip(Numbers(table, [column]).required(column), *texts, strict=True):
            self.borders.setdefault(str(region), []).append(
                {"from": names(str(one)), "to": names(str(other)), "weight": weight}
            )

    def _read_factors(self, table: Table, names: ZoneNames) -> None:
        column = table.require("factor")
        used = {name: table.column(name) for name in ("limit", "link", "zone")}
        account(table, used | {"factor": column})
        texts = map(table.cells, used.values())
        rows = zip(Numbers(table, [column]).required(column), *texts, strict=True)
        for row, (factor, name, link, cell) in enumerate(rows):
            zone = cell and names(str(cell))
            own = self._factors.setdefault(str(name), {}).setdefault("links" if link else "zones", {})
            if bool(link) == bool(zone) or (link or zone) in own:
                table.complain(
                    row, None, "a row names either a link or a zone, and each only once in a limit"
                )
            own[str(link or zone)] = factor

    def _read_bounds(self, table: Table, terms: Auction | None) -> None:
        names = table.cells(table.require("limit"))
        self.periods.append(periods := times.read_periods(table, terms, names))
        columns = {
            name: table.column(heading) for name, heading in (_BOUNDS | {"initial": "initial"}).items()
        }
        require_megawatts(table, *columns.values())
        account(table, columns | {"limit": table.require("limit")}, periods)
        numbers = Numbers(table, columns.values())
        values = {name: numbers.optional(column) for name, column in columns.items()}
        rows: dict[str, list[tuple[int, int]]] = {}
        for row in range(len(table)):
            for period in periods.covered(row):
                rows.setdefault(str(names[row]), []).append((period, row))
        for name, own in rows.items():
            own.sort()
            first = own[0][1]
            if name in self._bounds or [period for period, _ in own] not in (
                [0],
                list(range(1, len(own) + 1)),
            ):
                table.complain(first, None, f"limit {shown(name)} needs one row for each period")
            bounds: dict[str, Any] = {"initial": values["initial"][first]}
            for bound in _BOUNDS:
                each = [values[bound][row] for _, row in own]
                bounds[bound] = each if own[0][0] and set(each) != {None} else each[0]
                if None in each and len(set(each)) > 1:
                    table.complain(own[each.index(None)][1], columns[bound], "a number is needed")
            self._bounds[name] = periods.mtu_minutes, bounds
