"""What the coordinator and an exchange say to each other about one zone. No field names an order.

A *selection* is a choice of blocks. It stays in its exchange, and the coordinator knows it only by the
number it gave it; number 0 is no blocks at all. Every request is safe to repeat.

A loop counts as one block here, and so does a complex order: its minimum volume is the profile, and the rest
are *steps* that follow the price while it is selected. A field that is not used is left out of a message,
so a party that does not know it still takes part. Only a coordinator that sends `Fmc-Coupling: 2` is given
equal blocks as one, part of an exclusive group, `whole` or `distinct_blocks`; and only an exchange that gives
that is sent `caution` or `unset_prices`.
"""

from typing import Generic, Literal, TypeVar

from pydantic import Field

from fmc_schemas.base import ABSENT, UNUSED, Message

Part = TypeVar("Part", bound=Message)


class ByZone(Message, Generic[Part]):
    """One message for each zone of an exchange."""

    zones: dict[str, Part]


class NetExportCurve(Message):
    """One period's curve orders, added up. Each piece raises the net export.

    The cheapest comes first; at one price, sales come before purchases.
    """

    least_export: float = Field(le=0, description="MW when every purchase is filled and nothing is sold")
    purchase_value: float = Field(description="EUR/h that those purchases are worth")
    prices: list[float]
    end_prices: list[float] | None = Field(None, description="Where each piece ends; absent if all are flat")
    quantities: list[float] = Field(description="MW of each piece; negative for a step of purchases")


class LongerCurve(NetExportCurve):
    """The sales, or the purchases, that hold one MW level over the same periods. Values are per period."""

    first_period: int = Field(ge=1)
    periods: int = Field(ge=2)
    side: Literal["buy", "sell"]


class Steps(Message):
    """What complex orders offer beyond their minimum volume, added up by period, price and side."""

    periods: list[int]
    prices: list[float]
    quantities: list[float] = Field(description="MW; negative for a purchase")


class ZoneCurves(Message):
    """M3.2: a zone's curves with no block accepted. They are sent once; selections only shift them."""

    curves: list[NetExportCurve]
    blocks: int = Field(ge=0, description="How many blocks the book holds")
    distinct_blocks: int | None = Field(
        default=None,
        ge=0,
        exclude_if=ABSENT,
        description="With equals counted once. Only a newer exchange gives it",
    )
    divisible_blocks: bool = Field(description="Whether any of them can be partly accepted")
    block_sales: list[float] = Field(description="MW of all sell blocks together")
    block_purchases: list[float] = Field(description="MW of all buy blocks together")
    longer_curves: list[LongerCurve] = Field(default_factory=list, exclude_if=UNUSED)
    complex_orders: bool = Field(default=False, exclude_if=UNUSED, description="Whether any block is one")


class Reselection(Message):
    """M3.6: the prices that a selection led to, and a request for a better one."""

    selection: int = Field(ge=0)
    prices: list[float] = Field(description="Uncut")
    proposal: int = Field(ge=1, description="The number to give the new selection")
    aim: Literal["welfare", "no_loss", "refill"] = Field(
        description="Raise welfare; only drop blocks that lose; or put blocks back and let none lose"
    )
    price_slopes: list[float] = Field(description="EUR/MWh by which one more MW is taken to lower the price")
    most_changes: int | None = Field(None, ge=0, description="How many families may change")
    bound_prices: list[float] = Field(description="Uncut prices at which to report the greatest surplus")
    caution: float = Field(
        default=0.0, ge=0, exclude_if=UNUSED, description="EUR/MWh that each block must spare"
    )


class Shift(Message):
    """Blocks in total."""

    net_export: list[float]
    cost: float = Field(description="EUR/h summed over the periods: sales at their price, less purchases")
    steps: Steps | None = Field(default=None, exclude_if=ABSENT)


class Proposal(Message):
    losing: bool = Field(description="Whether the selection asked about breaks the no-loss rule")
    shift: Shift
    gain: float = Field(description="The welfare that the proposal should add, at the given slopes")
    greatest_surplus: float = Field(description="The most that all blocks could earn at the bound prices")


class AnonymousBlock(Message):
    """A block without its name or owner. Its number holds for the whole auction."""

    number: int = Field(ge=0)
    net_export: list[float]
    price: float
    min_ratio: float = Field(ge=0, le=1)
    parent: int | None = None
    exclusive_group: int | None = None
    ratio: float = Field(ge=0, le=1, description="In the selection asked about")
    cost: float | None = Field(
        default=None, exclude_if=ABSENT, description="Of a loop or complex order, in place of the price"
    )
    steps: Steps | None = Field(default=None, exclude_if=ABSENT)
    members: int | None = Field(default=None, ge=1, exclude_if=ABSENT, description="Of a loop: its blocks")
    copies: int | None = Field(
        default=None, ge=2, exclude_if=ABSENT, description="It is the sum of this many equal lone blocks"
    )


class BlockChoice(Message):
    """A selection, in which the coordinator has set the ratio of every block that it knows."""

    selection: int = Field(ge=0)
    ratios: dict[int, float] = Field(default_factory=dict)


class MarginInquiry(Message):
    """Asks how far the undisclosed blocks are from the margin, and for those that are at it."""

    choice: BlockChoice
    prices: list[float] = Field(description="Uncut")
    disclose_below: float | None = Field(None, description="Disclose families whose lead is below this")
    by_whole_blocks: bool = Field(
        default=False, exclude_if=UNUSED, description="Go by `whole`, where it is given"
    )


class Lead(Message):
    """How much more a family earns as it is selected than in any other way; negative if it earns less."""

    surplus: float
    blocks: int = Field(ge=1)
    whole: float | None = Field(
        default=None,
        exclude_if=ABSENT,
        description="The same, if none of its blocks could be accepted in part",
    )


class Margin(Message):
    disclosed: list[AnonymousBlock]
    leads: list[Lead] = Field(description="Of the undisclosed families nearest the margin, least first")
    greatest_surplus: float = Field(description="The most that all blocks could earn at these prices")


class PriceProposal(Message):
    """Asks whether a choice of blocks obeys the block rules at these prices."""

    choice: BlockChoice
    prices: list[float] = Field(description="Uncut")


class Objection(Message):
    """Whether a block would lose money, and the families concerned that the coordinator does not know."""

    losing: bool
    disclosed: list[AnonymousBlock]


class ZoneOutcome(Message):
    """M3.7: a zone's part of the result, which its exchange shares out and checks."""

    choice: BlockChoice
    prices: list[float] = Field(description="Uncut")
    net_export: list[float] = Field(description="Of all orders together")
    longer_exports: list[float] = Field(
        default_factory=list, exclude_if=UNUSED, description="The part of each longer curve"
    )
    withheld: list[int] = Field(
        default_factory=list,
        exclude_if=UNUSED,
        description="The longer curves that are not filled, as they would lose at the published prices",
    )
    step_export: list[float] = Field(default_factory=list, exclude_if=UNUSED, description="The steps' part")
    unset_prices: list[int] = Field(default_factory=list, exclude_if=UNUSED, description="As in the result")


class ZoneTotals(Message):
    """What the exchange's own schedules add up to."""

    welfare: float = Field(description="EUR/h summed over the periods")
    net_export: list[float]
    disclosed_blocks: int = Field(ge=0)
