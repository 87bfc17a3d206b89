"""What the clearing needs of the exchanges."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from fmc_lib.clearing.trade import BookId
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


class Reviewers(Protocol):
    """Enough to turn an outcome into a result."""

    def review(self, requests: Mapping[BookId, PriceProposal], /) -> dict[BookId, Objection]: ...

    def schedule(self, requests: Mapping[BookId, ZoneOutcome], /) -> dict[BookId, ZoneTotals]: ...


class Exchanges(Reviewers, Protocol):
    """Requests and answers go by book, so no result depends on which service holds which."""

    @property
    def waited(self) -> float:
        """Seconds so far that were lost to faults, and say nothing of how long a round takes."""

    @property
    def absent(self) -> Sequence[BookId]:
        """The books whose exchange is decoupled."""

    def curves(self) -> dict[BookId, ZoneCurves]: ...

    def reselect(self, requests: Mapping[BookId, Reselection], /) -> dict[BookId, Proposal]: ...

    def margin(self, requests: Mapping[BookId, MarginInquiry], /) -> dict[BookId, Margin]: ...
