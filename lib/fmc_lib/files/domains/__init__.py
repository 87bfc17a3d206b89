"""Domains, capacities and long-term rights from other people's files (S7). Read `_files`, which tells what
each holds; `_answers` for JAO's JSON, and `_documents` and `_series` for ENTSO-E's XML; `_columns` for what
all tables share, and `_constraints`, `_ptdf_columns`, `_borders`, `_omie`, `_allocation` and `_limits` for
each kind; `_hubs` and `_regions` for the zones in them; and `_assembly` for the day's network."""

from fmc_lib.files.domains._assembly import ImportedDomain, import_domain

__all__ = ["ImportedDomain", "import_domain"]
