"""A problem's sizes, structure and cost in words, for the log and the command line."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from blockip.kkt import costs
from blockip.kkt.choice import choose
from blockip.kkt.symbolic.analysis import Analysis
from blockip.model.arrowhead import Arrowhead
from blockip.model.options import Options
from blockip.runtime.communicator import SERIAL, Communicator
from blockip.transform.scaling import equilibrate


def counted(count: float, noun: str) -> str:
    """The number and its noun, singular or plural."""
    return f"{int(count):,} {noun}{'' if count == 1 else 's'}"


def describe_sizes(arrow: Arrowhead, comm: Communicator = SERIAL) -> str:
    """Rows, columns and nonzeros over all ranks."""
    own = arrow if comm.rank == 0 else Arrowhead(arrow.border.empty(), arrow.families)
    sizes = comm.sum(np.array([own.rows, own.columns, _nonzeros(own)], float))
    return ", ".join(map(counted, sizes, ("row", "column", "nonzero")))


def _nonzeros(arrow: Arrowhead) -> int:
    """Without the zeros and the absent links that pad slices to one pattern."""
    padding = 0
    for family in arrow.families:
        if family.link_rows is not None:
            absent = (family.link_rows < 0)[:, family.L.indices] | (family.L.values == 0)
            for zeros in (family.W.values == 0, family.T.values == 0, absent):
                padding += int(np.count_nonzero(zeros)) * family.count // len(zeros)
    return arrow.nonzeros - padding


def describe_structure(arrow: Arrowhead, comm: Communicator = SERIAL, periods: int = 0) -> str:
    """The blocks, which may be slices of so many periods, and the border."""
    shapes = {(family.rows, family.columns) for family in arrow.families}
    gathered = comm.gather((sum(family.count for family in arrow.families), shapes))
    count, shapes = sum(part[0] for part in gathered), set().union(*(p[1] for p in gathered))
    rows, columns = (max(sizes) for sizes in zip((0, 0), *shapes, strict=True))
    blocks = counted(count, "block")
    if periods:
        blocks = f"{counted(periods, 'period')} in {counted(count, 'slice')}"
    text = f"{blocks} of {'up to ' * (len(shapes) > 1)}{rows:,} x {columns:,}"
    if arrow.border.rows or arrow.border.columns:
        border = counted(arrow.border.columns, "column"), counted(arrow.border.rows, "row")
        text += f", and a border of {border[0]} and {border[1]}"
    return text


class Prediction(NamedTuple):
    """The method that a solve would choose, with its reason, and what it would take."""

    method: str
    bytes: float
    #: An iteration on one thread; None for PCG, whose steps cannot be counted.
    seconds: float | None


def predict(arrow: Arrowhead, options: Options) -> Prediction:
    """From the counts, without presolve."""
    analysis = Analysis(equilibrate(arrow).apply(arrow), SERIAL)
    choice = choose(analysis, options)
    if choice.pcg:
        return Prediction(choice.description, analysis.block_bytes, None)
    cycles = sum(graph.iteration_cycles for graph in (analysis.border, *analysis.graphs))
    needed = analysis.block_bytes + analysis.border_bytes(choice.threads)
    return Prediction(choice.description, needed, (cycles + costs.PYTHON_ITERATION) / costs.SECOND)
