"""Why an exchange refuses what the coordinator asks."""


class MarketError(Exception):
    """A request that does not fit the book. The message may leave the exchange, so it names no order."""


class UnknownSelection(MarketError):
    """The request builds on a selection that this exchange does not hold."""


class BrokenRule(MarketError):
    """The proposed result breaks a market rule."""
