"""A month without an operator, on a fast clock. `market` starts the parties; `__main__` has the days."""
