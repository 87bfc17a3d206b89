"""A MATPOWER case's own tables, with what a DC load flow leaves out: costs, resistances and voltages."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from fmc_lib.arrays import Floats

# Each table's columns in version 2 of the format, from 0.
Bus = IntEnum("Bus", "ID TYPE PD QD GS BS AREA VM VA KV ZONE VMAX VMIN", start=0)
Gen = IntEnum("Gen", "BUS PG QG QMAX QMIN VG MBASE STATUS PMAX PMIN PC1 PC2", start=0)
Line = IntEnum("Line", "FROM TO R X B RATE RATE_B RATE_C TAP SHIFT STATUS ANGMIN ANGMAX", start=0)
Dc = IntEnum("Dc", "FROM TO STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1", start=0)
SLACK = 3


@dataclass(frozen=True)
class CaseTables:
    """`bus` and `branch` have a row for each of the grid's nodes and branches. What the file lacks is NaN."""

    base_mva: float
    bus: Floats
    gen: Floats
    branch: Floats
    gencost: Floats
    dcline: Floats
    generator_rows: list[int]  # of the grid's generators, which are those in service
    link_rows: list[int]

    def angle_limits(self) -> tuple[Floats, Floats]:
        """In radians, from each branch's start to its end. Two zeros, or a full turn, mean none."""
        least, most = self.branch[:, Line.ANGMIN], self.branch[:, Line.ANGMAX]
        given = (least != 0) | (most != 0)
        return (
            np.where(given & (least > -360), np.radians(least), -np.inf),
            np.where(given & (most < 360), np.radians(most), np.inf),
        )
