"""Continuous trading at an exchange (U7), which alone knows whose orders are in the shared book. Read
`tables` and `_store` for what it keeps, `_gateway` for how orders reach the coordinator and never stay in
doubt, `_views` for what it passes on of the market, and `service` and `routes`."""

__all__: list[str] = []
