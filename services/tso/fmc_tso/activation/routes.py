"""What the routes of redispatch, balancing and imbalances are made of."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Protocol

from fastapi import APIRouter, Depends, Path, Response
from pydantic import BaseModel

from fmc_lib.files import Sheet, Source
from fmc_lib.files.activation import read_rows
from fmc_lib.files.publications import cim
from fmc_lib.service import PEER, AuctionId, OptionalAttempt, Wanted, documented, party, reply, votes
from fmc_schemas.agreement import HeldVote, HeldVotes
from fmc_schemas.balancing import Taken
from fmc_schemas.dispatch import Activated, Activations
from fmc_tso.activation.decisions import Decisions, changing, zones_of
from fmc_tso.service import Tso

Service = Annotated[Tso, Depends(party)]
Numbered = Annotated[int, Path(ge=1, le=10**6)]


def take(
    tso: Tso, day: str, sent: BaseModel | Source, listing: type[BaseModel], store: Callable[[list[Any]], None]
) -> Response:
    """Rows come as their message, or as a table."""
    auction = tso.auctions.day_ahead(day)
    rows = read_rows(sent, listing, auction) if isinstance(sent, Source) else next(iter(sent))[1]
    store(rows)
    return reply(Taken(count=len(rows), notes=sent.notes if isinstance(sent, Source) else []))


def as_sheet(model: type[BaseModel], rows: Sequence[BaseModel]) -> Sheet:
    return Sheet(list(model.model_fields), [tuple(value for _, value in row) for row in rows])


def told(tso: Tso, day: str, activations: list[Activated], wanted: Wanted) -> Response:
    return wanted.answer(
        Activations(activations=activations).model_dump_json,
        lambda: {"activations": as_sheet(Activated, activations)},
        {
            "activations": lambda: cim.activation_document(
                tso.auctions.day_ahead(day), activations, tso.settings.sender
            )
        },
    )


class _Joint(Protocol):
    def commit(self, day: str, number: int, attempt: int | None) -> None: ...


router = APIRouter(prefix="/v1/auctions/{auction}", dependencies=[PEER])


@router.get("/held-votes", **documented(None, HeldVotes))
def held_votes(tso: Service, day: AuctionId) -> Response:
    """For the coordinator to compare with its own balanced periods and plans."""
    zones = zones_of(tso.auctions.definition(day), tso.settings.tso)
    with tso.database.reading() as connection:
        held = votes.after_the_auction(connection, day)
    listed = [HeldVote(market=own.market, number=own.number, **vote._asdict()) for own, vote in held.items()]
    return reply(HeldVotes(zones=zones, votes=listed))


def promise_routes(market: str, decisions: Decisions[Any], of: Callable[[Tso], _Joint]) -> APIRouter:
    promises = APIRouter(prefix=f"/v1/auctions/{{auction}}/{market}/promises/{{number}}", dependencies=[PEER])

    @promises.post("/confirmation", status_code=204)
    def confirm_promise(
        tso: Service, day: AuctionId, number: Numbered, attempt: OptionalAttempt = None
    ) -> None:
        """Makes it firm, and books it. Harmless to repeat."""
        of(tso).commit(day, number, attempt)

    @promises.delete("", status_code=204)
    def release_promise(
        tso: Service, day: AuctionId, number: Numbered, attempt: OptionalAttempt = None
    ) -> None:
        """Ends this attempt and all before it. What is firm stays."""
        with changing(tso.database, day) as connection:
            decisions.abort(connection, day, number, attempt)

    return promises
