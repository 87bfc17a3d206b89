"""TODO."""

from fmc_coordinator.auction.run._calls import Abandoned, Calls, Lost, Patience, Witnesses, may_pass
from fmc_coordinator.auction.run._conduct import Run
from fmc_coordinator.auction.run._peers import Directory
from fmc_coordinator.auction.run._replay import replay
from fmc_coordinator.auction.run._trace import Trace

__all__ = [
    "Abandoned",
    "Calls",
    "Directory",
    "Lost",
    "Patience",
    "Run",
    "Trace",
    "Witnesses",
    "may_pass",
    "replay",
]
