"""The day-ahead auction at the coordinator (U6, M3.3 to M3.5, M3.8, M3.9), on the mathematics of
`fmc_lib.clearing`. Read `tables`, `store` and `_bids` (U6); `run` for the calls to the other parties;
`_peer_gates` for their gates; `service`; `_publication` (M3.9) and `_background`; and `routes` and
`pages`."""

__all__: list[str] = []
