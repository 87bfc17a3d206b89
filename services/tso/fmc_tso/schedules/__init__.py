"""TODO."""

from fmc_tso.schedules._feasibility import Domain
from fmc_tso.schedules._nodal import ScheduledDay, border_flows, nodal_flows, scheduled_flows

__all__ = ["Domain", "ScheduledDay", "border_flows", "nodal_flows", "scheduled_flows"]
