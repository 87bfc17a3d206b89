"""What the clearing needs of the exchanges."""

from collections.abc import Mapping
from typing import Protocol

from fmc_schemas import (
    Margin,
    MarginInquiry,
    Objection,
    PriceProposal,
    Proposal,
    Reselection,
    ZoneCurves,
    ZoneOutcome,
    ZoneTotals,
)


class Exchanges(Protocol):
    """Requests and answers go by zone, so no result depends on which exchange hosts which."""

    @property
    def waited(self) -> float:
        """Seconds so far that were lost to faults, and say nothing of how long a round takes."""

    def curves(self) -> dict[str, ZoneCurves]: ...

    def reselect(self, requests: Mapping[str, Reselection], /) -> dict[str, Proposal]: ...

    def margin(self, requests: Mapping[str, MarginInquiry], /) -> dict[str, Margin]: ...

    def review(self, requests: Mapping[str, PriceProposal], /) -> dict[str, Objection]: ...

    def schedule(self, requests: Mapping[str, ZoneOutcome], /) -> dict[str, ZoneTotals]: ...
