"""Redispatch. The auction is the day-ahead one."""

from collections.abc import Sequence

from pydantic import BaseModel

from fmc._clients.base import Client, Form, Hints, as_written, content_type, query
from fmc_lib.connection import route
from fmc_schemas import Statement
from fmc_schemas.balancing import Taken
from fmc_schemas.dispatch import (
    Activated,
    Activations,
    GridPicture,
    RedispatchOffer,
    RedispatchOffers,
    RedispatchPlan,
    RedispatchPlans,
)
from fmc_schemas.money import AccountRole, Correction


def _day(auction_id: str, *segments: str) -> str:
    return route("auctions", auction_id, "redispatch", *segments)


class Activating(Client):
    """What a TSO's calls for redispatch, balancing and imbalances share."""

    def _send_rows(self, path: str, rows: BaseModel | bytes, hints: Hints | None) -> Taken:
        return self._connection.send(
            "POST", path + query(hints), Taken, as_written(rows), headers=content_type(rows)
        )


class Planning(Client):
    def redispatch(self, auction_id: str, *, first_period: int | None = None) -> RedispatchPlan:
        """Makes a plan firm: a TSO by itself, and the coordinator with all of them. Harmless to repeat."""
        path = _day(auction_id, "plans") + query(first_period=first_period)
        return self._connection.call("POST", path, RedispatchPlan)

    def redispatch_plans(self, auction_id: str) -> list[RedispatchPlan]:
        return self._connection.call("GET", _day(auction_id, "plans"), RedispatchPlans).plans


class TsoRedispatch(Activating, Planning):
    def offer_redispatch(
        self, auction_id: str, offers: Sequence[RedispatchOffer] | bytes, *, hints: Hints | None = None
    ) -> Taken:
        """Bytes are a table."""
        rows = offers if isinstance(offers, bytes) else RedispatchOffers(offers=list(offers))
        return self._send_rows(_day(auction_id, "offers"), rows, hints)

    def redispatch_offers(self, auction_id: str, *, participant: str | None = None) -> list[RedispatchOffer]:
        path = _day(auction_id, "offers") + query(participant=participant)
        return self._connection.call("GET", path, RedispatchOffers).offers

    def withdraw_redispatch_offer(
        self, auction_id: str, offer_id: str, *, participant: str | None = None
    ) -> None:
        self._connection.fetch(
            "DELETE", _day(auction_id, "offers", offer_id) + query(participant=participant)
        )

    def redispatch_activations(self, auction_id: str, *, participant: str | None = None) -> list[Activated]:
        path = _day(auction_id, "activations") + query(participant=participant)
        return self._connection.call("GET", path, Activations).activations

    def redispatch_activations_file(
        self, auction_id: str, form: Form, *, participant: str | None = None, table: str | None = None
    ) -> bytes:
        return self._file(_day(auction_id, "activations"), form, participant=participant, table=table)

    def grid_picture(self, auction_id: str) -> GridPicture:
        return self._connection.call("GET", _day(auction_id, "picture"), GridPicture)

    def redispatch_statement(
        self, auction_id: str, *, role: AccountRole | None = None, name: str | None = None
    ) -> Statement:
        return self._connection.call(
            "GET", _day(auction_id, "statement") + query(role=role, name=name), Statement
        )

    def redispatch_statement_file(
        self,
        auction_id: str,
        form: Form,
        *,
        role: AccountRole | None = None,
        name: str | None = None,
        table: str | None = None,
    ) -> bytes:
        return self._file(_day(auction_id, "statement"), form, role=role, name=name, table=table)

    def correct_redispatch(self, auction_id: str, correction: Correction) -> Statement:
        return self._connection.call("POST", _day(auction_id, "corrections"), Statement, correction)
