"""The routes that every service has."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response
from fastapi.responses import StreamingResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from fmc_lib.errors import NotFound
from fmc_lib.service import votes
from fmc_lib.service._audit import read_lines
from fmc_lib.service._party import Party
from fmc_lib.service._routing import (
    OPERATOR,
    PEER,
    AuctionId,
    ReadZones,
    Trader,
    Whose,
    body,
    documented,
    party,
    path_id,
    reply,
)
from fmc_lib.service._statements import statement_routes
from fmc_lib.service._tokens import Caller
from fmc_schemas.agreement import HeldOutcome
from fmc_schemas.operations import (
    FailingJobs,
    Health,
    IssuedToken,
    KnownTokens,
    ListedAuctions,
    TokenHolder,
    TokenRequest,
)
from fmc_schemas.positions import Positions

router = APIRouter(routes=statement_routes("/v1/auctions/{auction}", "auction").routes)
Service = Annotated[Party, Depends(party)]


@router.get("/health", **documented(None, Health))
async def health(service: Service) -> Response:
    """The process is alive."""
    return reply(Health(role=service.role, name=service.settings.name))


@router.get("/ready", **documented(None, Health))
def ready(service: Service) -> Response:
    """503 while the database does not answer, or a disk is full."""
    service.require_ready()
    return reply(Health(role=service.role, name=service.settings.name))


@router.get("/metrics", response_class=Response)
def metrics(service: Service) -> Response:
    """Prometheus text."""
    return Response(generate_latest(service.metrics), media_type=CONTENT_TYPE_LATEST)


@router.get("/v1/failing-jobs", dependencies=[OPERATOR], **documented(None, FailingJobs))
def failing_jobs(service: Service) -> Response:
    """What the service does by itself and has failed at in its last try, with the cause."""
    return reply(FailingJobs(jobs=service.jobs.failing()))


@router.post("/v1/tokens", dependencies=[OPERATOR], **documented(TokenRequest, IssuedToken, 201))
def issue_token(service: Service, request: Annotated[TokenRequest, body(TokenRequest)]) -> Response:
    """For a participant. Other roles' tokens are issued from the command line alone."""
    return reply(
        service.tokens.issue(Caller("participant", request.participant), service.participants()), 201
    )


@router.get("/v1/tokens", dependencies=[OPERATOR], **documented(None, KnownTokens))
def known_tokens(service: Service) -> Response:
    return reply(KnownTokens(tokens=service.tokens.known()))


@router.delete("/v1/tokens/{id}", dependencies=[OPERATOR], status_code=204)
def revoke_token(service: Service, token_id: Annotated[str, *path_id("id")]) -> Response:
    service.tokens.revoke(token_id)
    return Response(status_code=204)


@router.get("/v1/caller", **documented(None, TokenHolder))
def token_holder(caller: Trader) -> Response:
    """Whose token this is."""
    return reply(TokenHolder(role=caller.role, name=caller.name))


@router.get("/v1/auctions", **documented(None, ListedAuctions))
def auctions(service: Service) -> Response:
    listed = sorted(service.listing(), key=lambda own: (own.delivery_day, own.auction), reverse=True)
    return reply(ListedAuctions(auctions=listed))


@router.get("/v1/auctions/{auction}/held-outcome", dependencies=[PEER], **documented(None, HeldOutcome))
def held_outcome(service: Service, auction_id: AuctionId) -> Response:
    """This party's own copy, which the coordinator compares with what it has published."""
    row, terms = service.auctions.row(auction_id), service.auctions.definition(auction_id)
    zones = service.held_zones(auction_id) if row.state == "firm" else {}
    with service.database.reading() as connection:
        attempt = votes.read(connection, votes.Subject(auction_id)).attempt
    return reply(HeldOutcome(terms=terms, state=row.state, attempt=attempt, zones=zones))


@router.get("/v1/auctions/{auction}/positions", **documented(None, Positions))
def positions(service: Service, whose: Whose, auction_id: AuctionId) -> Response:
    """The caller's net sales over the auction's whole day. The operator gets all, or one `participant`'s."""
    return reply(service.positions.of_day(auction_id, whose))


@router.get("/v1/auctions/{auction}/zone-positions", **documented(None, Positions))
def zone_positions(service: Service, zones: ReadZones, auction_id: AuctionId) -> Response:
    """For a TSO that `position_readers` names: everyone's net sales in its zones."""
    everywhere = service.positions.of_day(auction_id).positions
    return reply(Positions(positions=[position for position in everywhere if position.zone in zones]))


@router.get("/v1/auctions/{auction}/messages", dependencies=[OPERATOR], response_class=Response)
def messages(service: Service, auction_id: AuctionId) -> Response:
    """The audit log, as JSON lines."""
    file = service.audit.file(auction_id)
    if file is None or not file.exists():
        raise NotFound(f"no messages are kept for auction {auction_id!r}")
    return StreamingResponse(read_lines(file), media_type="application/x-ndjson")
