"""Which search an integer model begins with, and the form that it is solved in."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from blockip.integer.benders.flat import RECOURSE_PER_INTEGER
from blockip.integer.benders.stages import Stages, stages_of
from blockip.integer.form import IntegerForm
from blockip.integer.refusal import IntegerModelError
from blockip.model.problem import AnyProblem
from blockip.model.types import Ints
from blockip.runtime.communicator import Communicator
from blockip.runtime.monitor import Monitor
from blockip.structure.arrowhead_form import arrowhead_of

#: The Benders search takes more integers than this only if a round gives a cut for each group of
#: blocks, and the first stage has fewer rows than integers: it makes no cutting planes from them.
MANY_INTEGERS = 100
#: With fewer entries HiGHS's own root takes a moment, and the pieces would only delay it.
FEWEST_PIECES_ENTRIES = 50_000


class Choice(NamedTuple):
    """`stages` is there for the Benders search, and `note` says why a method asked for is not."""

    method: Literal["benders", "pieces", "highs"]
    form: IntegerForm
    linear: bool = True
    stages: Stages | None = None
    note: str = ""
    #: The user's labels of the columns.
    blocks: Ints | None = None


def choose(problem: AnyProblem, blocks: Ints | None, monitor: Monitor) -> Choice:
    """Raises `IntegerModelError` for a nonlinear model that the Benders search does not take."""
    asked, comm, note = monitor.options.integer_method, monitor.comm, ""
    if any(comm.gather(problem.separable is not None)):
        raise IntegerModelError("integer columns are not solved with separable terms")
    if asked in ("auto", "benders"):
        try:
            stages = stages_of(problem, blocks, monitor)
        except IntegerModelError as error:
            note = error.reason
        else:
            linear = stages.form.is_linear(comm)
            if asked == "benders" or not linear:
                return Choice("benders", stages.form, linear, stages)
            if _few_integers(stages, comm):
                if sum(comm.gather(sum(f.count for f in stages.arrow.families))) > 1:
                    return Choice("benders", stages.form, linear, stages)
                asked = "pieces"  # a round over one block costs a node's solve, and tells less
    given = arrowhead_of(problem, monitor.options, comm, monitor.sign, blocks)
    form = IntegerForm.of(*given, problem.flat_integer(), comm)
    if not form.is_linear(comm):
        reason = note or f'integer_method="{asked}" does not take one'
        raise IntegerModelError(f"the objective is quadratic, and {reason}")
    entries = comm.sum(np.array([float(form.arrow.nonzeros)]))[0]
    if asked == "pieces" or (asked == "auto" and entries >= FEWEST_PIECES_ENTRIES):
        return Choice("pieces", form, blocks=blocks)
    return Choice("highs", form, note=note if asked == "benders" else "")


def _few_integers(stages: Stages, comm: Communicator) -> bool:
    """Whether the continuous solves are the work."""
    count = stages.columns.size
    if count > MANY_INTEGERS and (stages.coupled or stages.own_rows.sum() >= count):
        return False
    size = sum(f.count * (f.rows + f.columns) for f in stages.arrow.families)
    return bool(comm.sum(np.array([float(size)]))[0] >= RECOURSE_PER_INTEGER * count)
