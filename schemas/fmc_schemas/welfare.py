"""Who gains from an auction. These are a zone's totals, and name no order."""

from collections.abc import Iterable, Mapping
from typing import Self

from pydantic import Field

from fmc_schemas.auction import Auction
from fmc_schemas.base import UNUSED, Message, Number, each_period
from fmc_schemas.network import Network
from fmc_schemas.result import PublicResult


class ZoneWelfare(Message):
    """EUR at the published prices."""

    consumer_surplus: Number
    producer_surplus: Number
    isolated_welfare: Number = Field(description="Of the best valid results found with each book alone")
    isolated_welfare_bound: Number = Field(description="What no such result can exceed")


class Welfare(Message):
    """EUR. Welfare is the surpluses of the zones and the bids, and the congestion income less tariffs."""

    zones: dict[str, ZoneWelfare] = Field(description="Those that were coupled")
    bid_surplus: Number = Field(description="Of the price-difference bids")
    congestion_income: Number
    tariffs: Number = Field(default=0.0, exclude_if=UNUSED, description="In the income, and a cost")
    gain: Number = Field(description="The welfare less that of the isolated zones")
    least_gain: Number = Field(description="The same, if each isolated zone reached its bound")

    @classmethod
    def of(cls, result: PublicResult, zones: Mapping[str, ZoneWelfare], tariffs: float = 0.0) -> Self:
        surplus = sum(zone.consumer_surplus + zone.producer_surplus for zone in zones.values())
        return cls(
            zones=dict(zones),
            bid_surplus=result.welfare - result.congestion_income + tariffs - surplus,
            tariffs=tariffs,
            congestion_income=result.congestion_income,
            gain=result.welfare - sum(zone.isolated_welfare for zone in zones.values()),
            least_gain=result.welfare - sum(zone.isolated_welfare_bound for zone in zones.values()),
        )


def by_zone(books: Iterable[tuple[str, ZoneWelfare]]) -> dict[str, ZoneWelfare]:
    """Adds up the figures of each zone's exchanges."""
    zones: dict[str, ZoneWelfare] = {}
    for zone, own in books:
        zones[zone] = ZoneWelfare(
            **{name: value + getattr(zones.get(zone), name, 0.0) for name, value in own}
        )
    return zones


def tariffs_paid(auction: Auction, network: Network, result: PublicResult) -> float:
    """EUR over the day, on all links."""
    return auction.hours * sum(
        tariff * abs(flow)
        for link in network.links
        for tariff, flow in zip(
            each_period(link.tariff, auction.periods), result.link_flows[link.id], strict=True
        )
    )
