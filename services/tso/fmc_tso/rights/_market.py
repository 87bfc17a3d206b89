"""What the model of a rights auction is given, and what it answers."""

from pydantic import BaseModel


class Step(BaseModel):
    """All the bids at one price on one side of one border."""

    border: int
    sign: int  # -1 for rights that are offered back
    price: float
    quantity: float


class Market(BaseModel):
    limits: list[float]  # MW that are still free
    routes: list[list[list[float]]]  # by border and route, the loading of each limit
    steps: list[Step]


class Outcome(BaseModel):
    accepted: list[float]  # by step
    shadow_prices: list[float]  # by limit
