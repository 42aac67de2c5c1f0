"""Read a problem in the Conic Benchmark Format."""

from __future__ import annotations

import re

import numpy as np
from scipy.sparse import csc_array

from blockip.io.cbf.lines import CbfLines, shown
from blockip.io.reading import Reading
from blockip.io.text import PathLike, format_suffix, path_name, read_bytes
from blockip.model.cones import Cone, Exponential, Power, RotatedSecondOrder, SecondOrder
from blockip.model.errors import InputError, warn
from blockip.model.problem import Problem
from blockip.model.types import Floats, Sense
from blockip.model.validation import LARGEST_INDEX

NEWEST_VERSION = 4
#: A file may declare this many variables or constraints, and one more for each of its bytes.
FREE_SIZE = 10**6

_LINEAR = {b"F": (-np.inf, np.inf), b"L+": (0.0, np.inf), b"L-": (-np.inf, 0.0), b"L=": (0.0, 0.0)}
_CONES: dict[bytes, type[Cone]] = {
    b"Q": SecondOrder,
    b"QR": RotatedSecondOrder,
    b"EXP": Exponential,
}
_SEMIDEFINITE = (b"PSDVAR", b"PSDCON", b"OBJFCOORD", b"FCOORD", b"HCOORD", b"DCOORD")
_START = re.compile(rb"(?:\s|#.*\n)*+VER\s")


def read_cbf(path: PathLike, *, sense: Sense | None = None, integers: bool = False) -> Problem:
    """Read a file in the Conic Benchmark Format, plain or compressed.

    Parameters
    ----------
    path : str or path
    sense : {"min", "max"}, optional
        Replaces the file's sense.
    integers : bool
        As in `read_mps`, for a file without cones. Integer variables with cones are refused.

    Returns
    -------
    Problem
        The file's variables are its first columns. Each constraint in a cone adds one more, which
        holds that constraint's value.

    Raises
    ------
    InputError
        With the file, the line and the cause; also for a semidefinite cone.
    """
    reading = Reading(sense, integers)
    return parse_cbf(path_name(path), read_bytes(path), reading)


def is_cbf(path: PathLike, text: bytes) -> bool:
    """Whether a file is in this format, by how it starts or by its extension."""
    return bool(_START.match(text)) or format_suffix(path) == ".cbf"


def parse_cbf(path: str, text: bytes, reading: Reading) -> Problem:
    """The problem in a file's text."""
    return _Parser(CbfLines(path, text), min(FREE_SIZE + len(text), LARGEST_INDEX // 2)).read(
        reading
    )


class _Domains:
    """The bounds and the cones of the variables, or of the constraints' values."""

    def __init__(self, size: int) -> None:
        self.size, self.lower, self.upper = size, np.full(size, -np.inf), np.full(size, np.inf)
        #: For each kind and size, a cone of it, and the first member and the alpha of each.
        self.runs: dict[tuple[bytes, int], tuple[Cone, list[int], list[float]]] = {}

    def cones(self) -> list[Cone]:
        return [
            cone.over(np.add.outer(firsts, np.arange(cone.size)), np.array(alphas))
            for cone, firsts, alphas in self.runs.values()
        ]


class _Parser:
    def __init__(self, lines: CbfLines, largest: int) -> None:
        self.lines, self.largest = lines, largest
        self.variables, self.constraints = _Domains(0), _Domains(0)
        self.powers: list[Floats] = []
        self.sense: Sense = "min"
        self.offset = 0.0
        self.tables = {
            keyword: (np.zeros((2, 0), np.int64), np.zeros(0))
            for keyword in (b"OBJACOORD", b"ACOORD", b"BCOORD", b"INT")
        }
        self.at_integers = ""

    def read(self, reading: Reading) -> Problem:
        lines, seen = self.lines, {b"VER"}
        if lines.words(1, "VER, with which a CBF file starts") != [b"VER"]:
            raise lines.error("a CBF file starts with VER")
        if not 1 <= (version := lines.counts(1, "the version")[0]) <= NEWEST_VERSION:
            raise lines.error(f"version {version}; blockip reads 1 to {NEWEST_VERSION}")
        while lines:
            (keyword,) = lines.words(1, "a keyword")
            if keyword in seen:
                raise lines.error(f"{keyword.decode()} comes twice")
            self._section(keyword)
            seen.add(keyword)
        for keyword in sorted({b"OBJSENSE", b"VAR"} - seen):
            raise lines.error(f"the file ends here, and has no {keyword.decode()}")
        return self._problem(reading)

    def _section(self, keyword: bytes) -> None:
        lines = self.lines
        columns, rows = {"variable": self.variables.size}, {"constraint": self.constraints.size}
        if keyword == b"OBJSENSE":
            (word,) = lines.words(1, "MIN or MAX")
            if word not in (b"MIN", b"MAX"):
                raise lines.error(f"expected MIN or MAX, not {shown(word)}")
            self.sense = "min" if word == b"MIN" else "max"
        elif keyword == b"VAR":
            self.variables = self._domains("variables")
        elif keyword == b"CON":
            self.constraints = self._domains("constraints")
        elif keyword == b"POWCONES":
            self._powers()
        elif keyword == b"OBJBCOORD":
            self.offset = float(lines.table(1, {})[1][0])
        elif keyword in self.tables:
            if keyword == b"INT":
                self.at_integers = str(lines.error("INT: integer variables"))
            limits = {b"ACOORD": rows | columns, b"BCOORD": rows}.get(keyword, columns)
            (count,) = lines.counts(1, "the number of entries")
            self.tables[keyword] = lines.table(count, limits, keyword != b"INT")
        elif keyword in _SEMIDEFINITE:
            raise lines.error(f"{keyword.decode()}: blockip takes no semidefinite cones")
        elif keyword in (b"POW*CONES", b"CHANGE"):
            what = "sequences of problems" if keyword == b"CHANGE" else "dual power cones"
            raise lines.error(f"{keyword.decode()}: blockip reads no {what}")
        else:
            raise lines.error(f"expected a keyword, not {shown(keyword)}")

    def _powers(self) -> None:
        lines = self.lines
        count, total = lines.counts(2, "the numbers of cones and of their parameters")
        for _ in range(count):
            self.powers.append(lines.table(lines.counts(1, "a number of parameters")[0], {})[1])
            if not (self.powers[-1] > 0).all():
                raise lines.error("a power cone's parameters must be positive")
        if (found := sum(map(len, self.powers))) != total:
            raise lines.error(f"the power cones have {found} parameters, not {total}")

    def _domains(self, what: str) -> _Domains:
        lines, first = self.lines, 0
        size, count = lines.counts(2, f"the numbers of {what} and of their cones")
        if size > self.largest:
            raise lines.error(f"{size} {what}; the limit for a file this long is {self.largest}")
        domains = _Domains(size)
        for _ in range(count):
            name, word = lines.words(2, "a cone and its size")
            if first + (length := lines.whole(word)) > size:
                raise lines.error(f"the cones hold more than the {size} {what}")
            if name in _LINEAR:
                run = slice(first, first + length)
                domains.lower[run], domains.upper[run] = _LINEAR[name]
            else:
                self._cone(domains, name, first, length)
            first += length
        if first < size:
            raise lines.error(f"the cones hold {first} of the {size} {what}")
        return domains

    def _cone(self, domains: _Domains, name: bytes, first: int, size: int) -> None:
        lines, alpha = self.lines, 0.0
        if power := re.fullmatch(rb"@(\d+):POW", name):
            if (index := lines.whole(power[1])) >= len(self.powers):
                raise lines.error(f"POWCONES has no cone {index} before this line")
            if (self.powers[index].size, size) != (2, 3):
                raise lines.error("blockip takes power cones of 2 parameters and 3 members only")
            one, other = self.powers[index].tolist()
            if not 0 < (alpha := 1 / (1 + other / one)) < 1:
                raise lines.error(f"the parameters of power cone {index} are too far apart")
        elif name not in _CONES:
            kind = "semidefinite cone" if b"PSD" in name else "cone"
            known = "F, L+, L-, L=, Q, QR, EXP and @k:POW"
            raise lines.error(f"the {kind} {shown(name)} is not one of {known}")
        if (name, size) not in domains.runs:
            try:
                cone = Power(np.arange(3), alpha) if power else _CONES[name](np.arange(size))
            except InputError as error:
                raise lines.error(str(error)) from None
            domains.runs[name, size] = cone, [], []
        domains.runs[name, size][1].append(first)
        domains.runs[name, size][2].append(alpha)

    def _problem(self, reading: Reading) -> Problem:
        """A constraint ``Ax + b`` in a cone is ``Ax - s = -b``, with new columns s in that cone."""
        variables, constraints, path = self.variables, self.constraints, self.lines.path
        n, m, cones = variables.size, constraints.size, constraints.cones()
        coned = np.sort(
            np.concatenate([np.zeros(0, np.int64), *(c.columns.ravel() for c in cones)])
        )
        cones = [cone.over(n + np.searchsorted(coned, cone.columns)) for cone in cones]
        cones, width = [*variables.cones(), *cones], n + coned.size
        constraints.lower[coned] = constraints.upper[coned] = 0.0
        c, b, integer = np.zeros(width), np.zeros(m), np.zeros(width, bool)
        for vector, keyword in ((c, b"OBJACOORD"), (b, b"BCOORD")):
            vector[self.tables[keyword][0][0]] = self.tables[keyword][1]
        integer[self.tables[b"INT"][0][0]] = True
        if cones and integer.any():
            raise InputError(f"{self.at_integers} cannot be combined with cones")
        (rows, columns), values = self.tables[b"ACOORD"]
        places = np.append(rows, coned), np.append(columns, np.arange(n, width))
        notes: list[str] = []
        try:
            problem = Problem(
                c,
                csc_array((np.append(values, -np.ones(coned.size)), places), shape=(m, width)),
                constraints.lower - b,
                constraints.upper - b,
                np.pad(variables.lower, (0, coned.size), constant_values=-np.inf),
                np.pad(variables.upper, (0, coned.size), constant_values=np.inf),
                integer=reading.kept(path, integer, notes),
                cones=cones,
                offset=self.offset,
                sense=reading.sense or self.sense,
            )
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        for note in notes:
            warn(note)
        return problem
