"""The cones, one file for each."""

from blockip.model.cones.base import Cone, Cones, checked_cones, cone_note, merged, no_cones
from blockip.model.cones.exponential import Exponential
from blockip.model.cones.power import Power
from blockip.model.cones.second_order import RotatedSecondOrder, SecondOrder

__all__ = [
    "Cone",
    "Cones",
    "Exponential",
    "Power",
    "RotatedSecondOrder",
    "SecondOrder",
    "checked_cones",
    "cone_note",
    "merged",
    "no_cones",
]
