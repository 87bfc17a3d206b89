"""Domains, schedules and results as they are published (S7, S8, M3.9). `_unset` takes out the prices that no
order has set, `_tidy` makes tables, and `cim` IEC 62325 documents."""

from fmc_lib.files.publications._tidy import in_period, network_tables, result_tables, schedule_tables
from fmc_lib.files.publications._unset import period_ranges, shown_prices

__all__ = ["in_period", "network_tables", "period_ranges", "result_tables", "schedule_tables", "shown_prices"]
