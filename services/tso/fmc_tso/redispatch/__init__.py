"""Redispatch (S8): from the overloads of a schedule to a plan that removes them. This face is the
mathematics: `_relief` plans a day, and `_sharing` shares its cost. The TSO's side is `service` and
`routes`."""

from fmc_tso.redispatch._relief import GridDay
from fmc_tso.redispatch._sharing import cost_lines, shared_cost

__all__ = ["GridDay", "cost_lines", "shared_cost"]
