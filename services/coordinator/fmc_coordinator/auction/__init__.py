"""The day-ahead auction at the coordinator (U6, M3.3 to M3.5, M3.8, M3.9). Read `trade` and `search` for
the mathematics; `tables`, `store` and `_bids` (U6); `run` for the calls to the other parties; `service`;
`_publication` (M3.9) and `_background`; and `routes` and `pages`. This face imports nothing, so that the
mathematics loads without HTTP or SQL."""

__all__: list[str] = []
