"""Who may trade at this exchange, as M3.3 asks. Read `tables`, `service` and `routes`, which are also its
doors: it has no mathematics for a face."""

__all__: list[str] = []
