"""Relax, round the linking integers, solve the windows, polish; then improve both sides."""

from __future__ import annotations

import numpy as np

from blockip.integer.bracket import Bracket
from blockip.integer.pieces.lagrangian import lagrangian_gain
from blockip.integer.pieces.periods import FEWEST_WINDOWS, WINDOW_INTEGERS
from blockip.integer.pieces.programs import Programs
from blockip.integer.pieces.rounding import dived, rounded_by_highs
from blockip.integer.pieces.timeline import Timeline, Window
from blockip.integer.pieces.tree import LinkingTree
from blockip.integer.pieces.windows import Sweep
from blockip.integer.relaxation import Relaxation, Relaxed
from blockip.integer.stopping import check_limits
from blockip.model.types import Floats, Ints
from blockip.runtime.monitor import Monitor
from blockip.strategy.description import counted

#: The programs of one pass together may leave this share of `mip_gap`,
GAP_SHARE = 0.25
#: or this share of the gap that is still open, if that is more.
OPEN_SHARE = 0.1
#: After the first plan, only the windows that hold this share of its loss are solved.
LOSS_SHARE = 0.8
#: So many pieces, those of most loss, show whether the others are worth their time for the bound.
TRIAL_PIECES = 2
#: They are if these prove this share of their loss to be unavoidable.
TRIAL_GAIN = 0.1
#: The branchings of the first round. Like the windows, they double with each.
BRANCHINGS = 8
#: Branching is worth its solves if the linking integers make this share of the gap.
LINKING_SHARE = 0.25
#: A round's branching goes on only if so many of them have closed that share.
TRIAL_BRANCHINGS = 4
#: With more fractional columns than this, a few branchings change nothing.
MOST_FRACTIONAL = 50
#: A round must leave at most this share of the gap for another to follow,
PROGRESS = 0.5
#: unless the model is still so many windows, which HiGHS would have to solve as one.
MANY_WINDOWS = 8


class PiecesSearch:
    """Narrows the bracket for as long as that goes well. All ranks make the same calls."""

    def __init__(
        self,
        root: Relaxed,
        blocks: Ints | None,
        relaxation: Relaxation,
        bracket: Bracket,
        monitor: Monitor,
    ) -> None:
        self._root, self._relaxation, self._bracket = root, relaxation, bracket
        self._monitor, whole = monitor, relaxation.whole
        self._programs, self._timeline = Programs(whole.model, monitor), Timeline(whole, blocks)
        self._size = min(WINDOW_INTEGERS, max(self._timeline.integers.sum() / FEWEST_WINDOWS, 1))
        #: Without windows, every integer counts as linking.
        self._linking = whole.integer & ((self._timeline.labels < 0) | (not self._windows(1)))
        self._tree = LinkingTree(root, np.flatnonzero(self._linking), relaxation, bracket)
        #: The relaxation with the linking integers fixed, and the solve of the best plan.
        self._rounded = root
        self._best: Relaxed | None = None

    def run(self) -> list[Relaxed]:
        """A first plan, then rounds with ever larger windows. Returns the parts that are left."""
        bracket, windows = self._bracket, self._windows(1)
        sizes = counted(len(windows), "window"), counted(self._linking.sum(), "linking integer")
        self._monitor.log.note(f"search      by pieces: {sizes[0]}, and {sizes[1]}")
        self._plan_near(self._root)
        scale, gap = 1, np.inf
        while self._best and not bracket.settled and bracket.gap < np.inf:
            if bracket.gap > PROGRESS * gap and len(self._windows(scale)) < MANY_WINDOWS:
                break
            gap = bracket.gap
            self._improve(self._best, scale)
            self._branch(BRANCHINGS * scale)
            self._raise_bound(self._best, scale)
            scale *= 2
        return self._tree.solves()

    def _windows(self, scale: int, shifted: bool = False) -> list[Window]:
        windows = self._timeline.windows(self._size, scale, shifted)
        return windows if len(windows) > 1 else []

    def _gap(self) -> float:
        """What all the programs of one pass may leave."""
        bracket = self._bracket
        if bracket.gap == np.inf:
            size = abs(self._root.objective - self._relaxation.whole.arrow.offset)
            return GAP_SHARE * self._monitor.options.mip_gap * size
        return max(GAP_SHARE * bracket.allowed, OPEN_SHARE * (bracket.objective - bracket.bound))

    def _plan_near(self, leaf: Relaxed) -> None:
        """Round its linking integers, and go on to a plan if they are the best so far."""
        linking, relaxation, windows = self._linking, self._relaxation, self._windows(1)
        at = dived(leaf, self._tree, relaxation, self._gap())
        x = at.x if at else rounded_by_highs(leaf, linking, self._programs, self._gap())
        if x is not None and not windows:
            self._offer(x)
            self._rounded = self._best or self._rounded
        elif x is not None:
            at = at or relaxation.within(*np.where(linking, x.round(), (leaf.lower, leaf.upper)))
            if at.solved and (
                not self._best or at.objective < self._rounded.objective - self._gap()
            ):
                self._rounded = at
                self._sweep(at, windows)
        check_limits(self._monitor)

    def _sweep(self, at: Relaxed, windows: list[Window]) -> None:
        sweep = Sweep(self._programs, self._timeline, at, self._gap())
        sweep.run(windows)
        if sweep.complete and not (at is self._best and sweep.same_plan(at.x)):
            self._offer(sweep.x)
        check_limits(self._monitor)

    def _offer(self, x: Floats) -> None:
        fixed = self._relaxation.verify(x)
        if fixed.ended is self._bracket.best or (fixed.solved and not self._best):
            self._best = fixed

    def _costly(self, windows: list[Window], at: Relaxed, x: Floats) -> tuple[list[Window], Floats]:
        """Those in which x loses most against a relaxation, the worst first, and their losses."""
        lost = self._timeline.losses(at, x)
        losses = np.array([max(lost[window.core].sum(), 0.0) for window in windows])
        order = np.argsort(-losses, kind="stable")
        order = order[np.cumsum(losses[order]) - losses[order] < LOSS_SHARE * losses.sum()]
        return [windows[i] for i in order], losses[order]

    def _improve(self, best: Relaxed, scale: int) -> None:
        if windows := self._costly(self._windows(scale, True), self._rounded, best.x)[0]:
            self._sweep(best, windows)

    def _branch(self, count: int) -> None:
        """Afterwards the least leaf may be nearer to a good plan than the root was."""
        tree = self._tree
        before: list[float] = []
        while (leaf := tree.least()) and leaf.at.solved and len(before) < count:
            worth = LINKING_SHARE * (self._bracket.objective - leaf.bound)
            few = 0 < tree.fractional(leaf.at).size <= MOST_FRACTIONAL
            if not few or self._rounded.objective - leaf.at.objective < worth:
                break
            if len(before) == TRIAL_BRANCHINGS and leaf.bound - before[0] < worth:
                return
            before.append(leaf.bound)
            tree.branch(leaf)
        if before and leaf and leaf.at.solved:
            self._plan_near(leaf.at)

    def _raise_bound(self, best: Relaxed, scale: int) -> None:
        """By the pieces, for as long as the least leaf has not had them."""
        programs, timeline, every = self._programs, self._timeline, self._windows(scale)
        while every and (leaf := self._tree.least()) and leaf.at.solved and leaf.scale < scale:
            (pieces, losses), leaf.scale = self._costly(every, leaf.at, best.x), scale
            gap, count = self._gap() / max(len(pieces), 1), len(every)
            gain = lagrangian_gain(programs, timeline, leaf.at, pieces[:TRIAL_PIECES], count, gap)
            if gain >= TRIAL_GAIN * losses[:TRIAL_PIECES].sum():
                rest = pieces[TRIAL_PIECES:]
                gain += lagrangian_gain(programs, timeline, leaf.at, rest, count, gap)
            leaf.bound = max(leaf.bound, leaf.at.bound + gain)
            self._tree.least()
            self._bracket.record()
            check_limits(self._monitor)
