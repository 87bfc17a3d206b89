"""TODO."""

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
