"""The day-ahead auction at an exchange (U5, M3.1 to M3.3, M3.6, M3.7), on the mathematics of
`fmc_lib.clearing.book`. Read `tables`, `_store`, `_intake`, `_clerk` and `_books` for orders; `_coupling` and
`_runs` for a run; `service`; and `routes`, `peer_routes` and `pages`."""

__all__: list[str] = []
