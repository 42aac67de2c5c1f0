"""An exact preconditioner over the linking rows that are still active, once those are few."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from blockip._kernels.lanes import codes
from blockip.kkt import costs
from blockip.kkt import parameters as tuned
from blockip.kkt.direct import DirectSolver
from blockip.kkt.symbolic.analysis import Analysis
from blockip.kkt.system import System
from blockip.model.types import Floats, Indices


class ActiveRows:
    """The direct method's factor of S without the dropped rows, at the iterate of `system`."""

    def __init__(self, system: System, analysis: Analysis) -> None:
        self._own = own = DirectSolver(analysis, system.threads).system
        for batch, source in zip(own.batches, system.batches, strict=True):
            batch.theta[:, batch.form.graph.places] = source.theta[:, source.form.graph.places]
        own.regularize(system.regularization)
        own.sweep_blocks(codes.FACTOR | codes.SCHUR, own.dy0[0])
        own.sweep_border(codes.FACTOR)
        mine, theirs = own.border.form, system.border.form
        self._nodes = np.empty(theirs.nodes, np.int64)
        self._nodes[theirs.node] = mine.node

    @classmethod
    def if_cheaper(cls, system: System, dropped: Indices, cycles: float) -> ActiveRows | None:
        """Build it if that counts fewer cycles than PCG is taking without it."""
        whole = system.analysis
        size = whole.size - dropped.size
        least = costs.dense_factor(size) + whole.factor_cycles + costs.FAMILY * whole.families
        if not dropped.size or size > tuned.MOST_ACTIVE_ROWS or least > cycles:
            return None
        active, arrow = ~np.isin(system.border.form.row_nodes, dropped), whole.scaled.arrow
        families = tuple(replace(f, L=f.L.keep(active[f.L.indices])) for f in arrow.families)
        scaled = replace(whole.scaled, arrow=replace(arrow, families=families))
        analysis = Analysis(scaled, whole.comm, longest=whole.longest)
        affordable = analysis.fits(whole.block_bytes + 2 * analysis.border_bytes(system.threads))
        return cls(system, analysis) if affordable and analysis.direct_cycles < cycles else None

    def apply(self, vector: Floats) -> Floats:
        """Solve with the factor, into a new vector."""
        self._own.dy0[0][self._nodes] = vector
        self._own.sweep_border(codes.EXPAND, target=0)
        return self._own.dy0[0][self._nodes]
