"""An integer problem as a first stage and blocks, or the reason why it is not one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from blockip.integer.benders.flat import structured
from blockip.integer.form import IntegerForm, whole_bounds
from blockip.integer.refusal import IntegerModelError
from blockip.model.arrowhead import Arrowhead, Layout
from blockip.model.multistage import MultistageProblem
from blockip.model.problem import AnyProblem, Problem
from blockip.model.types import Floats, Ints, Mask
from blockip.runtime.monitor import Monitor
from blockip.structure import in_slices, with_blocks_sliced
from blockip.structure.arrowhead_form import arrowhead_of, require_agreement
from blockip.transform.pieces import linking_rows
from blockip.transform.sharing import own_share


@dataclass(frozen=True, eq=False, repr=False)
class Stages:
    """A *plan* gives a value to each integer column of the border."""

    form: IntegerForm
    #: The plan's columns, and their bounds as whole numbers.
    columns: Ints
    lower: Floats
    upper: Floats
    #: The border's rows in which no block has an entry.
    own_rows: Mask
    #: Whether a plan leaves anything that ties the blocks together, or a quadratic first stage.
    coupled: bool
    #: Each family's integer columns, a row for each block; None if no rank has any.
    recourse: list[Mask] | None

    @property
    def arrow(self) -> Arrowhead:
        """This rank's part of the problem."""
        return self.form.arrow

    @property
    def bounds_as_given(self) -> bool:
        """Whether the plan's bounds were whole numbers already."""
        given = self.arrow.border.lower[0, self.columns], self.arrow.border.upper[0, self.columns]
        return np.array_equal(given, (self.lower, self.upper))

    @property
    def binary(self) -> Mask:
        """Which of the plan's columns are 0 or 1."""
        return (self.lower >= 0) & (self.upper <= 1)


def stages_of(problem: AnyProblem, blocks: Ints | None, monitor: Monitor) -> Stages:
    """Raises `IntegerModelError` for a model that the Benders search does not take."""
    comm = monitor.comm
    if isinstance(problem, MultistageProblem) and len(problem.stages) > 1:
        raise IntegerModelError("the Benders search takes two stages, not several")
    integer = problem.flat_integer()
    form = IntegerForm.of(*_form(problem, integer, blocks, monitor), integer, comm)
    arrow, (first, *later) = form.arrow, form.integer
    border, columns, links = arrow.border, np.flatnonzero(first), linking_rows(arrow, comm)
    stages = Stages(
        form,
        columns,
        *whole_bounds(border.lower[0, columns], border.upper[0, columns]),
        own_rows=~links,
        coupled=bool(links.any() or not first.all() or border.q.any() or border.Q.nnz),
        recourse=later if any(comm.gather(any(mask.any() for mask in later))) else None,
    )
    if stages.recourse is not None:
        for fails, case in (
            (links.any(), "in blocks that linking rows tie together"),
            (not first.all(), "under a continuous first stage"),
            (not stages.binary.all(), "under a first stage of general integers"),
            (not form.is_linear(comm), "with a quadratic objective"),
        ):
            if fails:
                raise IntegerModelError(f"the Benders search takes no integer recourse {case}")
    return stages


def _form(
    problem: AnyProblem, integer: Mask | None, blocks: Ints | None, monitor: Monitor
) -> tuple[Arrowhead, Layout]:
    """Chains of periods are sliced if that leaves every integer column in the border."""
    comm, options, given = monitor.comm, monitor.options, None
    slices = options.detect_structure and options.method != "pcg" and comm.size == 1
    if isinstance(problem, Problem):
        require_agreement(problem, options, comm)
        sliced = in_slices(problem, problem.as_family(), blocks) if slices else None
    else:
        given = arrowhead_of(problem, replace(options, detect_structure=False), comm, monitor.sign)
        sliced = with_blocks_sliced(*given) if slices else None
    if sliced and integer is not None and integer[sliced[1].columns[0]].sum() == integer.sum():
        return sliced
    if given is not None:
        return given
    assert isinstance(problem, Problem)
    return own_share(*structured(problem, blocks), comm)


def bounded(arrow: Arrowhead, columns: Ints, lower: Floats, upper: Floats) -> Arrowhead:
    """The problem with other bounds on some columns of the border."""
    low, high = arrow.border.lower.copy(), arrow.border.upper.copy()
    low[0, columns], high[0, columns] = lower, upper
    return replace(arrow, border=replace(arrow.border, lower=low, upper=high))
