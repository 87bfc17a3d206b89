"""The coordinator's settings."""

from collections import Counter
from pathlib import Path

from pydantic import Field, field_validator

from fmc_lib.settings import Peer, Settings


class CoordinatorSettings(Settings):
    name: str = "coordinator"
    database_url: str = "sqlite:///coordinator.db"
    tsos: list[Peer] = Field(min_length=1)
    exchanges: list[Peer]
    time_limit: float = Field(600.0, gt=0)
    patience: float = Field(60.0, gt=0, description="The most seconds to wait for one answer")
    decoupling: bool = Field(True, description="Without it, the loss of an exchange fails the run")
    decouple_after: float | None = Field(None, gt=0, description="Seconds; by default half the time limit")
    guard_early_runs: bool = Field(False, description="A run before the gate's time then needs ?early=true")
    agreement_seconds: float = Field(5.0, ge=0, description="How often outcomes are compared; 0 is never")
    lease_seconds: float = Field(10.0, ge=1, description="A leader that hangs for so long loses the lead")
    closing_minutes: float = Field(
        60.0, ge=0, description="Continuous contracts close so long before delivery"
    )
    pause_minutes: float = Field(20.0, ge=0, description="Zones stop trading so long before an intraday gate")
    confirm_seconds: float = Field(5.0, ge=0, description="How often the TSOs check continuous positions")
    redispatch_minutes: float | None = Field(None, ge=0, description="A plan is made so long before each day")
    balancing_minutes: float | None = Field(
        None, ge=0, description="Each period is coupled so long before it"
    )
    balancing_patience: float = Field(10.0, gt=0, description="Seconds, after which a TSO counts as cut off")
    balancing_time_limit: float = Field(30.0, gt=0, description="Seconds, for a period")
    max_bids_per_participant: int = Field(20_000, gt=0)
    trace_file: Path | None = None

    @field_validator("tsos", "exchanges")
    @classmethod
    def _distinct(cls, peers: list[Peer]) -> list[Peer]:
        for name, count in Counter(peer.name for peer in peers).items():
            if count > 1:
                raise ValueError(f"two of them have the name {name!r}")
        books = Counter((zone, peer.exchange or peer.name) for peer in peers for zone in peer.zones)
        for (zone, exchange), count in books.items():
            if count > 1:
                raise ValueError(f"zone {zone!r} is listed twice for the exchange {exchange!r}")
        return peers
