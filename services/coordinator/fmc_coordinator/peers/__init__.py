"""How the coordinator deals with exchanges and TSOs in every market. Read `_directory` for who they are,
`_recorder` for the record of each call, `_two_phase` for how they agree, and `tables` and `_outbox` for the
messages that a decision owes them."""

from fmc_coordinator.peers._directory import Directory, ask_each
from fmc_coordinator.peers._outbox import Message, Outbox, Step, path_of
from fmc_coordinator.peers._recorder import Recorder
from fmc_coordinator.peers._two_phase import Superseded, TwoPhaseCommit

__all__ = [
    "Directory",
    "Message",
    "Outbox",
    "Recorder",
    "Step",
    "Superseded",
    "TwoPhaseCommit",
    "ask_each",
    "path_of",
]
