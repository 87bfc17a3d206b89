"""Solver noise: quantities and prices that differ by less are the same."""

MW = 1e-6
EUR_PER_MWH = 1e-6
RATIO = 1e-9
