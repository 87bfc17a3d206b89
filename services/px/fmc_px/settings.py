"""The exchange's settings."""

from datetime import time

from pydantic import Field, field_validator

from fmc_lib.settings import Settings, Url
from fmc_schemas.auction import known_time_zone


class ExchangeSettings(Settings):
    name: str = "px"
    database_url: str = "sqlite:///px.db"
    zones: list[str] = Field(min_length=1)
    exchange: str | None = Field(
        None, min_length=1, description="What orders and results call it; needed where it shares a zone"
    )
    tso_url: Url | None = Field(None, description="Where the reference net positions are published")
    max_orders_per_participant: int = Field(
        200_000, gt=0, description="In one zone of one auction. Each step of a complex order counts as one"
    )
    max_blocks_per_participant: int = Field(5_000, gt=0, description="A complex order counts as one")
    max_volume_per_participant: float = Field(
        5e9, gt=0, description="MW of all its orders in a book, added up over their periods"
    )
    max_family_depth: int = Field(100, gt=0, description="Generations of linked blocks")
    max_resting_orders: int = Field(10_000, gt=0, description="Of a participant, in continuous trading")
    futures_position_limit: float | None = Field(
        None, gt=0, description="MW of a participant, in a zone and hour"
    )
    futures_time_zone: str | None = Field(
        None, description="By default that of its timetable or its auctions"
    )
    futures_settle_at: time | None = Field(None, description="The local time of each day's settlement")

    _known_time_zone = field_validator("futures_time_zone")(lambda name: name and known_time_zone(name))
