"""Read MPS and QPS files into problems."""

from typing import overload

from blockip.io.mps.blocks import decompose
from blockip.io.mps.dec import read_dec
from blockip.io.mps.model import MpsModel
from blockip.io.mps.parser import parse_mps
from blockip.io.reading import Reading
from blockip.io.text import PathLike, path_name, read_bytes
from blockip.model.block_angular import BlockAngularProblem
from blockip.model.problem import Problem
from blockip.model.types import Sense


@overload
def read_mps(
    path: PathLike, dec: None = None, *, sense: Sense | None = None, integers: bool = False
) -> Problem: ...
@overload
def read_mps(
    path: PathLike, dec: PathLike, *, sense: Sense | None = None, integers: bool = False
) -> BlockAngularProblem: ...
def read_mps(
    path: PathLike,
    dec: PathLike | None = None,
    *,
    sense: Sense | None = None,
    integers: bool = False,
) -> Problem | BlockAngularProblem:
    """Read a linear or quadratic program from an MPS or QPS file.

    Fixed and free format, the encoding and gzip, bzip2 or xz compression are told from the
    content.

    Parameters
    ----------
    path : str or path
    dec : str or path, optional
        A file in GCG's .dec format that assigns rows to blocks. A column in the rows of several
        blocks, or of none, becomes a linking column.
    sense : {"min", "max"}, optional
        Replaces the file's sense. A file that states none is minimised.
    integers : bool
        Keep the columns integer that markers or BV, LI and UI bounds make so. By default they are
        relaxed, with one warning.

    Returns
    -------
    Problem or BlockAngularProblem
        The second with `dec`. Rows and columns, and so results, keep the file's order.

    Raises
    ------
    InputError
        With the file, the line and the cause.

    Examples
    --------
    >>> import blockip, pathlib, tempfile
    >>> lines = ["ROWS", " N cost", " G need", "COLUMNS", " x cost 2 need 1", "ENDATA"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "tiny.mps")
    ...     _ = path.write_text("\\n".join(lines))
    ...     blockip.read_mps(path)
    Problem(min, linear, 1 rows, 1 columns, 1 nonzeros)
    """
    reading = Reading(sense, integers)
    return problem_of(parse_mps(path_name(path), read_bytes(path), reading), dec)


def problem_of(model: MpsModel, dec: PathLike | None) -> Problem | BlockAngularProblem:
    """A file's problem, in the blocks of a .dec file if one is given."""
    if dec is None:
        return model.problem()
    model.refuse_products("a .dec file")
    return decompose(model.problem(), read_dec(dec, model))
