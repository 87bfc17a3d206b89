"""All the coordinator's own tables. Importing a package's tables adds them to `metadata`."""

from fmc_coordinator._metadata import metadata
from fmc_coordinator.activation import tables as activation
from fmc_coordinator.auction import tables as auction
from fmc_coordinator.intraday import tables as intraday
from fmc_coordinator.peers import tables as peers

__all__ = ["activation", "auction", "intraday", "metadata", "peers"]
