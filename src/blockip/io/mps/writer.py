"""Write problems as MPS files."""

from collections.abc import Collection
from contextlib import ExitStack
from os.path import realpath

import numpy as np
from scipy.sparse import csc_array, diags_array, vstack

from blockip.io.atomic import write_bytes, write_text
from blockip.io.mps import dec as dec_format
from blockip.io.mps.model import MpsModel, row_terms
from blockip.io.mps.names import writable_names
from blockip.io.mps.printer import write_model
from blockip.io.text import PathLike, path_name
from blockip.model.arrowhead import indices
from blockip.model.block_angular import BlockAngularProblem
from blockip.model.cones import no_cones
from blockip.model.edits import revalidated
from blockip.model.errors import InputError
from blockip.model.names import unused
from blockip.model.problem import AnyProblem, Problem, require_problem
from blockip.model.types import Ints


def write_mps(problem: AnyProblem, path: PathLike, dec: PathLike | None = None) -> None:
    """Write a problem's extensive form as a free-format MPS file.

    Numbers are read back exactly, and integer columns stand between markers. Names that the format
    cannot hold are changed, with a warning. If writing fails, files that were there stay as they
    were.

    Parameters
    ----------
    problem : Problem, TwoStageProblem, MultistageProblem or BlockAngularProblem
    path : str or path
        A name that ends in .gz, .bz2 or .xz is compressed.
    dec : str or path, optional
        Where to write the rows of each block or scenario, in GCG's .dec format.

    Examples
    --------
    >>> import blockip, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     mps, dec = pathlib.Path(folder, "farmer.mps"), pathlib.Path(folder, "farmer.dec")
    ...     blockip.write_mps(blockip.instances.farmer(), mps, dec)
    ...     blockip.read_mps(mps, dec)
    BlockAngularProblem(..., 3 blocks, 0 linking rows, 3 linking columns)
    """
    require_problem(problem, "write_mps")
    problem = revalidated(problem)
    no_cones(problem.flat_cones(), "the MPS writer")
    if problem.separable is not None:
        raise InputError("an MPS file cannot hold separable terms")
    if dec is not None and isinstance(problem, Problem):
        raise InputError("a plain Problem has no blocks to write to a .dec file")
    if dec is not None and realpath(path_name(dec)) == realpath(path_name(path)):
        raise InputError(f"{path_name(path)}: the MPS and the .dec file need different paths")
    with ExitStack() as stack:
        # The larger file is innermost, and so complete before either is replaced.
        listing = None if dec is None else stack.enter_context(write_text(dec))
        file = stack.enter_context(write_bytes(path))
        model = model_of(problem.extensive_form(), () if dec is None else dec_format.KEYWORDS)
        if listing is not None:
            dec_format.write_dec(listing, _block_rows(problem), model.row_names[1:])
            listing.flush()
        write_model(file, model)


def _block_rows(problem: AnyProblem) -> list[Ints]:
    """The rows of each block that has any."""
    if isinstance(problem, BlockAngularProblem):
        blocks = [problem.block_indices(block)[1] for block in range(len(problem.blocks))]
        return [rows for rows in blocks if rows.size]
    arrow, layout = problem.arrowhead()
    places = zip(arrow.families, layout.rows[1:], strict=True)
    blocks = [rows for part, at in places for rows in indices(at, part.count, part.rows)]
    return sorted((rows for rows in blocks if rows.size), key=lambda rows: int(rows[0]))


def model_of(problem: Problem, reserved: Collection[str] = ()) -> MpsModel:
    """A problem in the terms of MPS, with the objective as the first row."""
    m, n = problem.A.shape
    rows = writable_names(problem.row_names, m, "r", "row", reserved)
    columns = writable_names(problem.column_names, n, "x", "column")
    types, rhs, ranges, tails = row_terms(problem.row_lower, problem.row_upper)
    Q = problem.Q if problem.Q_diagonal is None else csc_array(diags_array(problem.Q_diagonal))
    return MpsModel(
        path="",
        name="BLOCKIP",
        sense=problem.sense,
        row_names=(unused("OBJ", rows), *rows),
        row_types=np.append("N", types),
        objective=0,
        column_names=columns,
        matrix=csc_array(vstack([csc_array(problem.c[None, :]), problem.A], format="csc")),
        rhs=np.append(0.0 - problem.offset, rhs),
        ranges=np.append(np.nan, ranges),
        range_tails=np.append(0.0, tails),
        lower=problem.lower,
        upper=problem.upper,
        integer=problem.integer,
        Q=Q,
        # Some readers take a set's name for a row or column of the same name.
        rhs_name=unused("RHS", rows),
        ranges_name=unused("RNG", rows),
        bounds_name=unused("BND", columns),
    )
