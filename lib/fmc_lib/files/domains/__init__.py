"""Domains, capacities and long-term rights from other people's files."""

from fmc_lib.files.domains._assembly import ImportedDomain, import_domain

__all__ = ["ImportedDomain", "import_domain"]
