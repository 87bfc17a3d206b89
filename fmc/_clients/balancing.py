"""Balancing. The auction is the day-ahead one."""

from collections.abc import Sequence

from fmc._clients.base import Client, Form, Hints, query
from fmc._clients.redispatch import Activating
from fmc_lib.connection import route
from fmc_schemas import Statement
from fmc_schemas.balancing import (
    BalancedPeriod,
    BalancedPeriods,
    BalancingBid,
    BalancingBids,
    Need,
    Needs,
    Taken,
)
from fmc_schemas.dispatch import Activated, Activations
from fmc_schemas.money import AccountRole, Correction


def _day(auction_id: str, *segments: str) -> str:
    return route("auctions", auction_id, "balancing", *segments)


class Balancing(Client):
    def balance(self, auction_id: str, period: int) -> BalancedPeriod:
        """The coordinator couples the period, and a TSO balances it alone. What is firm stays as it is."""
        return self._connection.call("POST", _day(auction_id, "periods", str(period)), BalancedPeriod)

    def balanced_periods(self, auction_id: str) -> list[BalancedPeriod]:
        return self._connection.call("GET", _day(auction_id, "periods"), BalancedPeriods).periods


class TsoBalancing(Activating, Balancing):
    def bid_for_balancing(
        self, auction_id: str, bids: Sequence[BalancingBid] | bytes, *, hints: Hints | None = None
    ) -> Taken:
        """Bytes are a table, or a reserve bid document."""
        rows = bids if isinstance(bids, bytes) else BalancingBids(bids=list(bids))
        return self._send_rows(_day(auction_id, "bids"), rows, hints)

    def balancing_bids(
        self, auction_id: str, *, participant: str | None = None, period: int | None = None
    ) -> list[BalancingBid]:
        path = _day(auction_id, "bids") + query(participant=participant, period=period)
        return self._connection.call("GET", path, BalancingBids).bids

    def withdraw_balancing_bid(self, auction_id: str, bid_id: str, *, participant: str | None = None) -> None:
        self._connection.fetch("DELETE", _day(auction_id, "bids", bid_id) + query(participant=participant))

    def state_needs(
        self, auction_id: str, needs: Sequence[Need] | bytes, *, hints: Hints | None = None
    ) -> Taken:
        rows = needs if isinstance(needs, bytes) else Needs(needs=list(needs))
        return self._send_rows(_day(auction_id, "needs"), rows, hints)

    def needs(self, auction_id: str) -> list[Need]:
        return self._connection.call("GET", _day(auction_id, "needs"), Needs).needs

    def balancing_activations(
        self, auction_id: str, *, participant: str | None = None, period: int | None = None
    ) -> list[Activated]:
        path = _day(auction_id, "activations") + query(participant=participant, period=period)
        return self._connection.call("GET", path, Activations).activations

    def balancing_activations_file(
        self,
        auction_id: str,
        form: Form,
        *,
        participant: str | None = None,
        period: int | None = None,
        table: str | None = None,
    ) -> bytes:
        return self._file(
            _day(auction_id, "activations"), form, participant=participant, period=period, table=table
        )

    def balancing_statement(
        self, auction_id: str, *, role: AccountRole | None = None, name: str | None = None
    ) -> Statement:
        """Activations, imbalances and their corrections."""
        return self._connection.call(
            "GET", _day(auction_id, "statement") + query(role=role, name=name), Statement
        )

    def balancing_statement_file(
        self,
        auction_id: str,
        form: Form,
        *,
        role: AccountRole | None = None,
        name: str | None = None,
        table: str | None = None,
    ) -> bytes:
        return self._file(_day(auction_id, "statement"), form, role=role, name=name, table=table)

    def correct_balancing(self, auction_id: str, correction: Correction) -> Statement:
        return self._connection.call("POST", _day(auction_id, "corrections"), Statement, correction)
