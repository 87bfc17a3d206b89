"""Domains, capacities and long-term rights from other people's files (S7). Read `_files`, which tells what
each holds, `_records` for JSON and XML, `_constraints`, `_borders`, `_omie` and `_limits` for the tables,
`_hubs` and `_regions` for the zones in them, and `_assembly` for the day's network."""

from fmc_lib.files.domains._assembly import ImportedDomain, import_domain

__all__ = ["ImportedDomain", "import_domain"]
