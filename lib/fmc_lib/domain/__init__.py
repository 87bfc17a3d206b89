"""The geometry of a domain (S5 to S7). Read `_presolve` for which rows shape it, `_indicators` and `_ntc` for
how far it reaches, `_nominations` for what long-term rights take of it, `_gaps` for periods without one,
`_limits` for bounds on sums of flows and positions, `_exchanges` for what crosses each border (S8),
`_remaining` for what a firm schedule leaves, `_one_period` for balancing's part of that, and `_tightest` for
what several TSOs leave."""

from fmc_lib.domain._exchanges import border_exchanges, region_positions, scheduled_exchanges
from fmc_lib.domain._gaps import fallback_periods, missing_periods, with_gaps_filled
from fmc_lib.domain._indicators import indicators
from fmc_lib.domain._limits import Charges, level_rows
from fmc_lib.domain._nominations import net_of_nominations, nominated_positions, with_long_term_use
from fmc_lib.domain._ntc import borders_of, fitting_capacities
from fmc_lib.domain._one_period import one_period, without_zones
from fmc_lib.domain._presolve import Sieve, presolve
from fmc_lib.domain._remaining import remaining
from fmc_lib.domain._tightest import jointly_remaining

__all__ = [
    "Charges",
    "Sieve",
    "border_exchanges",
    "borders_of",
    "fallback_periods",
    "fitting_capacities",
    "indicators",
    "jointly_remaining",
    "level_rows",
    "missing_periods",
    "net_of_nominations",
    "nominated_positions",
    "one_period",
    "presolve",
    "region_positions",
    "remaining",
    "scheduled_exchanges",
    "with_gaps_filled",
    "with_long_term_use",
    "without_zones",
]
