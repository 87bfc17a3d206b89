"""Domains, schedules and results as they are published (S7, S8, M3.9). `_tidy` makes tables of them, and
`cim` IEC 62325 documents."""

from fmc_lib.files.publications._tidy import in_period, network_tables, result_tables, schedule_tables

__all__ = ["in_period", "network_tables", "result_tables", "schedule_tables"]
