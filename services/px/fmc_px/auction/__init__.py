"""The day-ahead auction at an exchange (U5, M3.1 to M3.3, M3.6, M3.7), on the mathematics of
`fmc_lib.clearing.book`. Read `_holdings` and `_together` for whose names are whose; `tables` and `_store`;
`_intake`, `_limits`, `_editor`, `_group_commit` and `_removals` for changes; `_books`; `_coupling` and
`_runs` for a run; `service`; and `routes`, `peer_routes` and `pages`."""

__all__: list[str] = []
