"""An auction at the TSO, from its opening to firm schedules (S8). This face is the mathematics:
`_feasibility` checks schedules against the domain, and `_nodal` puts them back on the grid. The TSO's side
is `tables`, `results`, `service` and `routes`."""

from fmc_tso.schedules._feasibility import TOLERANCE_MW, Domain
from fmc_tso.schedules._nodal import ScheduledDay, border_flows, nodal_flows, scheduled_flows

__all__ = ["TOLERANCE_MW", "Domain", "ScheduledDay", "border_flows", "nodal_flows", "scheduled_flows"]
