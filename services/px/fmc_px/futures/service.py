"""Futures."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fmc_px.service import Exchange


class Futures:
    def __init__(self, party: "Exchange") -> None:
        self._party = party
