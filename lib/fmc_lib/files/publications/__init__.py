"""TODO."""

from fmc_lib.files.publications._tidy import in_period, network_tables, result_tables, schedule_tables

__all__ = ["in_period", "network_tables", "result_tables", "schedule_tables"]
