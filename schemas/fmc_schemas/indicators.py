"""How far a domain reaches."""

from pydantic import Field

from fmc_schemas.base import Message

_Series = dict[str, list[float | None]]


class Indicators(Message):
    """MW by period. Null where nothing limits the figure, or where no such exchange fits the domain."""

    min_net_positions: _Series = Field(default_factory=dict, description="By zone")
    max_net_positions: _Series = Field(default_factory=dict, description="By zone")
    max_exchanges: _Series = Field(default_factory=dict, description="By 'A>B', with every other zone at 0")
    ntc: _Series = Field(
        default_factory=dict, description="By 'A>B': capacities that fit the domain together"
    )
