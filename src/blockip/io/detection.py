"""Read a file that may be in MPS, LP or CBF format."""

import re

from blockip.io.cbf.reader import is_cbf, parse_cbf
from blockip.io.lp.parser import parse_lp, starts_like_lp
from blockip.io.mps.parser import parse_mps
from blockip.io.mps.reader import problem_of
from blockip.io.reading import Reading
from blockip.io.text import PathLike, format_suffix, path_name, read_bytes
from blockip.model.errors import InputError
from blockip.model.problem import AnyProblem

_MPS_START = re.compile(rb"\s*([*$]|(NAME|ROWS|OBJSENSE?|OBJNAME)\s)", re.IGNORECASE)


def is_lp(path: PathLike, text: bytes) -> bool:
    """Whether a file is in LP format: by how it starts, and failing that by its extension."""
    return starts_like_lp(text) or (format_suffix(path) == ".lp" and not _MPS_START.match(text))


def read_problem(path: PathLike, reading: Reading, dec: PathLike | None = None) -> AnyProblem:
    """Read any of them. The file is opened once, so it may be a pipe."""
    name, text = path_name(path), read_bytes(path)
    if not is_cbf(path, text):
        return problem_of((parse_lp if is_lp(path, text) else parse_mps)(name, text, reading), dec)
    if dec is not None:
        raise InputError(f"{name}: a .dec file goes with an MPS or LP file, not a CBF file")
    return parse_cbf(name, text, reading)
