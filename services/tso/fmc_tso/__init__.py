"""The TSO service. Read `settings`, then `service`, `routes` and `tables`, which join its packages:
`capacity` (S1, S2, S5 to S7), `rights` (S3, S4, U2, U4), `schedules` (S8), `intraday` (M4), `activation` with
`redispatch`, `balancing` (S9) and `imbalance` (S10, U1), and `settlement` (S11). `day` owns what they share.
`_metadata` collects the tables, and `_migrations` creates them. None of its names is public."""

__all__: list[str] = []
