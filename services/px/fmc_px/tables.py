"""All the exchange's own tables. Importing a package's tables adds them to `metadata`."""

from fmc_px._metadata import metadata
from fmc_px.auction import tables as auction
from fmc_px.futures import tables as futures
from fmc_px.intraday import tables as intraday
from fmc_px.members import tables as members

__all__ = ["auction", "futures", "intraday", "members", "metadata"]
