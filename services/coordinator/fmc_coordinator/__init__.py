"""The coordinator service, which couples the exchanges over the TSOs' domain. Read `settings`, then
`service`, `routes` and `tables`, which join its packages: `auction` (U6, M3), `intraday` (M4), `activation`
(S8, S9), `agreement` and `settlement` (M5), which all go through `peers`. `_metadata` collects the tables,
and `_migrations` creates them. None of its names is public."""

__all__: list[str] = []
