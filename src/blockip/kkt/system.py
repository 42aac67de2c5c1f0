"""The border and the blocks in the kernels' layout, and sweeps over them."""

from __future__ import annotations

from copy import copy

import numpy as np

from blockip._kernels.lanes import codes
from blockip._kernels.lanes.sweep import BoundBatch, Sweeper
from blockip.kkt.batch import Batch
from blockip.kkt.point import LanePoint
from blockip.kkt.regularization import Regularization
from blockip.kkt.symbolic.analysis import Analysis, group_cycles
from blockip.kkt.symbolic.block_graph import BlockGraph
from blockip.kkt.symbolic.schur_plan import SchurPlan
from blockip.kkt.symbolic.standard_form import StandardForm
from blockip.kkt.symbolic.supernodes import OuterUse
from blockip.model.types import Floats, Ints
from blockip.runtime.halo import Halo
from blockip.runtime.machine import grant_threads
from blockip.runtime.stopping import stop_if_asked
from blockip.transform.scaling import Scaled

_TO_BORDER = codes.REDUCE | codes.CHECK | codes.MULTIPLY
_WITH_TOTALS = codes.PLACE | codes.RECENTRE | codes.RESIDUALS | codes.DIRECTION | codes.CHECK


class System:
    """Every sum, minimum and maximum over the blocks leaves the kernels through `sweep_blocks`.

    Directions have two buffers, named by each sweep's source and target.
    """

    def __init__(
        self, analysis: Analysis, border: BlockGraph, use: OuterUse, halo: Halo | None = None
    ) -> None:
        self.analysis, self.comm, self.use = analysis, analysis.comm, use
        #: Usually every rank holds the whole border. The ties of a chain are spread over them.
        self.halo = halo or Halo()
        self.point = LanePoint([])
        with self.comm.together():
            top, floors = StandardForm(border, OuterUse.NONE), analysis.scaled.floors
            self.border, self.blocks = Batch(top, floors[0]), []
            for graph, own in zip(analysis.graphs, floors[1:], strict=True):
                stop_if_asked()
                form = StandardForm(graph, use)
                self.blocks.append(Batch(form, own, SchurPlan(form, top)))
        self.batches = [self.border, *self.blocks]
        #: The border's panels, into which the blocks sum their share.
        self.schur = self.border.factor.reshape(-1)
        #: The border's nodes that this rank answers for in a sum over the spread border.
        self.owned = slice(0, top.nodes - self.halo.width * self.halo.has_right)

    def bind(self, threads: int) -> None:
        """Hand the arrays to the kernels. Threads with no lane group help with large panels."""
        nodes, values = self.border.form.nodes, self.schur.size
        self.threads = grant_threads(threads)
        groups = sum(batch.groups for batch in self.blocks)
        bound = [BoundBatch(batch, self.threads, nodes, values) for batch in self.blocks]
        shares = _shares(self.blocks, max(1, min(self.threads, groups)))
        helpers = self.threads if len(shares) == 1 else 1
        tasks = [[(bound[i], first, last) for i, first, last in share] for share in shares]
        self._blocks = Sweeper(tasks, helpers, nodes, self.schur, stop_if_asked)
        self._bound = [BoundBatch(self.border, 1, 0, 0), *bound]
        self._border = Sweeper([[(self._bound[0], 0, 1)]], self.threads, 0, None, stop_if_asked)
        self._border.barrier_weight = self.analysis.scaled.border_weight
        self._exchange = self._blocks.exchange
        self._sent = self._exchange[: -codes.TOTALS]
        self._nodes = nodes
        #: The border's directions over its nodes.
        self.dy0 = [dy.reshape(nodes) for dy in self.border.dy]

    def sampled(self, picks: list[Ints | None]) -> System:
        """The same border with some blocks of each family, or with its own batch for None."""
        few = copy(self)
        pairs = zip(self.blocks, picks, strict=True)
        few.blocks = [batch if own is None else copy(batch).keep(own) for batch, own in pairs]
        few.batches = [self.border, *few.blocks]
        few.bind(self.threads)
        return few

    def suits(self, scaled: Scaled) -> bool:
        """Whether a problem with the same matrices can be loaded."""
        pairs = zip(self.batches, scaled.arrow.parts, strict=True)
        return all(b.form.graph.suits(part) and b.form.family.Q.equals(part.Q) for b, part in pairs)

    def load(self, scaled: Scaled) -> None:
        """Take the vectors of a problem that suits."""
        self.analysis.scaled, self._border.barrier_weight = scaled, scaled.border_weight
        parts = zip(self.batches, self._bound, scaled.arrow.parts, scaled.floors, strict=True)
        for batch, bound, part, floors in parts:
            batch.form.graph.family = part
            batch.load(floors)
            bound.bind_vectors(batch)

    def bind_variables(self, point: LanePoint) -> None:
        """Take theta and the right-hand sides from this point."""
        self.point = point
        for bound, arrays in zip(self._bound, point.parts, strict=True):
            bound.bind_variables(arrays)

    @property
    def description(self) -> str:
        """The instruction set, threads and ranks in use, for the log."""
        widest = max((batch.kernels for batch in self.batches), key=lambda kernels: kernels.lanes)
        ranks = f", {self.comm.size} ranks" if self.comm.size > 1 else ""
        at_once = f"{widest.lanes} blocks at once, " if widest.lanes > 1 else ""
        return f"{widest.name}, {at_once}{self.threads} thread{'s' * (self.threads > 1)}{ranks}"

    def regularize(self, regularization: Regularization) -> None:
        """Set the regularization of the sweeps that follow."""
        self.regularization = regularization
        self._blocks.regularize(regularization)
        self._border.regularize(regularization)

    def sweep_blocks(
        self, stages: int, border: Floats, into: int = -1, **parameters: float
    ) -> None:
        """Run stages over every block, and combine what they send over threads and ranks."""
        wanted = codes.SENT_REDUCED if stages & _TO_BORDER else codes.SENT_SUMS
        wanted = codes.SENT_ACTIVITY if stages & codes.RESIDUALS else wanted
        first, current = wanted * self._nodes, self.point.current
        self._blocks.run(
            stages, border, wanted, current, current if into < 0 else into, **parameters
        )
        if self.halo.comm.size > 1:
            if first < self._sent.size:
                self.halo.complete(self._sent.reshape(codes.SENT_SUMS, -1)[wanted:])
        elif self.comm.size > 1:
            if stages & (codes.SCHUR | codes.COUPLING):
                self.comm.sum(self.schur)
            if stages & _WITH_TOTALS:
                summed = self._sent.size - first + codes.PRIMAL
                self.comm.sum_and_max(self._exchange[first:], summed)
            elif stages & _TO_BORDER:
                self.comm.sum(self._sent[first:])

    def sweep_border(self, stages: int, into: int = -1, **parameters: float) -> None:
        """Run stages on the border, with what the blocks last sent."""
        into = self.point.current if into < 0 else into
        self._border.run(
            stages, self._sent, codes.SENT_ACTIVITY, self.point.current, into, **parameters
        )

    def totals(self) -> list[float]:
        """The sums and maxima of the last sweeps over the blocks and the border together."""
        totals = self._blocks.totals_with(self._border)
        if self.halo.comm.size > 1:
            totals = self.halo.comm.sum_and_max(np.array(totals), codes.PRIMAL).tolist()
        return totals


def _shares(batches: list[Batch], threads: int) -> list[list[tuple[int, int, int]]]:
    """For each thread, runs (batch, first group, last group) of about equal cost."""
    costs = [group_cycles(batch.form.graph, batch.form.supernodes.use) + 1 for batch in batches]
    share = sum(cost * batch.groups for cost, batch in zip(costs, batches, strict=True)) / threads
    result: list[list[tuple[int, int, int]]] = [[] for _ in range(threads)]
    before = 0.0
    for index, (batch, cost) in enumerate(zip(batches, costs, strict=True)):
        first = 0
        for thread in range(threads):
            last = min(max(round(((thread + 1) * share - before) / cost), first), batch.groups)
            last = batch.groups if thread == threads - 1 else last
            if last > first:
                result[thread].append((index, first, last))
            first = last
        before += cost * batch.groups
    return result
