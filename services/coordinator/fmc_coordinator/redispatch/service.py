"""Redispatch."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fmc_coordinator.service import Coordinator


class JointRedispatch:
    def __init__(self, party: "Coordinator") -> None:
        self._party = party
