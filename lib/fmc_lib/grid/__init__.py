"""A grid and the flows on it, under the capacity calculation (S1, S6) and the nodal check (S8). Read
`_model`, then `_load_flow`, `_outages` and `_security`. `_matpower` has what an optimal power flow needs
besides."""

from fmc_lib.grid._load_flow import LoadFlow
from fmc_lib.grid._matpower import SLACK, Bus, CaseTables, Dc, Gen, Line
from fmc_lib.grid._model import (
    BASE_MVA,
    LEAST_REACTANCE,
    Branch,
    DcLink,
    Grid,
    Grouping,
    Node,
    ShiftKey,
    Unit,
    plain_name,
)
from fmc_lib.grid._outages import Note, Outage, named_branches, outages_of
from fmc_lib.grid._security import INTACT, OVERLOAD_MW, Security

__all__ = [
    "BASE_MVA",
    "INTACT",
    "LEAST_REACTANCE",
    "OVERLOAD_MW",
    "SLACK",
    "Branch",
    "Bus",
    "CaseTables",
    "Dc",
    "DcLink",
    "Gen",
    "Grid",
    "Grouping",
    "Line",
    "LoadFlow",
    "Node",
    "Note",
    "Outage",
    "Security",
    "ShiftKey",
    "Unit",
    "named_branches",
    "outages_of",
    "plain_name",
]
