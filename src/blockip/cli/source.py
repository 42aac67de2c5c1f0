"""The files that a command reads, and which format they are in."""

from __future__ import annotations

import argparse
import os
from dataclasses import dataclass

import numpy as np

from blockip.io import smps
from blockip.io.atomic import check_writable
from blockip.io.cbf.reader import is_cbf
from blockip.io.detection import is_lp, read_problem
from blockip.io.fields import Fields
from blockip.io.reading import Reading
from blockip.io.smps.paths import find_files
from blockip.io.text import read_bytes
from blockip.model.errors import InputError, warn
from blockip.model.problem import AnyProblem
from blockip.model.types import Sense

#: The first word of a time file and of a stoch file.
OPENINGS = ("TIME", "STOCH")
#: That word is looked for in this many bytes.
HEAD = 2**16


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE and the flags that say how to read it."""
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="An MPS, QPS, LP or CBF file, or an SMPS core, time and stoch file. "
        "Of these, one is enough if the others lie beside it.",
    )
    group = parser.add_argument_group("input")
    group.add_argument(
        "--dec", metavar="FILE", help="The blocks of an MPS or LP file, in GCG's format."
    )
    group.add_argument(
        "--sense",
        choices=("min", "max"),
        help="Replaces the file's sense, which by default is min.",
    )
    group.add_argument(
        "--integers",
        action="store_true",
        help="Keep the file's integer columns integer, where by default they are relaxed.",
    )
    group.add_argument("--sample", type=int, metavar="N", help="Draw N scenarios of an SMPS file.")
    group.add_argument(
        "--seed", type=int, default=0, metavar="N", help="For --sample (default: 0)."
    )
    group.add_argument(
        "--sampling",
        choices=smps.SAMPLINGS,
        default="monte_carlo",
        help="How --sample draws (default: monte_carlo).",
    )


@dataclass(frozen=True)
class Source:
    """One MPS, LP or CBF file, or the core, time and stoch file of SMPS, and how to read them."""

    paths: tuple[str, ...]
    dec: str | None
    sense: Sense | None
    integers: bool
    sample: int | None
    seed: int
    sampling: smps.sampling.Sampling

    @classmethod
    def of(cls, arguments: argparse.Namespace) -> Source:
        """Recognise the format by the files' content and by what lies beside them."""
        paths = _paths(arguments.files, arguments.dec is not None)
        if len(paths) == 1 and arguments.sample is not None:
            raise InputError(f"{paths[0]}: --sample needs an SMPS problem, not an MPS or LP file")
        if arguments.sample is None and (arguments.seed or arguments.sampling != "monte_carlo"):
            warn("--seed and --sampling have no effect without --sample")
        drawing = (arguments.sample, arguments.seed, arguments.sampling)
        return cls(paths, arguments.dec, arguments.sense, arguments.integers, *drawing)

    @property
    def is_smps(self) -> bool:
        """Whether the files are a stochastic program's."""
        return len(self.paths) > 1

    def read(self, share: tuple[int, int] = (0, 1)) -> AnyProblem:
        """The problem; of a stochastic one, the scenarios in ``share=(rank, ranks)``."""
        if not self.is_smps:
            return read_problem(self.paths[0], Reading(self.sense, self.integers), self.dec)
        if self.dec is not None:
            raise InputError(f"{self.paths[0]}: --dec goes with an MPS file, not an SMPS problem")
        model = smps.read_model(*self.paths, sense=self.sense, integers=self.integers)
        return model.problem(self.sample, self.seed, self.sampling, share)

    def check_output(self, path: str) -> None:
        """Refuse an output that cannot be written, or that would replace an input."""
        check_writable(path)
        for given in filter(None, (*self.paths, self.dec)):
            if os.path.isfile(path) and os.path.isfile(given) and os.path.samefile(path, given):
                raise InputError(f"{path}: it is an input; give the output another name")


def _paths(files: list[str], has_dec: bool) -> tuple[str, ...]:
    if len(files) > 3:
        raise InputError(f"expected one file, or a core, time and stoch file, not {len(files)}")
    heads = [_head(path) for path in files]
    if len(files) == 1 and heads[0] and (is_lp(files[0], heads[0]) or is_cbf(files[0], heads[0])):
        return (files[0],)
    parts = [_part(path, head) for path, head in zip(files, heads, strict=True)]
    if parts == [0] and not (smps.is_smps_part(files[0]) and not (has_dec and _is_mps(files[0]))):
        return (files[0],)
    if sorted(parts) == [0, 1, 2]:
        files = [path for _, path in sorted(zip(parts, files, strict=True))]
    elif len(files) > 1 and not any(parts) and all(map(os.path.isfile, files)):
        raise InputError(
            f"{files[1]}: it does not start with TIME or STOCH; give one problem at a time, "
            "and a .dec file with --dec"
        )
    return tuple(map(str, find_files(*files)))


def _is_mps(path: str) -> bool:
    return any(suffix in os.path.basename(path).lower() for suffix in (".mps", ".qps"))


def _head(path: str) -> bytes:
    """The start of a file's text, or nothing."""
    if not os.path.isfile(path):  # a pipe can be read only once
        return b""
    try:
        return read_bytes(path, HEAD)
    except InputError:  # the reader, which sees the whole file, says what is wrong
        return b""


def _part(path: str, head: bytes) -> int:
    """1 for a time file, 2 for a stoch file, and 0 for any other."""
    fields = Fields.of(path, head)
    return int(np.max(fields.keywords(fields.first[:1], OPENINGS), initial=-1)) + 1
