"""Grid files, read into one model for DC load flow (S1, S6). Read `_reading`, which tells the format;
`_matlab`, `_case_script`, `_matpower` and `_mat_file` for MATPOWER; `_powsybl`, `_unmodelled` and `_psse` for
the others; `_zones`, `_glsk_documents` and `_glsk` for zones and shift keys; `_lists` for contingencies;
`_costs` for generators' costs; and `_disk` for all of a grid's files together."""

from fmc_lib.files.grids._costs import GeneratorCost, read_generator_costs
from fmc_lib.files.grids._disk import load_grid, load_unzoned, zoned
from fmc_lib.files.grids._glsk import with_shift_keys
from fmc_lib.files.grids._lists import read_contingencies
from fmc_lib.files.grids._matpower import as_matpower
from fmc_lib.files.grids._reading import read_grid
from fmc_lib.files.grids._zones import with_mapped_zones, with_zones

__all__ = [
    "GeneratorCost",
    "as_matpower",
    "load_grid",
    "load_unzoned",
    "read_contingencies",
    "read_generator_costs",
    "read_grid",
    "with_mapped_zones",
    "with_shift_keys",
    "with_zones",
    "zoned",
]
