"""M3.9: the result as the market is told it."""

from functools import partial

from fastapi import Response

from fmc_lib.files.publications import cim, result_tables, shown_prices
from fmc_lib.service import Forms
from fmc_schemas import Auction, LimitPrices, PublicResult
from fmc_schemas.operations import Publication
from fmc_schemas.rounding import published_power, published_price


def in_forms(wanted: Forms, auction: Auction, stored: str, sender: str, exact: bool) -> Response:
    result = partial(PublicResult.model_validate_json, stored)
    return wanted.answer(
        lambda: stored if exact else _rounded(auction, result()).model_dump_json(),
        lambda: result_tables(auction, result(), exact),
        {
            "prices": lambda: cim.prices_document(auction, result(), sender),
            "net_positions": lambda: cim.net_positions_document(auction, result(), sender),
        },
    )


def _rounded(auction: Auction, result: PublicResult) -> Publication:
    def power(series: dict[str, list[float]]) -> dict[str, list[float]]:
        return {name: [published_power(value) for value in values] for name, values in series.items()}

    return Publication(
        period_starts=[f"{start:%Y-%m-%dT%H:%M:%SZ}" for start in auction.period_starts()],
        prices={
            zone: [None if price is None else published_price(price) for price in prices]
            for zone, prices in shown_prices(result).items()
        },
        net_positions=power(result.net_positions),
        link_flows=power(result.link_flows),
        exchanges={name: power(own.exchanges) for name, own in result.regions.items() if own.exchanges},
        limits={
            name: LimitPrices(**{kind: list(map(published_price, prices)) for kind, prices in own})
            for name, own in result.limits.items()
        },
        exchange_positions={zone: power(own) for zone, own in result.exchange_positions.items()},
        decoupled_exchanges=result.decoupled_exchanges,
        fallback_periods=result.fallback_periods,
    )
