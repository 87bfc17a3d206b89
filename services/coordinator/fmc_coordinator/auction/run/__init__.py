"""One run over the network, from gate closure until every party knows its outcome (M3.3 to M3.9, S8). Read
`_conduct` for its course, `_peers` for what is asked, `_calls` for how, `_time_limit` for how long, and
`_vetting` for the answers; `_intraday` for what differs later in the day; then `_decoupled`,
`_decision`, `_record` and `_replay` for its record. This face needs HTTP and SQL."""

from fmc_coordinator.auction.run._calls import Abandoned, Calls, Lost, Patience, Witnesses, may_pass
from fmc_coordinator.auction.run._conduct import Run
from fmc_coordinator.auction.run._decoupled import decoupled_among, written
from fmc_coordinator.auction.run._intraday import joint_domain
from fmc_coordinator.auction.run._record import RunRecord
from fmc_coordinator.auction.run._replay import replay
from fmc_coordinator.auction.run._time_limit import TimeLimit

__all__ = [
    "Abandoned",
    "Calls",
    "Lost",
    "Patience",
    "Run",
    "RunRecord",
    "TimeLimit",
    "Witnesses",
    "decoupled_among",
    "joint_domain",
    "may_pass",
    "replay",
    "written",
]
