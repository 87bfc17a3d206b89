"""Optimal power flow and redispatch (S8). Read `_costs` for what generators cost and `_programme` for the
linear programme that learns a grid's limits as they are broken. `_dc` and `_relief` use it. `ac` is the
nonlinear model, on `_ac_programme`. `_answer` is what both models give, and `_picture` what a
page draws."""

from fmc_lib.dispatch._answer import NoDispatch, hub_nodes
from fmc_lib.dispatch._costs import Cost, case_costs
from fmc_lib.dispatch._dc import cheapest_dispatch, injections_of
from fmc_lib.dispatch._picture import branch_loadings, drawn, positions
from fmc_lib.dispatch._relief import Moves, cheapest_relief

__all__ = [
    "Cost",
    "Moves",
    "NoDispatch",
    "branch_loadings",
    "case_costs",
    "cheapest_dispatch",
    "cheapest_relief",
    "drawn",
    "hub_nodes",
    "injections_of",
    "positions",
]
