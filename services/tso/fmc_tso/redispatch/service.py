"""Redispatch."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fmc_tso.service import Tso


class Redispatch:
    def __init__(self, party: "Tso") -> None:
        self._party = party
