"""Seeded generators of test problems, and two textbook ones.

The generators of scenarios and blocks take ``share=(rank, ranks)`` to build only one MPI rank's.
A seed gives the same problem at any number of ranks.

Examples
--------
>>> import blockip
>>> blockip.instances.power(20, technologies=5, modes=3).scenarios
Scenarios(20 of 8 rows and 15 columns)
"""

from blockip.instances._energy import energy
from blockip.instances._facility import facility_location
from blockip.instances._farmer import farmer
from blockip.instances._grid import grid
from blockip.instances._multicommodity import multicommodity
from blockip.instances._portfolio import portfolio
from blockip.instances._power import lands, power
from blockip.instances._supply_chain import supply_chain

__all__ = [
    "energy",
    "facility_location",
    "farmer",
    "grid",
    "lands",
    "multicommodity",
    "portfolio",
    "power",
    "supply_chain",
]
