"""A grid and the flows on it, under the capacity calculation (S1, S6) and the nodal check (S8). Read
`_model`, then `_load_flow`."""

from fmc_lib.grid._load_flow import LoadFlow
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

__all__ = [
    "BASE_MVA",
    "LEAST_REACTANCE",
    "Branch",
    "DcLink",
    "Grid",
    "Grouping",
    "LoadFlow",
    "Node",
    "ShiftKey",
    "Unit",
    "plain_name",
]
