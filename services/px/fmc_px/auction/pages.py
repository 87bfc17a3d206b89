"""The participants' pages. They hold no data: their scripts call the routes with the participant's token."""

from fastapi import APIRouter, Response

from fmc_lib import clock
from fmc_lib.pages import routes, served_page
from fmc_px.auction.routes import Service

router = APIRouter(routes=list(routes.router.routes), include_in_schema=False)


@router.get("/")
def participant(px: Service) -> Response:
    return routes.as_page(
        served_page("participant", f"Exchange {px.settings.name}", {"now": clock.now()}, "./")
    )


@router.get("/intraday")
def intraday(px: Service) -> Response:
    title = f"Continuous trading at {px.settings.name}"
    return routes.as_page(served_page("intraday", title, {"now": clock.now()}, "./"))
