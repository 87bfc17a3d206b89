"""Solver noise: quantities and prices that differ by less are the same."""

MW = 1e-6
EUR_PER_MWH = 1e-6
RATIO = 1e-9

# EUR/MWh that each direction of an idle lossy link earns at the least, if they are to pay at all.
PAYS = 10 * EUR_PER_MWH
