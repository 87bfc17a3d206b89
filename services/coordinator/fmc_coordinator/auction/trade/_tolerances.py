"""Array types, and the tolerances that the clearing works to."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]

# Solver noise: quantities and prices that differ by less are the same.
MW = 1e-6
EUR_PER_MWH = 1e-6
RATIO = 1e-9
