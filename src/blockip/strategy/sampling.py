"""Start every scenario from the mean iterate of a sample of them.

Early in a run the scenarios' iterates are much alike, so a few scenarios can take those steps for
all. Once they differ, a slack is large in some and its multiplier in others. The products of the
means then stop falling, and the mean point has gained all that it can.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from math import sqrt

import numpy as np

from blockip.ipm.loop import Loop
from blockip.ipm.starts import cold_start
from blockip.ipm.termination import Ending
from blockip.kkt import costs
from blockip.kkt.direct import DirectSolver
from blockip.kkt.iterate import Iterate
from blockip.kkt.mean_iterate import mean_start, spread
from blockip.kkt.symbolic.analysis import Analysis, group_cycles
from blockip.kkt.symbolic.supernodes import OuterUse
from blockip.kkt.system import System
from blockip.model.arrowhead import Family
from blockip.model.types import Floats, Ints
from blockip.runtime.progress import Measures
from blockip.strategy.description import counted
from blockip.strategy.engine import Engine

#: The blocks taken from a family: a multiple of any number of lanes.
SAMPLE = 16
#: An iteration on the sample may cost this share of one on all blocks.
SAMPLE_SHARE = 0.5
#: The sample stops once the products of its means exceed its own by this share.
SPREAD = 0.35
#: It stops at this gap anyway, since a rare scenario that it lacks may need room to move.
LEAST_GAP = 1e-3
#: A sample that takes longer than this is in trouble of its own.
MOST_ITERATIONS = 40


def sampled_start(engine: Engine, kind: type[Loop], gap: float) -> bool:
    """Start from a sample, if that pays and its run gets below `gap`. Else leave the iterate."""
    iterate = engine.iterate
    newton, analysis = iterate.newton, iterate.system.analysis
    if iterate.nonlinear or not isinstance(newton, DirectSolver):
        return False
    if not (_pays(newton.system) and _tells(analysis)):
        return False
    families = analysis.scaled.arrow.families
    solver = copy(newton).keep([picks(f.weight, SAMPLE) if _many(f) else None for f in families])
    sample = Iterate(solver, iterate.user_offset, engine.options.tol)

    def far_enough(at: Measures) -> bool:
        excess = analysis.total([spread(sample, iterate)])
        return excess > SPREAD * at.mu * sample.pairs or at.gap < LEAST_GAP

    if not (run_sample(sample, engine, kind, far_enough) and sample.measures.gap < gap):
        return False
    mean_start(iterate, sample)
    return True


def run_sample(
    sample: Iterate, engine: Engine, kind: type[Loop], far_enough: Callable[[Measures], bool]
) -> bool:
    """Whether a run gets far enough. Its iterations are not the problem's, and are not counted."""
    monitor = engine.monitor
    with monitor.uncounted(replace(monitor.options, max_iterations=MOST_ITERATIONS)):
        cold_start(sample)
        ending, steps = (
            kind(sample, engine.options, monitor, None).run(far_enough),
            monitor.iterations,
        )
    if monitor.recording:
        monitor.log.note(f"sample      {counted(steps, 'iteration')} on a few of the scenarios")
    return ending is Ending.PAUSED and steps > 0 and sample.measures.mu > 0


def picks(weight: Floats, count: int) -> Ints:
    """One block from each of so many equal shares of the weight.

    Its place in the share moves by the golden ratio. Even spacing would fall in step with scenarios
    that list every combination of some outcomes, and find the same outcomes each time.
    """
    shares, total = np.arange(count), np.cumsum(weight)
    places = (shares + (0.5 + shares * (sqrt(5) - 1) / 2) % 1) / count
    return np.asarray(np.searchsorted(total, places * total[-1]), np.int64)


def _many(family: Family) -> bool:
    return family.count > SAMPLE and not family.L.nnz


def _tells(analysis: Analysis) -> bool:
    """With fewer rows than there are linking columns, the first stage would just fit the sample."""
    families = analysis.scaled.arrow.families
    rows = [float(f.rows * (SAMPLE if _many(f) else f.count)) for f in families]
    return analysis.total(rows) >= analysis.linking_columns


def _pays(system: System) -> bool:
    analysis, whole, few, longest = system.analysis, 0.0, 0.0, 0.0
    for graph in analysis.graphs:
        each = group_cycles(graph, OuterUse.SCHUR)
        whole, longest = whole + each * graph.groups, max(longest, each)
        few += each * (SAMPLE / graph.kernels.lanes if _many(graph.family) else graph.groups)
    common = costs.PYTHON_ITERATION + analysis.border_cycles
    whole, few = (max(cycles / system.threads, longest) + common for cycles in (whole, few))
    return analysis.total([few]) <= SAMPLE_SHARE * analysis.total([whole])
