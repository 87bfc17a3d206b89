"""The TSO's settings."""

from collections.abc import Container
from datetime import date
from typing import Literal

from pydantic import Field, field_validator

from fmc_lib.settings import Settings, Url
from fmc_schemas.money import SharingKeys


def _calendar(countries: list[str]) -> list[Container[date]]:
    if not countries:
        return []
    from holidays import country_holidays  # It takes a tenth of a second.

    return [country_holidays(country) for country in countries]


class TsoSettings(Settings):
    name: str = "tso"
    database_url: str = "sqlite:///tso.db"
    max_body_bytes: int = Field(128 * 2**20, gt=0)
    tso: str | None = Field(None, description="Its name in zones and rows, where there are several TSOs")
    allocation_office: Url | None = Field(None, description="The TSO that keeps the rights, if it is another")
    nomination_minutes: float = Field(210, ge=0, description="How long before gate closure nominations close")
    unused_rights: Literal["sell", "lose"] = "sell"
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

    def is_holiday(self, day: date) -> bool:
        return day in self.holidays or any(day in days for days in _calendar(self.holiday_countries))
