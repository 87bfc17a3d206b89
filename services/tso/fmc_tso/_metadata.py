"""Where each package's `tables.py` registers its tables. `fmc_tso.tables` has them all."""

import sqlalchemy as sa

metadata = sa.MetaData()
