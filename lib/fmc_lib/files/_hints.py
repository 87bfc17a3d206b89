"""What a user says about a file: flags on the command line, and the query of an upload."""

from datetime import date
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from fmc_schemas.auction import FIRST_YEAR, LAST_YEAR, known_time_zone
from fmc_schemas.base import Id

PriceUnit = Literal["EUR/MWh", "ct/kWh", "EUR/kWh"]


class Hints(BaseModel):
    model_config = ConfigDict(frozen=True, extra="ignore")

    encoding: str | None = Field(None, pattern=r"^[\w-]{1,40}$", description="The code page, such as cp1250")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark")
    sheet: Id | None = Field(None, description="The workbook's sheet to read")
    day: date | None = Field(None, ge=date(FIRST_YEAR, 1, 1), le=date(LAST_YEAR, 12, 31))
    date_order: Literal["dmy", "mdy"] | None = Field(None, description="What 06/08/2016 means")
    time_zone: Id | None = Field(None, description="Of the times that state no offset")
    mtu: int | None = Field(None, description="Spread the file over periods of so many minutes")
    file_mtu: int | None = Field(None, description="The length of the file's own periods")
    hours: Literal["clock", "ending", "counted"] | None = Field(
        None, description="Hours are 0 to 23 or 1 to 24 by the clock, or counted from 1 through its change"
    )
    column: list[Annotated[str, Field(pattern=r"^[^=]*[^=\s][^=]*=.+$", max_length=300)]] = Field(
        [],
        max_length=100,
        description="MEANING=HEADING, such as price=Preis; the meaning `ignore` leaves it out",
    )
    price_unit: PriceUnit | None = Field(None, description="Of prices whose heading states none")
    cumulative: bool = Field(False, description="Quantities are those of an aggregated curve")
    curves: Literal["steps", "slopes", "orders"] | None = Field(
        None,
        description="What lies between the points of cumulative curves; `orders` if they are not cumulative",
    )
    buy: str = Field("", description="The values of the side that buy, with commas between them")
    sell: str = Field("", description="The values of the side that sell")
    sells: Literal["positive", "negative"] | None = Field(
        None, description="The sign of a quantity that sells"
    )
    matched: bool = Field(
        False, description="Take the matched rows of OMIE's curves, and not the offered ones"
    )
    zone: Id | None = Field(None, description="For orders that name none")
    participant: Id | None = Field(None, description="For orders that name none")
    all_rows: bool = Field(False, description="Keep the rows of a domain that are not presolved")
    leave_out: str = Field("", description="Hubs that are not coupled, with commas between them")

    _known_time_zone = field_validator("time_zone")(lambda name: name and known_time_zone(name))

    def meanings(self) -> list[tuple[str, str]]:
        return [(said.partition("=")[0].strip(), said.partition("=")[2].strip()) for said in self.column]

    @field_validator("mtu", "file_mtu")
    @classmethod
    def _period_length(cls, minutes: int | None) -> int | None:
        if minutes not in (None, 15, 30, 60):
            raise ValueError("must be 15, 30 or 60")
        return minutes
