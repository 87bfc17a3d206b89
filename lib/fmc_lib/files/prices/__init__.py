"""Prices that a market has published, set beside a result. Read `_series` for what the files are read into,
`_entsoe` and `_omie` for the formats, `_day` for an auction's part of them, and `_comparison` for how near a
result comes."""

from fmc_lib.files.prices._comparison import Agreement, Comparison, compare
from fmc_lib.files.prices._day import PublishedPrices, read_published

__all__ = ["Agreement", "Comparison", "PublishedPrices", "compare", "read_published"]
