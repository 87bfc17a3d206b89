"""The settings of futures."""

from pydantic import BaseModel, ConfigDict


class FuturesSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True, allow_inf_nan=False)
