"""The layout in which the kernels read a primal-dual point. The iteration owns the arrays."""

from __future__ import annotations

from blockip.kkt.batch import Batch, point_sizes
from blockip.model.types import Floats


class PointArrays:
    """One batch's share. A column that is not simple has a slack for each of its two sides."""

    def __init__(self, batch: Batch) -> None:
        new = batch.allocate(point_sizes(batch.form.graph))
        self.x, self.y, self.z = (new["x0"], new["x1"]), (new["y0"], new["y1"]), new["z"]
        self.slack, self.slack_residual = new["slack"], new["slack_residual"]
        self.residual, self.dual_residual = new["residual"], new["dual_residual"]
        #: One over the terms of each node's equation.
        self.residual_scale = new["residual_scale"]
        #: Until then the arrays are zero, and their pages untouched.
        self._claimed = False

    def claim(self, batch: Batch, which: int) -> None:
        """Zero what an earlier run has left, in one buffer and in the batch's directions."""
        if self._claimed:
            for array in (self.x[which], self.y[which], self.z, self.slack_residual):
                array.fill(0.0)
        batch.clear_directions()
        self._claimed = True


class LanePoint:
    """There are two buffers for x and y, so that the best point can be kept at no cost."""

    def __init__(self, batches: list[Batch]) -> None:
        self.parts = [PointArrays(batch) for batch in batches]
        self.current = 0

    @property
    def border(self) -> PointArrays:
        """The border's share."""
        return self.parts[0]

    @property
    def y0(self) -> Floats:
        """The current duals and values at the border's nodes."""
        return self.parts[0].y[self.current].reshape(-1)
