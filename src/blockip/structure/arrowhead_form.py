"""Bring a user's problem into arrowhead form, and check that MPI ranks agree on what they share."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any

import numpy as np

from blockip._kernels.stacks.checksum import checksum
from blockip.model import validation
from blockip.model.arrowhead import VECTOR_FIELDS, Arrowhead, Layout, Point, distribute
from blockip.model.block_angular import BlockAngularProblem
from blockip.model.errors import InputError
from blockip.model.multistage import MultistageProblem
from blockip.model.options import Options
from blockip.model.problem import AnyProblem, Problem, require_problem
from blockip.model.result import Result
from blockip.model.two_stage import TwoStageProblem, warn_unless_one
from blockip.model.types import Ints
from blockip.model.validation import shared_if_equal
from blockip.runtime.communicator import Communicator
from blockip.structure import arrange, detect, regrouped, with_blocks_sliced
from blockip.structure.tree_cuts import cheapest_cut
from blockip.transform.sharing import own_share

#: Options that may differ from rank to rank.
_OWN_OPTIONS = ("comm", "callback", "threads", "time_limit", "verbose")


def check_problem(problem: object, comm: Communicator) -> None:
    """Refuse what cannot be solved here."""
    require_problem(problem, "solve")
    if comm.size == 1 or isinstance(problem, TwoStageProblem | BlockAngularProblem):
        return
    if not isinstance(problem, Problem) or problem.separable:
        kind = " with separable terms" * isinstance(problem, Problem)
        raise InputError(
            f"a {type(problem).__name__}{kind} cannot be shared among MPI ranks; "
            "give each rank its part of a TwoStageProblem or a BlockAngularProblem"
        )


def checked_blocks(blocks: object, problem: AnyProblem) -> Ints:
    """A label for each column of a plain problem."""
    if not isinstance(problem, Problem):
        raise InputError(f"blocks is for a plain Problem; a {type(problem).__name__} has its own")
    labels = validation.floats("blocks", blocks)
    validation.expect_shape("blocks", labels.shape, problem.c.shape, "a label for each column")
    whole = (labels >= -1) & (labels < 2**53) & (labels == np.floor(labels))
    validation.refuse("blocks", labels, ~whole, "a label is a whole number, or -1 for a link")
    return labels.astype(np.int64)


def arrowhead_of(
    problem: AnyProblem,
    options: Options,
    comm: Communicator,
    sign: float,
    blocks: Ints | None = None,
) -> tuple[Arrowhead, Layout]:
    """The arrowhead to solve, and where its parts are in the user's order."""
    require_agreement(problem, options, comm)
    slices = options.method != "pcg"  # its preconditioners need links that all blocks share
    if isinstance(problem, Problem):
        with comm.together():
            found = None if blocks is None else arrange(problem, blocks, slices)
            if found and slices and options.detect_structure and not found[1].periods:
                found = with_blocks_sliced(*found) or found
            found = found or (detect(problem, slices) if options.detect_structure else None)
        return own_share(*(found or problem.arrowhead()), comm)
    form = _as_given(problem, comm, sign)
    if slices and options.detect_structure and comm.size == 1:
        return regrouped(*form) or form
    return form


def _as_given(problem: AnyProblem, comm: Communicator, sign: float) -> tuple[Arrowhead, Layout]:
    if isinstance(problem, TwoStageProblem):
        total = sum(comm.gather(problem.scenarios.count))
        if not total:
            raise InputError("there are no scenarios")
        mass = comm.sum(np.array([problem.scenarios.weights(total).sum()]))[0]
        with comm.together():  # the warning may have been made an error
            if comm.rank == 0:
                warn_unless_one(float(mass))
        return problem.arrowhead(total)
    if isinstance(problem, MultistageProblem):
        warn_unless_one(problem.total_probability)
        return problem.arrowhead(cheapest_cut(problem.tree))
    arrow, layout = problem.arrowhead()
    if isinstance(problem, BlockAngularProblem) and comm.size > 1:
        others = comm.sum(np.array([float(sum(block.offset for block in problem.blocks))]))[0]
        shared = 0.0 if problem.shared is None else problem.shared.offset
        arrow = Arrowhead(arrow.border, arrow.families, sign * (shared + others))
    return arrow, layout


def with_new_vectors(arrow: Arrowhead, layout: Layout, problem: Problem) -> Arrowhead:
    """The arrowhead found in a problem that had the same matrices as this one."""
    whole, parts = problem.as_family(), []
    for part, columns, rows in zip(arrow.parts, layout.columns, layout.rows, strict=True):
        vectors: dict[str, Any] = {}
        for name in VECTOR_FIELDS:
            place, size = (rows, part.rows) if "row" in name else (columns, part.columns)
            values = np.ascontiguousarray(getattr(whole, name)[0][place]).reshape(part.count, size)
            vectors[name] = shared_if_equal(
                values / part.weight[:, None] if name in "cq" else values
            )
        parts.append(replace(part, **vectors))
    return Arrowhead(parts[0], tuple(parts[1:]), problem.sign * problem.offset)


def starting_point(start: object, arrow: Arrowhead, layout: Layout, sign: float) -> Point:
    """An earlier result as a point of the arrowhead."""
    if not isinstance(start, Result):
        raise InputError(f"start must be a Result, not {type(start).__name__}")
    rows, columns = layout.whole or (arrow.rows, arrow.columns)
    if (start.row_duals.size, start.x.size) != (rows, columns):
        raise InputError(
            f"start is the result of a problem with {start.row_duals.size} rows and "
            f"{start.x.size} columns; this one has {rows} and {columns}"
        )
    x = distribute(start.x, layout.columns, arrow)
    return Point(x, distribute(sign * start.row_duals, layout.rows, arrow))


def common_sign(problem: AnyProblem, comm: Communicator) -> float:
    """1 to minimise and -1 to maximise. A rank with no blocks and no border has no say."""
    silent = isinstance(problem, BlockAngularProblem) and not problem.blocks and not problem.shared
    signs = set(comm.gather(None if silent else problem.sign)) - {None}
    if len(signs) > 1:
        raise InputError("the ranks differ in the objective's sense")
    return next((sign for sign in signs if sign), 1.0)


def require_agreement(problem: AnyProblem, options: Options, comm: Communicator) -> None:
    """Raise on every rank unless all have the same border and options."""
    if comm.size == 1:
        return
    problem = problem.without_cones()
    if isinstance(problem, TwoStageProblem):
        common, border, offset = "the first stage", problem.first_stage.as_family(), problem.offset
    elif isinstance(problem, Problem):
        common, border, offset = "the problem", problem.as_family(), problem.offset
    else:
        assert isinstance(problem, BlockAngularProblem)
        common, border = "the linking rows or columns", problem.border_family()
        offset = 0.0 if problem.shared is None else problem.shared.offset
    arrays = [getattr(border, name) + 0.0 for name in VECTOR_FIELDS]
    for stack in (border.W, border.Q):
        arrays += [stack.indptr, stack.indices, stack.values]
    if isinstance(problem, Problem) and problem.integer is not None:
        arrays.append(np.flatnonzero(problem.integer))
    checksums = [checksum(array.tobytes()) for array in arrays]
    mine = {
        "the kind of problem": (common, problem.separable is None),
        common: (checksums, offset),
    }
    for field in fields(Options):
        if field.name not in _OWN_OPTIONS:
            mine[f"the option {field.name}"] = getattr(options, field.name)
    first, *others = comm.gather(mine)
    for rank, other in enumerate(others, start=1):
        for what, value in first.items():
            if other.get(what) != value:
                raise InputError(
                    f"{what} differs between rank 0 and rank {rank}; it must be the same on all"
                )
