"""Files that list a grid's contingencies, or the elements to monitor."""

from fmc_lib.files import Source, account_for, find, key, read_table
from fmc_lib.grid import Grid, plain_name
from fmc_schemas.base import Id, Message
from fmc_schemas.capacity import Contingency
from fmc_schemas.faults import InvalidInput, shown
from fmc_schemas.parsing import parse_json, validated

_ELEMENT = ("element", "elements", "branch", "branchid", "line")
_NAME = ("contingency", "id", "name", "outage")


class _Listed(Message):
    contingencies: list[Contingency | Id | list[Id]] | dict[Id, Id | list[Id]]


def read_contingencies(source: Source, grid: Grid) -> list[Contingency]:
    """JSON; a table with a row for each element; or a line for each outage, its branches split by , or ;."""
    if source.beginning().startswith(("[", "{")):
        entries = _from_json(source)
    else:
        entries = _from_table(source) or _from_lines(source)
    branches, known = grid.branches, grid.branch_numbers()
    contingencies: dict[str, list[str]] = {}
    faults = []
    for place, name, elements in entries:
        faults += [f"{place}: the grid has no branch {e!r}" for e in elements if plain_name(e) not in known]
        if name and not elements:
            source.note(f"left out, as it lists no branch: {shown(name)}")
        if not faults and elements:
            found = [(element, known[plain_name(element)]) for element in elements]
            ids = [branches[own[0]].id if len(own) == 1 else str(element) for element, own in found]
            contingencies.setdefault(name or " + ".join(ids), []).extend(ids)
    if faults or not contingencies:
        raise InvalidInput(faults[:50] or [f"{source.name}: it lists no branch"])
    listed = [{"id": name, "elements": list(dict.fromkeys(ids))} for name, ids in contingencies.items()]
    return [validated(Contingency, contingency) for contingency in listed]


_Entries = list[tuple[str, str, list[str]]]


def _from_json(source: Source) -> _Entries:
    try:
        data = parse_json(source.text().encode())
        wrapped = isinstance(data, dict) and "contingencies" in data
        listed = validated(_Listed, data if wrapped else {"contingencies": data}).contingencies
    except InvalidInput as error:
        raise source.fault(error.problems[0]) from None
    entries: _Entries = []
    for name, entry in listed.items() if isinstance(listed, dict) else (("", entry) for entry in listed):
        if isinstance(entry, Contingency):
            entries.append((source.name, entry.id, entry.elements))
        else:
            entries.append((source.name, name, [entry] if isinstance(entry, str) else entry))
    return entries


def _from_table(source: Source) -> _Entries:
    if not source.is_typed and not any(
        find(_split(line), _ELEMENT) is not None for line in _lines(source)[:50]
    ):
        return []
    table = read_table(source, lambda cells: find(cells, _ELEMENT) is not None, "'element'")
    column = table.require(*_ELEMENT)
    for heading in table.headings:
        if key(heading).rstrip("0123456789") in _ELEMENT and key(heading)[-1].isdigit():
            raise source.fault(f"the column {shown(heading)} lists more branches; give each a row of its own")
    account_for(table, [column, table.column(*_NAME)], zone=column)
    rows = zip(table.cells(table.column(*_NAME)), table.cells(column), strict=True)
    return [(table.place(row, column), str(name), [cell]) for row, (name, cell) in enumerate(rows)]


def _from_lines(source: Source) -> _Entries:
    lines = enumerate(_lines(source), 1)
    return [(f"{source.name}: line {n}", "", _split(line)) for n, line in lines if not line.startswith("#")]


def _lines(source: Source) -> list[str]:
    return source.text().split("\n")


def _split(line: str) -> list[str]:
    cells = line.translate(str.maketrans(";|\t", ",,,")).split(",")
    return [name for cell in cells if (name := cell.strip().strip('"').strip())]
