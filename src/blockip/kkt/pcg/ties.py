"""E for a split problem: shifted tridiagonal for a chain, a diagonal plus rank one for a star."""

from __future__ import annotations

import numpy as np

from blockip._kernels.lanes import codes, copies
from blockip.kkt.pcg.preconditioners import Preconditioner
from blockip.kkt.symbolic.analysis import Analysis
from blockip.kkt.symbolic.cliques import Cliques
from blockip.kkt.symbolic.supernodes import OuterUse
from blockip.kkt.system import System
from blockip.model.types import Floats
from blockip.transform.splitting import Split

#: A corrected theta is the difference of two numbers of theta's size, so below this share of it
#: there is only rounding.
RESOLUTION = 1e-14


class Ties(Preconditioner):
    """Works on grids of (copies, variables) and (ties, variables), padded where a copy is missing.

    If `exact`, each copy's theta is replaced by the diagonal of ``(1 / theta + T' B^-1 T)^-1``,
    which knows that the scenario's rows hold the copy in place.
    """

    stages = codes.DIAGONAL

    def __init__(self, analysis: Analysis, threads: int, split: Split, corrected: bool) -> None:
        self.split = split
        # A copy with off-diagonal curvature is kept in its block, and has no theta of its own.
        kept = analysis.total([graph.of_kept_links.rows.size for graph in analysis.graphs]) > 0
        self.exact = corrected or kept
        self.is_E = not self.exact
        self.name = ("corrected " if self.exact else "") + ("chain" if split.chain else "star")
        use = OuterUse.DIAGONAL if self.exact else OuterUse.NONE
        self.system = System(analysis, analysis.border_with(Cliques.joined([])), use, split.halo)
        self.system.bind(threads)
        self._exists = split.ties >= 0
        self._theta = np.zeros((len(split.ties) + 1, split.ties.shape[1]))
        self._factor = np.zeros(split.ties.shape)
        self._centre, self._work = np.zeros((2, split.ties.shape[1]))

    def update(self) -> None:
        split, theta, shift = self.split, self._theta, self.system.regularization.dual
        # A missing copy of infinite theta ties nothing down.
        theta[:] = 1e100
        for batch, used, ranks in zip(
            self.system.blocks, split.variables, split.ranks, strict=True
        ):
            form = batch.form
            L = form.family.L
            tied = np.flatnonzero(np.diff(L.indptr)[L.shape[1] - used.size :])
            columns = L.shape[1] - used.size + tied
            own = batch.read(batch.diagonal, L.indices[L.indptr[columns]])
            plain = (
                batch.read(batch.theta, form.column_places[columns]) / form.family.weight[:, None]
            )
            theta[ranks[:, tied], used[tied]] = np.maximum(own, RESOLUTION * plain) + 1e-100
        if not split.chain:
            np.reciprocal(theta[1:] + shift, out=self._factor)
            self._centre[:] = 1.0 / (1.0 / theta[0] + self._factor.sum(axis=0))
            return
        # Across ranks, the chain to the left acts as one copy, and the next rank owns the last tie.
        halo = split.halo
        if halo.has_right:
            theta[-1] = 0.0
        halo.from_left(theta[0])
        copies.chain_factor(theta, shift, self._factor)
        if halo.has_right:
            halo.to_right(1.0 / self._factor[-1] - shift)

    def apply(self, vector: Floats) -> Floats:
        grid, halo = np.zeros(self._exists.shape), self.split.halo
        # Ties that meet nothing but blocks keep their order as nodes.
        where = slice(None) if vector.size == grid.size else self._exists.ravel()
        grid.ravel()[where] = vector
        if not self.split.chain:
            copies.star_solve(self._factor, self._centre, grid, self._work)
        elif len(grid):
            halo.from_left(grid[0])
            copies.chain_forward(self._theta, self._factor, grid)
            halo.to_right(grid[-1])
            grid[-1] *= self._factor[-1]
            halo.from_right(grid[-1])
            copies.chain_backward(self._theta, self._factor, grid)
            halo.to_left(grid[0])
        return grid.ravel()[where]
