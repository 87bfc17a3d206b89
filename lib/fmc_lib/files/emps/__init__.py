"""The flow-based files of SINTEF's market model EMPS, as its manual describes them. Read `_file` for the
datasets of `ptdf_constraints.h5`, `_reading` for what the user must add to them, `_domain` for one day's
constraints, and `_results` for `FBMC.h5` and `FBMCStats.dat`. h5py is imported when a file is opened."""

from fmc_lib.files.emps._domain import REGION, as_table, day_region
from fmc_lib.files.emps._file import Constraints, is_hdf5, opened
from fmc_lib.files.emps._reading import Reading, load_periods
from fmc_lib.files.emps._results import Results

__all__ = [
    "REGION",
    "Constraints",
    "Reading",
    "Results",
    "as_table",
    "day_region",
    "is_hdf5",
    "load_periods",
    "opened",
]
