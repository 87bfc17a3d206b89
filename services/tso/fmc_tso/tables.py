"""All the TSO's own tables. Importing a package's tables adds them to `metadata`."""

from fmc_tso._metadata import metadata
from fmc_tso.activation import tables as activation
from fmc_tso.capacity import tables as capacity
from fmc_tso.intraday import tables as intraday
from fmc_tso.rights import tables as rights
from fmc_tso.schedules import tables as schedules

__all__ = ["activation", "capacity", "intraday", "metadata", "rights", "schedules"]
