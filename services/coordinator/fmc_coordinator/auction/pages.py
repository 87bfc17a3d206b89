"""The coordinator's public pages."""

from fastapi import APIRouter, Response

from fmc_coordinator.auction.routes import Service
from fmc_lib.errors import NotYet
from fmc_lib.pages import result_data, routes, served_page
from fmc_lib.service import AuctionId

router = APIRouter(routes=list(routes.router.routes), include_in_schema=False)


@router.get("/")
def auctions() -> Response:
    return routes.as_page(served_page("auctions", "Auctions", {}, "./"))


@router.get("/auctions/{auction}")
def auction(coordinator: Service, auction_id: AuctionId) -> Response:
    title = f"Auction {auction_id}"
    if coordinator.auctions.state(auction_id) != "published":
        return routes.as_page(served_page("live", title, {"id": auction_id}, "../"))
    try:
        network = coordinator.day_ahead.background.network(auction_id)
    except NotYet:
        network = None
    data = result_data(
        coordinator.auctions.definition(auction_id), coordinator.day_ahead.result(auction_id), network
    )
    return routes.as_page(served_page("result", title, data | {"id": auction_id}, "../"))
