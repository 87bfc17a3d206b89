"""The settings of imbalance."""

from pydantic import BaseModel, ConfigDict


class ImbalanceSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True, allow_inf_nan=False)
