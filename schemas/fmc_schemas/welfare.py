"""Who gains from an auction. These are a zone's totals, and name no order."""

from collections.abc import Mapping
from typing import Self

from pydantic import Field

from fmc_schemas.base import Message, Number
from fmc_schemas.result import PublicResult


class ZoneWelfare(Message):
    """EUR at the published prices."""

    consumer_surplus: Number
    producer_surplus: Number
    isolated_welfare: Number = Field(description="Of the best valid result found with no exchange at all")
    isolated_welfare_bound: Number = Field(description="What no such result can exceed")


class Welfare(Message):
    """EUR. The zones' surpluses, that of the bids and the congestion income add up to the welfare."""

    zones: dict[str, ZoneWelfare] = Field(description="Those that were coupled")
    bid_surplus: Number = Field(description="Of the price-difference bids")
    congestion_income: Number
    gain: Number = Field(description="The welfare less that of the isolated zones")
    least_gain: Number = Field(description="The same, if each isolated zone reached its bound")

    @classmethod
    def of(cls, result: PublicResult, zones: Mapping[str, ZoneWelfare]) -> Self:
        surplus = sum(zone.consumer_surplus + zone.producer_surplus for zone in zones.values())
        return cls(
            zones=dict(zones),
            bid_surplus=result.welfare - result.congestion_income - surplus,
            congestion_income=result.congestion_income,
            gain=result.welfare - sum(zone.isolated_welfare for zone in zones.values()),
            least_gain=result.welfare - sum(zone.isolated_welfare_bound for zone in zones.values()),
        )
