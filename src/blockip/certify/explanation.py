"""Says in words which blocks and rows carry a proof of infeasibility."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from blockip.certify.flat_matrix import FlatMatrix
from blockip.model.arrowhead import Arrowhead, Layout
from blockip.model.multistage import MultistageProblem
from blockip.model.problem import AnyProblem, Problem
from blockip.model.two_stage import TwoStageProblem
from blockip.model.types import Floats, Ints
from blockip.runtime.communicator import SERIAL, Communicator
from blockip.transform.sharing import over_rows

#: How many blocks, and rows of each, are named; the rest are counted.
NAMED_BLOCKS = 3
NAMED_ROWS = 5

#: Rows with less than this share of the heaviest row's weight are left out.
NEGLIGIBLE = 1e-6
#: Periods are named from this share of the heaviest one's weight.
HEAVY_PERIOD = 0.5
#: Longer rows than this, such as a yearly budget, belong to no period.
LONGEST_LOCAL_ROW = 200


class BlockShare(NamedTuple):
    """A block's weight in the proof, and its description."""

    weight: float
    text: str


def row_weights(arrow: Arrowhead, y: list[Floats], comm: Communicator = SERIAL) -> list[Floats]:
    """Each row's share in a Farkas vector, in a measure that the row's own scale leaves alone."""
    matrix = FlatMatrix(arrow, comm)
    norms = matrix.target.split(matrix.times(np.ones(matrix.source.size))[1])
    weights = []
    for part, duals, norm in zip(arrow.parts, y, norms, strict=True):
        bound = np.where(duals > 0, part.row_lower, np.where(duals < 0, part.row_upper, 0.0))
        weights.append(np.abs(duals) * (norm + np.abs(bound)))
    return weights


def describe_farkas(
    problem: AnyProblem,
    arrow: Arrowhead,
    layout: Layout,
    y: list[Floats],
    comm: Communicator = SERIAL,
) -> str:
    """Name the rows of a checked Farkas vector by block, heaviest first, alike on every rank."""
    weights = over_rows(row_weights(arrow, y, comm), layout, comm)
    weights[weights <= NEGLIGIBLE * comm.max(np.array([weights.max(initial=0.0)]))[0]] = 0.0
    before = sum(comm.gather(problem.block_count)[: comm.rank])
    noun, label, row_name = _vocabulary(problem, before)

    def listed(rows: Ints, block: int | None) -> str:
        heaviest = np.argsort(-weights[rows], kind="stable")[: np.count_nonzero(weights[rows])]
        names = [row_name(block, int(i), int(rows[i])) for i in heaviest[:NAMED_ROWS]]
        return ("row " if heaviest.size == 1 else "rows ") + _and_more(names, heaviest.size)

    if isinstance(problem, Problem):
        named = listed(np.arange(weights.size), None)
        return f"no point satisfies {named} within the bounds{_periods(problem, layout, weights)}"
    owners = _owners(problem, weights.size)
    totals = np.bincount(owners + 1, weights, problem.block_count + 1)[1:]
    involved = np.count_nonzero(totals)
    own = [
        BlockShare(totals[i], f"{noun} {label(i)} ({listed(problem.block_indices(i)[1], i)})")
        for i in np.argsort(-totals, kind="stable")[: min(involved, NAMED_BLOCKS)].tolist()
    ]
    everyone = comm.gather((int(involved), own))
    ranked = sorted((c for _, some in everyone for c in some), key=lambda c: -c.weight)
    pieces = [share.text for share in ranked[:NAMED_BLOCKS]]
    if unnamed := sum(count for count, _ in everyone) - len(pieces):
        pieces.append(f"{unnamed} more {noun}{'s' * (unnamed > 1)}")
    first = problem.block_indices(None)[1]
    links = np.setdiff1d(np.flatnonzero(owners < 0), first)
    for kind, rows in (("first-stage", first), ("linking", links)):
        if weights[rows].any():
            pieces.append(f"{kind} {listed(rows, None)}")
    where = comm.gather(_and_more(pieces, len(pieces)))[0]
    return f"the conflict is in {where}{_periods(problem, layout, weights)}"


def _periods(problem: AnyProblem, layout: Layout, weights: Floats) -> str:
    """The periods whose rows weigh most. A row counts towards the latest of its columns."""
    if layout.column_periods is None:
        return ""
    A, latest = problem.extensive_form().A, np.full(weights.size, -1)
    np.maximum.at(latest, A.indices, layout.column_periods.repeat(np.diff(A.indptr)))
    local = (latest >= 0) & (np.bincount(A.indices, minlength=latest.size) <= LONGEST_LOCAL_ROW)
    periods, which = np.unique(latest[local], return_inverse=True)
    totals = np.bincount(which, weights[local])
    heavy = np.count_nonzero(totals > HEAVY_PERIOD * totals.max(initial=0.0))
    names = [str(period) for period in periods[np.argsort(-totals)[: min(heavy, NAMED_BLOCKS)]]]
    return (
        f", above all in period{'s' * bool(heavy > 1)} {_and_more(names, int(heavy))}"
        if heavy
        else ""
    )


def _and_more(items: list[str], total: int) -> str:
    items = items if total == len(items) else [*items, f"{total - len(items)} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _owners(problem: AnyProblem, rows: int) -> Ints:
    """The block of each row of the extensive form, or -1."""
    owners = np.full(rows, -1)
    count = problem.block_count
    if isinstance(problem, TwoStageProblem):
        first = problem.first_stage.A.shape[0]
        owners[first:] = np.arange(count).repeat((rows - first) // max(count, 1))
    else:
        for block in range(count):
            owners[problem.block_indices(block)[1]] = block
    return owners


def _vocabulary(
    problem: AnyProblem, before: int
) -> tuple[str, Callable[[int], str], Callable[[int | None, int, int], str]]:
    """The word for a block; a block's label; a row's, from its block and its two positions.

    Blocks are numbered from 0 over all ranks. A row without a name is numbered within its block.
    """
    if isinstance(problem, TwoStageProblem):
        first, data = problem.first_stage, problem.scenarios

        def scenario(block: int) -> str:
            return f"{before + block}" + (f" {data.names[block]!r}" if data.names else "")

        def stage_row(block: int | None, within: int, _: int) -> str:
            names = first.row_names if block is None else data.row_names
            return repr(names[within]) if names else str(within)

        return "scenario", scenario, stage_row
    all_names = problem.flat_names()[1]
    return (
        "node" if isinstance(problem, MultistageProblem) else "block",
        lambda block: str(before + block),
        lambda _, within, row: repr(all_names[row]) if all_names else str(within),
    )
