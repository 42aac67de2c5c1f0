"""Linking rows that are far from binding, and can be left out of PCG."""

from __future__ import annotations

from blockip.kkt import parameters as tuned
from blockip.kkt.system import System
from blockip.model.types import Floats


class InactiveRows:
    """A dropped row's slack takes up whatever the row needs, so the ratio test still guards it.

    Each iteration chooses afresh: a row whose slack shrinks comes back.
    """

    def __init__(self, system: System) -> None:
        self.system, form = system, system.border.form
        nodes = form.row_nodes[form.graph.slack_rows]
        candidate = (form.graph.slack_places < form.simple) & system.analysis.reached[
            form.family.columns + form.graph.slack_rows
        ]
        self._all = (
            nodes[candidate],
            form.graph.slack_places[candidate],
            form.graph.slack_signs[candidate],
        )
        self.nodes, self._slacks, self._signs = (array[:0] for array in self._all)

    def choose(self, gap: float) -> None:
        """Decide from the current iterate."""
        border, (nodes, slacks, _) = self.system.point.border, self._all
        slack, multiplier = (
            border.x[self.system.point.current].ravel()[slacks],
            border.z.ravel()[slacks],
        )
        large = slack * border.residual_scale.ravel()[nodes] > tuned.LARGE_SLACK
        dropped = large & (multiplier < tuned.SMALL_MULTIPLIER * slack) & (gap < tuned.SMALL_GAP)
        self.nodes, self._slacks, self._signs = (array[dropped] for array in self._all)

    def dual_steps(self, wanted: Floats) -> Floats:
        """The dropped rows' share of the solution, as if their slacks alone made up the matrix."""
        steps: Floats = wanted[self.nodes] / self.system.border.theta.ravel()[self._slacks]
        return steps

    def absorb(self, residual: Floats) -> None:
        """Shift each slack's dual residual d so that its step, -theta d, covers its row's."""
        border, costs = self.system.border, self.system.point.border.dual_residual.ravel()
        self._costs = costs[self._slacks]
        costs[self._slacks] -= (
            self._signs * residual[self.nodes] / border.theta.ravel()[self._slacks]
        )

    def restore(self) -> None:
        """Undo that shift, once the direction has been recovered."""
        self.system.point.border.dual_residual.ravel()[self._slacks] = self._costs
