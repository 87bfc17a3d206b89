"""The routes by which every party shows and corrects its ledger."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Response

from fmc_lib.ledger import as_table, deliveries_table, statement
from fmc_lib.ledger.store import subject as subject
from fmc_lib.service._negotiation import Wanted, in_other_forms
from fmc_lib.service._party import Party
from fmc_lib.service._routing import OPERATOR, AuctionId, Trader, body, documented, party, reply
from fmc_schemas.money import AccountRole, Correction, Statement

Service = Annotated[Party, Depends(party)]


def settled(service: Party, auction_id: str, kind: str = "auction") -> Response:
    return reply(statement(service.ledger.lines(subject(auction_id, kind))))


def settlement_route(prefix: str, kind: str, settle: Callable[[Any, str], None]) -> APIRouter:
    """Returns the operator's route to settle a market. `settle` takes the party and the auction."""
    router = APIRouter(prefix=prefix)

    @router.post("/settlement", dependencies=[OPERATOR], **documented(None, Statement))
    def settle_now(service: Service, auction_id: AuctionId) -> Response:
        """M5. A market that keeps to the clock is settled by itself. Harmless to repeat."""
        settle(service, auction_id)
        return settled(service, auction_id, kind)

    return router


def statement_routes(prefix: str, kind: str, *first: Any) -> APIRouter:
    """`first` are dependencies that bring the ledger up to date."""
    router = APIRouter(prefix=prefix, dependencies=first)

    @router.get("/statement", **in_other_forms(documented(None, Statement), xml=False))
    def own_statement(
        service: Service,
        caller: Trader,
        auction_id: AuctionId,
        wanted: Wanted,
        role: AccountRole | None = None,
        name: str | None = None,
    ) -> Response:
        """The caller's lines. The operator gets all, or those of one `role` and `name`. 404 until settled."""
        if caller.participant is not None:
            role, name = "participant", caller.participant
        lines = service.ledger.lines(subject(auction_id, kind), role, name)
        return wanted.answer(
            lambda: statement(lines).model_dump_json(exclude_none=True),
            lambda: {"statement": as_table(lines), "deliveries": deliveries_table(lines)},
        )

    @router.post("/corrections", dependencies=[OPERATOR], **documented(Correction, Statement, 201))
    def correct(
        service: Service, auction_id: AuctionId, correction: Annotated[Correction, body(Correction)]
    ) -> Response:
        service.ledger.correct(subject(auction_id, kind), correction)
        return reply(statement(service.ledger.lines(subject(auction_id, kind))), 201)

    return router
