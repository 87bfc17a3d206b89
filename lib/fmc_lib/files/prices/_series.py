"""One area's published prices, whichever file they come from."""

from dataclasses import dataclass
from datetime import datetime

from fmc_lib.files import Source

# What tells one auction's series from another's in the same zone.
MARKS = ("sequence", "auction", "contract", "resolution")
DAY_AHEAD = "A01"


@dataclass(frozen=True)
class Series:
    source: Source
    area: str
    minutes: int
    prices: list[tuple[datetime, datetime, float]]  # start and end in UTC, and EUR/MWh
    auction: dict[str, str]  # those of the marks that it states

    @property
    def marks(self) -> dict[str, str]:
        return self.auction | {"resolution": str(self.minutes)}


def spelt(marks: dict[str, str]) -> str:
    return " ".join(f"{name}={value}" for name, value in marks.items())
