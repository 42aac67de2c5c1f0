"""Cones over a problem's columns, for the `cones` of `Problem` and `Scenarios`."""

from blockip.model.cones import Exponential, Power, RotatedSecondOrder, SecondOrder

__all__ = ["Exponential", "Power", "RotatedSecondOrder", "SecondOrder"]
