"""The shared book of continuous trading (M4), which never learns a participant. This face is `_book`, a day's
book with the `_entries` that change it, and `_replay`, which makes the same trades from an audit log.
`_store` and `tables` keep it, `_session` makes each change durable, `_steering` shares the capacity with the
TSOs and the intraday auctions, and `service` joins these behind `routes`."""

from fmc_coordinator.intraday._replay import replay_trading

__all__ = ["replay_trading"]
