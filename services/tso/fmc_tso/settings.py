"""The TSO's settings."""

from collections.abc import Container
from datetime import date, time
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from fmc_lib.settings import Peer, Settings, Url
from fmc_schemas.money import SharingKeys
from fmc_schemas.rights import Product


def _calendar(countries: list[str]) -> list[Container[date]]:
    if not countries:
        return []
    from holidays import country_holidays  # It takes a tenth of a second.

    return [country_holidays(country) for country in countries]


class StandingTerms(BaseModel):
    """An auction of rights for every year, month or day."""

    model_config = ConfigDict(extra="forbid")

    horizon: Literal["year", "month", "day"]
    product: Product = "option"
    fraction: float = Field(1.0, ge=0, le=1, description="Of the forecast's margins and capacities")
    days_before: int = Field(
        2, ge=1, le=366, description="Bids close so many days before the first of delivery"
    )
    closes: time = Field(time(12), description="By the Central European clock")
    open_days: int = Field(3, ge=1, le=31, description="For how long bids are taken")


class TsoSettings(Settings):
    name: str = "tso"
    database_url: str = "sqlite:///tso.db"
    max_body_bytes: int = Field(128 * 2**20, gt=0)
    tso: str | None = Field(None, description="Its name in zones and rows, where there are several TSOs")
    allocation_office: Url | None = Field(None, description="The TSO that keeps the rights, if it is another")
    nomination_minutes: float = Field(210, ge=0, description="How long before gate closure nominations close")
    unused_rights: Literal["sell", "lose"] = "sell"
    rights_timetable: list[StandingTerms] = Field(
        default_factory=list, description="The auctions of rights that open and run by themselves"
    )
    max_offers_per_participant: int = Field(20_000, gt=0, description="In redispatch or balancing, for a day")
    balance_alone_minutes: float | None = Field(
        None, ge=0, description="A period that is not coupled so long before it begins is balanced alone"
    )
    balancing_time_limit: float = Field(30.0, gt=0, description="Seconds, for a period alone")
    position_sources: list[Peer] = Field(
        default_factory=list,
        description="The exchanges with their zones, the coordinator, and the allocation office",
    )
    publish_holders: bool = False
    sharing_keys: SharingKeys = Field(default_factory=dict)
    holiday_countries: list[str] = Field(default_factory=list, description="ISO codes, such as BE")
    holidays: list[date] = Field(default_factory=list, description="Further days that count as Sundays")

    @field_validator("holiday_countries")
    @classmethod
    def _known(cls, countries: list[str]) -> list[str]:
        try:
            _calendar(countries)
        except NotImplementedError as error:
            raise ValueError(str(error)) from None
        return countries

    @model_validator(mode="after")
    def _rights_can_be_sold(self) -> Self:
        standing = self.rights_timetable
        if standing and self.allocation_office:
            raise ValueError("rights_timetable is for the allocation office alone")
        if len({(own.horizon, own.product) for own in standing}) < len(standing):
            raise ValueError("rights_timetable names a horizon and a product twice")
        for own in standing:
            if own.closes.tzinfo:
                raise ValueError("rights_timetable: closes takes no offset")
            if self.timetable:
                gate = self.timetable.gate_closure
                hours = 24 * (own.days_before - 1) + gate.hour - own.closes.hour
                if 60 * hours + gate.minute - own.closes.minute <= self.nomination_minutes:
                    raise ValueError(
                        f"rights_timetable: bids for a {own.horizon} must close before nominations"
                    )
        return self

    def is_holiday(self, day: date) -> bool:
        return day in self.holidays or any(day in days for days in _calendar(self.holiday_countries))
