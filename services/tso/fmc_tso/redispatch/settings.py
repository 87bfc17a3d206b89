"""The settings of redispatch."""

from pydantic import BaseModel, ConfigDict


class RedispatchSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True, allow_inf_nan=False)
