"""What every service is configured with."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, FilePath, SecretStr, model_validator

from fmc_lib.timetable import Timetable

Role = Literal["tso", "px", "coordinator"]


def _usable(token: SecretStr) -> SecretStr:
    text = token.get_secret_value()
    if len(text) < 16 or not all("!" <= character <= "~" for character in text):
        raise ValueError("a token is at least 16 ASCII characters, without spaces")
    return token


Token = Annotated[SecretStr, AfterValidator(_usable)]
Url = Annotated[str, Field(pattern=r"^https?://[^/\s]+")]


class PositionReader(BaseModel):
    """A TSO, which may learn who has traded what in its zones, and nothing else."""

    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)

    token: Token
    zones: list[str] = Field(min_length=1)


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True, allow_inf_nan=False)

    name: str
    sender: str = Field("Flowcouple", description="The party that XML documents name: its EIC")
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    database_url: str
    durable: bool = Field(True, description="Whether SQLite waits for the disk before it acknowledges")
    operator_token: Token | None = None
    peer_token: Token | None = Field(None, description="What the coordinator presents to this service")
    coordinator_url: Url | None = Field(None, description="For an exchange or a TSO that has to ask it")
    position_readers: list[PositionReader] = Field(default_factory=list)
    tls_certificate: FilePath | None = Field(None, description="Shown to callers, and to the peers it calls")
    tls_key: FilePath | None = None
    tls_client_ca: FilePath | None = Field(
        None, description="Callers need a certificate that this has signed"
    )
    tls_peer_ca: FilePath | None = Field(None, description="Trusted for peers, in place of the public ones")
    use_proxy: bool = Field(False, description="Whether calls to peers follow HTTP_PROXY and its like")
    max_body_bytes: int = Field(32 * 2**20, gt=0)
    max_requests_per_second: float = Field(100, gt=0, description="For each participant")
    max_quantity: float = Field(10**6, gt=0, description="MW. Far more would drown the others in rounding")
    timetable: Timetable | None = None
    clock_offset_file: Path | None = Field(None, description="For rehearsals: seconds to add to the clock")
    audit: bool = True
    audit_directory: Path | None = None
    audit_keep_days: float | None = Field(None, gt=0, description="Older audit files are removed daily")
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @model_validator(mode="after")
    def _tls_is_whole(self) -> Self:
        if (self.tls_key or self.tls_client_ca) and not self.tls_certificate:
            raise ValueError("tls_key and tls_client_ca need a tls_certificate")
        return self


class Peer(BaseModel):
    """Another party's service. Addresses come from here and never from a request."""

    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True)

    name: str
    url: Url
    token: Token
    zones: list[str] = Field(default_factory=list)
    exchange: str | None = Field(None, description="What orders and results call it; by default its name")
