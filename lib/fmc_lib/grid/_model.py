"""A grid as the DC load flow needs it. The TSO's database stores it in this form."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

BASE_MVA = 100.0
# A branch without reactance would make the matrix singular; this moves no PTDF by 1e-6.
LEAST_REACTANCE = 1e-9

Grouping = Literal["country", "area", "zone"]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid")


class Node(_Part):
    id: str
    aliases: tuple[str, ...] = ()  # the file's nodes that closed switches join into this one
    labels: dict[Grouping, str] = {}
    boundary: bool = False  # an X-node: what it injects is an exchange with the world outside
    zone: str | None = None


class Branch(_Part):
    """Flow is BASE_MVA * (angle at start - angle at end + shift) / reactance."""

    id: str
    start: int
    end: int
    reactance: float  # per unit, the turns ratio included
    shift: float = 0.0  # radians
    limit: float | None = None  # MW
    in_service: bool = True
    aliases: tuple[str, ...] = ()  # the halves of a tie line, or the transformer of a winding


class Unit(_Part):
    """A generator or a load that is in service."""

    id: str
    node: int
    power: float  # MW generated, or consumed
    capacity: float = 0.0
    home: str | None = None  # the alias of its node at which the file has it


class DcLink(_Part):
    id: str
    start: int
    end: int
    flow: float  # MW sent; negative when backward
    capacity_forward: float
    capacity_backward: float
    loss: float = 0.0


class ShiftKey(_Part):
    zone: str
    start: datetime
    end: datetime
    shares: dict[int, float]  # by node; they add up to 1


class Grid(_Part):
    format: Literal["fmc-grid/1"] = "fmc-grid/1"
    nodes: list[Node]
    branches: list[Branch]
    generators: list[Unit]
    loads: list[Unit]
    dc_links: list[DcLink] = []
    shift_keys: list[ShiftKey] = []
    tsos: dict[str, str] = {}  # by zone
    x_nodes: dict[str, list[int]] = {}  # the boundary node of each, or the two ends of its tie line
    hubs: list[str] = []  # areas on X-nodes; each has shift keys, as a zone does
    switched_off: list[str] = []  # the file's nodes and units that are not in service
    notes: list[str] = []

    @property
    def zones(self) -> list[str]:
        """In natural order: 2 comes before 10."""
        names = {node.zone for node in self.nodes if node.zone is not None}
        return sorted(names, key=lambda name: (name.zfill(20) if name.isdecimal() else name, name))

    def node_numbers(self) -> dict[str, int]:
        return {name.strip(): n for n, node in enumerate(self.nodes) for name in (node.id, *node.aliases)}

    def inner_nodes(self) -> dict[int, int]:
        """For each boundary node, the node at the other end of its line."""
        ends = [(b.start, b.end) for b in self.branches if b.in_service]
        return {outer: inner for inner, outer in ends if self.nodes[outer].boundary}

    def branch_numbers(self) -> dict[str, list[int]]:
        """By every name that a branch has, with runs of spaces as one: spreadsheets do not keep them."""
        numbers: dict[str, list[int]] = {}
        for n, branch in enumerate(self.branches):
            for name in {plain_name(name) for name in (branch.id, *branch.aliases)}:
                numbers.setdefault(name, []).append(n)
        return numbers


def plain_name(name: str) -> str:
    return " ".join(name.split())
