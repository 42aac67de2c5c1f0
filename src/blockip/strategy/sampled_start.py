"""Start every scenario from the mean iterate of a sample of them.

Early in a run the scenarios' iterates are much alike, so a few scenarios can take those steps for
all. Once they differ, a slack is large in some and its multiplier in others. The products of the
means then stop falling, and the mean point has gained all that it can.
"""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from math import sqrt

import numpy as np

from blockip.ipm.loop import PathFollowing
from blockip.ipm.mean_start import mean_start, spread
from blockip.ipm.start import cold_start
from blockip.ipm.termination import Termination
from blockip.ipm.variables import Variables
from blockip.kkt.direct import DirectSolver
from blockip.kkt.symbolic.analysis import Analysis, group_cycles
from blockip.kkt.symbolic.supernodes import OuterUse
from blockip.kkt.system import System
from blockip.model.arrowhead import Family
from blockip.model.types import Floats, Ints
from blockip.runtime.monitor import Monitor
from blockip.runtime.progress import Measures

#: The blocks taken from a family: a multiple of any number of lanes.
SAMPLE = 16
#: An iteration on the sample may cost this share of one on all blocks. Python adds so many cycles.
SAMPLE_SHARE, PYTHON_CYCLES = 0.5, 3e5
#: The sample stops once the products of its means exceed its own by this share, or at this gap:
#: a rare scenario that it lacks may need room to move.
SPREAD, LEAST_GAP = 0.35, 1e-3
MOST_ITERATIONS = 40


def sampled_start(variables: Variables, newton: DirectSolver, monitor: Monitor, gap: float) -> bool:
    """Start from a sample, if that pays and its run gets below `gap`. Else leave the variables."""
    analysis = newton.system.analysis
    if not (_pays(newton.system) and _tells(analysis)):
        return False
    families = analysis.scaled.arrow.families
    solver = copy(newton).keep([picks(f.weight, SAMPLE) if _many(f) else None for f in families])
    sample = Variables(solver.system, variables.user_offset, monitor.options.tol)

    def far_enough(at: Measures) -> bool:
        excess = analysis.total([spread(sample, variables)])
        return excess > SPREAD * at.mu * sample.pairs or at.gap < LEAST_GAP

    with monitor.uncounted(replace(monitor.options, max_iterations=MOST_ITERATIONS)):
        cold_start(sample, solver)
        ending = PathFollowing(sample, solver, monitor.options, monitor).run(
            lambda: False, pause=far_enough
        )
        steps = monitor.iterations
    at = sample.measures
    if not (ending is Termination.PAUSED and steps and at.mu > 0 and at.gap < gap):
        return False
    mean_start(variables, sample)
    return True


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
    common = PYTHON_CYCLES + analysis.border_cycles
    whole, few = (max(cycles / system.threads, longest) + common for cycles in (whole, few))
    return analysis.total([few]) <= SAMPLE_SHARE * analysis.total([whole])
