"""All the coordinator's own tables. Importing a package's tables adds them to `metadata`."""

from fmc_coordinator._metadata import metadata
from fmc_coordinator.auction import tables as auction
from fmc_coordinator.balancing import tables as balancing
from fmc_coordinator.intraday import tables as intraday
from fmc_coordinator.redispatch import tables as redispatch

__all__ = ["auction", "balancing", "intraday", "metadata", "redispatch"]
