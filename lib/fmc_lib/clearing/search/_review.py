"""Asking the exchanges whether their blocks can live with a set of prices."""

from collections.abc import Mapping

from fmc_lib.clearing.search._exchanges import Exchanges
from fmc_lib.clearing.trade import Choice, Market, Trade
from fmc_schemas import AnonymousBlock, PriceProposal


def review(
    market: Market, exchanges: Exchanges, zones: Mapping[str, int], choice: Choice, trade: Trade
) -> tuple[bool, list[tuple[int, AnonymousBlock]]]:
    """Whether any block loses, and the families that were disclosed to show it."""
    if not zones:
        return False, []
    prices, choices = market.zone_prices(trade), choice.messages(market.layout.zone_index)
    objections = exchanges.review(
        {
            zone: PriceProposal(choice=choices[zone], prices=prices[:, index].tolist())
            for zone, index in zones.items()
        }
    )
    disclosed = [(index, block) for zone, index in zones.items() for block in objections[zone].disclosed]
    return any(objection.losing for objection in objections.values()), disclosed
