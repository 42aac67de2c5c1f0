"""The best point of a solve, measured on the problem as the user gave it."""

from __future__ import annotations

import numpy as np

from blockip.certify.flat_matrix import FlatMatrix
from blockip.certify.optimality import MOST_EXCUSED, MeasuredPoint, measure
from blockip.model.arrowhead import Arrowhead, Point, consecutive
from blockip.model.types import Floats
from blockip.runtime.communicator import Communicator
from blockip.transform.relaxations import widened
from blockip.transform.scaling import Scaling
from blockip.transform.separable import SeparableFunction

#: A conflict is certain if it remains once every row is wider by this share of its tolerance. The
#: rest is for the error of a solution.
WIDENING = 0.7


class Incumbent:
    """`scaling` equilibrates `arrow`, and gives each relative measure its "1"."""

    def __init__(
        self,
        arrow: Arrowhead,
        scaling: Scaling,
        tol: float,
        comm: Communicator,
        separable: SeparableFunction | None = None,
    ) -> None:
        self.arrow, self.tol, self._comm, self._separable = arrow, tol, comm, separable
        self.scaling = scaling
        self.best: MeasuredPoint | None = None
        #: Set while the measures are known to be too weak a test of this problem.
        self.doubted = False

    @property
    def optimal(self) -> bool:
        """Whether a point has passed the test for `optimal`."""
        return self.best is not None and self.best.error <= self.tol and not self.doubted

    def offer(self, point: Point) -> MeasuredPoint:
        """Measure a point, and keep it if it is the best so far."""
        measured = self.measure(point)
        if self.best is None or measured.error < self.best.error:
            self.best = measured
        return measured

    def offer_origin(self) -> MeasuredPoint:
        """The point within the bounds that is nearest to zero, for want of an iterate."""
        parts = self.arrow.parts
        x = consecutive((part.count, part.columns) for part in parts)
        return self.offer(Point(x, consecutive((part.count, part.rows) for part in parts)))

    def round_to_bounds(self, near: float) -> None:
        """Put the optimum's columns on bounds that are `near` in their units, if that passes."""
        assert self.best is not None
        x, scaling = [], self.scaling
        for part, values, s in zip(
            self.arrow.parts, self.best.point.x, scaling.column, strict=True
        ):
            reach = near * scaling.primal * s
            values = np.where(values - part.lower <= reach, part.lower, values)
            x.append(np.where(part.upper - values <= reach, part.upper, values))
        if (rounded := self.measure(Point(x, self.best.point.y))).error <= self.tol:
            self.best = rounded

    def widened(self, x: list[Floats] | None = None) -> Arrowhead:
        """The problem with most of the tolerance that its rows have at x, or everywhere, added."""
        terms = None
        if x is not None:
            matrix = FlatMatrix(self.arrow, self._comm)
            terms = matrix.target.split(matrix.times(matrix.source.join(x))[1])
        return widened(self.arrow, self.scaling, self.tol, WIDENING, terms)

    def measure(
        self, point: Point, arrow: Arrowhead | None = None, most_excused: float = MOST_EXCUSED
    ) -> MeasuredPoint:
        """Measure a point, by choice on a problem that differs in its bounds."""
        arrow, constant = arrow or self.arrow, 0.0
        if self._separable is not None:
            arrow, constant = self._separable.tangent(point.x)
        return measure(arrow, point, self.scaling, self.tol, self._comm, constant, most_excused)
