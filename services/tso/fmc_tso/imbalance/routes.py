"""Bilateral contracts, meter readings and imbalances at a TSO. The auction is the day-ahead one."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Response

from fmc_lib.files import Sheet, Source
from fmc_lib.files.publications import cim
from fmc_lib.service import (
    OPERATOR,
    AuctionId,
    Trader,
    Wanted,
    Whose,
    body_or_file,
    documented,
    in_other_forms,
    or_a_file,
    reply,
)
from fmc_schemas.balancing import (
    Bilaterals,
    Imbalance,
    ImbalancePrices,
    ImbalanceSettlement,
    MeterReadings,
    Notifications,
    ProductPrices,
    Taken,
)
from fmc_tso.activation.routes import Service, as_sheet, take

router = APIRouter(prefix="/v1/auctions/{auction}")


@router.post("/bilateral", **or_a_file(documented(Notifications, Taken)))
def notify(
    tso: Service,
    caller: Trader,
    day: AuctionId,
    sent: Annotated[Notifications | Source, body_or_file(Notifications)],
) -> Response:
    """U1. A later one replaces an earlier one. What is agreed stands until both give another figure."""
    return take(tso, day, sent, Notifications, partial(tso.bilateral.notify, day, caller))


@router.get("/bilateral", **documented(None, Bilaterals))
def bilateral_contracts(tso: Service, whose: Whose, day: AuctionId) -> Response:
    return reply(Bilaterals(contracts=tso.bilateral.contracts(day, whose)).model_dump_json())


@router.post("/imbalance/readings", dependencies=[OPERATOR], **or_a_file(documented(MeterReadings, Taken)))
def take_readings(
    tso: Service, day: AuctionId, sent: Annotated[MeterReadings | Source, body_or_file(MeterReadings)]
) -> Response:
    """A later reading replaces an earlier one, and once the day is settled it books a correction."""
    return take(tso, day, sent, MeterReadings, partial(tso.imbalances.meter, day))


@router.post(
    "/imbalance/product-prices", dependencies=[OPERATOR], **or_a_file(documented(ProductPrices, Taken))
)
def report_prices(
    tso: Service, day: AuctionId, sent: Annotated[ProductPrices | Source, body_or_file(ProductPrices)]
) -> Response:
    """Of other activated products. From a zone's first, they count for its whole day."""
    return take(tso, day, sent, ProductPrices, partial(tso.imbalances.report_prices, day))


@router.get("/imbalance/prices", **in_other_forms(documented(None, ImbalancePrices)))
def imbalance_prices(tso: Service, day: AuctionId, wanted: Wanted) -> Response:
    """As XML, an A85 document for the zone that `table` names."""
    auction, prices = tso.auctions.day_ahead(day), tso.imbalances.prices(day)
    starts = [f"{start:%Y-%m-%dT%H:%M:%SZ}" for start in auction.period_starts()]
    rows = [(zone, n + 1, starts[n], price) for zone, own in prices.items() for n, price in enumerate(own)]
    return wanted.answer(
        ImbalancePrices(prices=prices).model_dump_json,
        lambda: {"prices": Sheet(("zone", "period", "start", "price_eur_per_mwh"), rows)},
        {
            z: partial(cim.imbalance_prices_document, auction, z, own, tso.settings.sender)
            for z, own in prices.items()
        },
    )


@router.post("/imbalance/settlement", dependencies=[OPERATOR], **documented(None, ImbalanceSettlement))
def settle_imbalances(tso: Service, day: AuctionId) -> Response:
    """Asks the exchanges and the coordinator for the positions. Harmless to repeat."""
    tso.imbalances.settle(day)
    return reply(tso.imbalances.settlement(day, None))


@router.get("/imbalance/settlement", **in_other_forms(documented(None, ImbalanceSettlement), xml=False))
def settled_imbalances(tso: Service, whose: Whose, day: AuctionId, wanted: Wanted) -> Response:
    found = tso.imbalances.settlement(day, whose)
    return wanted.answer(found.model_dump_json, lambda: {"imbalances": as_sheet(Imbalance, found.imbalances)})
