"""The power exchange service, which keeps its zones' books and lets only aggregates out. Read `settings`,
then `service`, `routes` and `tables`, which join its packages: `members`, `futures` (M1, M2, M6, U3),
`auction` (U5, M3), `intraday` (U7) and `settlement` (M5). `prices` gives them the day-ahead prices.
`_metadata` collects the tables, and `_migrations` creates them. None of its names is public."""

__all__: list[str] = []
