"""Read an .nl file with linear constraints and a linear or quadratic objective."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array

from blockip.io.fields import expect_to_fit
from blockip.io.nl.binary import binary_records
from blockip.io.nl.expressions import OPERANDS, REFUSED, ExpressionError, Polynomial, expanded
from blockip.io.nl.records import NlHeader, Records, text_records
from blockip.io.nl.segments import CONSTANTS, WITH_TREE, Segments
from blockip.io.text import read_bytes, read_text
from blockip.model.errors import InputError, warn
from blockip.model.problem import Problem
from blockip.model.types import Floats, Mask, Sense

TAKEN = "blockip takes linear constraints and a linear or quadratic objective"


@dataclass(frozen=True)
class NlLabels:
    """Names for messages: from the .row and .col files if they are there, or else AMPL's own."""

    stub: str
    header: NlHeader

    def row(self, row: int) -> str:
        """A constraint."""
        return self._rows[row] if self._rows else f"_scon[{row + 1}]"

    def objective(self, number: int) -> str:
        """An objective."""
        return self._rows[self.header.rows + number] if self._rows else f"_sobj[{number + 1}]"

    def column(self, column: int) -> str:
        """A variable."""
        return self._columns[column] if self._columns else f"_svar[{column + 1}]"

    @cached_property
    def _rows(self) -> list[str]:
        return self._listed(".row", self.header.rows + self.header.objectives)

    @cached_property
    def _columns(self) -> list[str]:
        return self._listed(".col", self.header.columns)

    def _listed(self, suffix: str, count: int) -> list[str]:
        try:
            names = read_text(self.stub + suffix).split("\n")[:-1]
        except InputError:
            return []
        return names if len(names) == count else []


class NlModel:
    """The model in ``STUB.nl``. Its attributes are those of `Problem`, not yet checked."""

    def __init__(self, stub: str) -> None:
        path = stub + ".nl"
        self.header, self.is_binary, records = _read(path)
        header = self.header
        self.labels = NlLabels(stub, header)
        _refuse_operators(records, self.labels)
        segments = Segments(path, header, records)
        self.lower, self.upper = segments.bounds(b"b", header.columns)
        row_lower, row_upper = segments.bounds(b"r", header.rows)
        segments.numbered(b"C", header.rows, "a constraint", every=True)
        goals, numbers = segments.numbered(b"O", header.objectives, "an objective", every=True)
        senses = records.whole(segments.starts[goals], 1, 2, "the objective's sense")
        self.sense: Sense = "max" if senses[numbers == 0].any() else "min"
        if header.objectives > 1:
            warn(f"{path}: of {header.objectives} objectives, the first is used")
        constants = self._read_terms(records, segments)
        self.row_lower, self.row_upper = row_lower - constants[:-1], row_upper - constants[:-1]
        self.offset = float(constants[-1])
        self.integer = self._integer_columns(path)

    def problem(self) -> Problem:
        """The model as one plain problem."""
        limits = (self.row_lower, self.row_upper, self.lower, self.upper)
        Q = self.Q if self.Q.nnz else None
        return Problem(
            self.c, self.A, *limits, Q=Q, integer=self.integer, offset=self.offset, sense=self.sense
        )

    def _read_terms(self, records: Records, segments: Segments) -> Floats:
        """Set the matrices and the costs. Return the constants of the rows and the objective."""
        header = self.header
        m, n = header.rows, header.columns
        matrices = []
        for letter, count, total in (
            (b"J", m, header.entries),
            (b"G", header.objectives, header.costs),
        ):
            own, numbers = segments.numbered(letter, count, "a row or objective", every=False)
            columns, values = segments.pairs(own, n)
            if values.size < total:
                raise segments.missing(f"a {letter.decode()} segment")
            rows = np.repeat(numbers, segments.lengths[own])
            matrices.append(csr_array((values, (rows, columns)), shape=(max(count, 1), n)))
        constants = np.zeros(m + 1)
        linear: list[tuple[int, int, float]] = []
        products: list[tuple[int, int, float]] = []
        for row, tree in _trees(records, segments, self.labels, constants):
            for key, value in tree.terms.items():
                if len(key) == 2 and value:
                    products.append((key[0], key[1], value))
                elif len(key) == 1:
                    linear.append((row, key[0], value))
        more, half = _matrix(linear, (m + 1, n)), _matrix(products, (n, n))
        self.A, self.Q = matrices[0][:m] + more[:m], half + half.T
        self.c = (matrices[1][:1] + more[m:]).toarray()[0]
        for row in np.flatnonzero(~np.isfinite(constants))[:1]:
            name = self.labels.row(row) if row < m else self.labels.objective(0)
            raise InputError(f"{self.labels.stub}.nl: {name} has a constant that is not finite")
        return constants

    def _integer_columns(self, path: str) -> Mask:
        """Columns come in groups by where they are nonlinear, with the integers last in each."""
        n, (in_rows, in_objectives, in_both) = self.header.columns, self.header.nonlinear
        binary, general, *nonlinear = self.header.discrete
        if min(in_rows, in_objectives) > in_both and any(nonlinear[1:]):
            raise InputError(
                f"{path}: integer variables are marked as nonlinear in constraints and objective, "
                "where writers disagree on their order; state the constraints as linear"
            )
        ends = (in_both, in_rows, in_objectives, n)
        starts = (0, in_both, max(in_rows, in_both), max(in_rows, in_objectives))
        integer = np.zeros(n, bool)
        for start, end, count in zip(starts, ends, (*nonlinear, binary + general), strict=True):
            if count and not start + count <= end <= n:
                raise InputError(f"{path}, line 7: there are more integer variables than variables")
            integer[end - count : end] |= count > 0
        switches = slice(n - general - binary, n - general)
        self.lower[switches] = np.maximum(self.lower[switches], 0.0)
        self.upper[switches] = np.minimum(self.upper[switches], 1.0)
        return integer


def _read(path: str) -> tuple[NlHeader, bool, Records]:
    try:
        with open(path, "rb") as file:
            expect_to_fit(path, os.fstat(file.fileno()).st_size)
            data = file.read()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    if data.startswith(b"b"):
        header = NlHeader.of(path, data)
        return header, True, binary_records(path, data, header)
    text = read_bytes(path)
    header = NlHeader.of(path, text)
    if data.startswith(b"g") and not data.endswith((b"\n", b"\r")):  # its last number may be short
        raise InputError(f"{path}: the file ends within a line; it was cut off")
    return header, False, text_records(path, text)


def _owner(records: Records, labels: NlLabels, record: int) -> str:
    """What the expression at a record belongs to."""
    starts = records.having(WITH_TREE)
    for start in starts[starts <= record][-1:]:
        letter, number, header = records.letters[start], records.numbers[start, 0], labels.header
        if letter == ord("C") and 0 <= number < header.rows:
            return f"constraint {labels.row(int(number))}"
        if letter == ord("O") and 0 <= number < header.objectives:
            return f"objective {labels.objective(int(number))}"
    return "a named expression"


def _refuse_operators(records: Records, labels: NlLabels) -> None:
    operators = records.having(b"o")
    for record in operators[~np.isin(records.numbers[operators, 0], list(OPERANDS))][:1]:
        if (records.having(b"L") < record).any():
            return  # `Segments` names it
        code = records.numbers[record, 0]
        name = REFUSED.get(code, f"the operator o{code:g}")
        raise records.error(record, f"{_owner(records, labels, record)} holds {name}; {TAKEN}")


def _trees(
    records: Records, segments: Segments, labels: NlLabels, constants: Floats
) -> Iterator[tuple[int, Polynomial]]:
    """Fill `constants`, and give each other expression with its row, which is m for costs."""
    m, n = labels.header.rows, labels.header.columns
    own = segments.of(WITH_TREE)
    starts, letters = segments.starts[own], segments.letters[own]
    numbers = records.whole(starts, 0, 2**31, "a segment's number")
    used = (letters != ord("O")) | (numbers == 0)
    rows, named = np.where(letters == ord("O"), m, numbers), letters == ord("V")
    plain = (segments.ends[own] == starts + 2) & np.isin(
        records.letters[starts + 1], list(CONSTANTS)
    )
    plain &= used & ~named
    constants[rows[plain]] = records.numbers[starts[plain] + 1, 0]
    defined: dict[int, Polynomial] = {}
    for at in np.flatnonzero(used & ~plain).tolist():
        segment, row = own[at], int(rows[at])
        first = int(starts[at] + 1 + segments.lengths[segment])
        try:
            tree = expanded(records, first, int(segments.ends[segment]), n, defined)
            if named[at]:
                columns, values = segments.pairs(own[at : at + 1], 2**31)
                defined[row] = _with_linear_part(
                    tree, columns.tolist(), values.tolist(), n, defined
                )
                if row < n:
                    raise ExpressionError(starts[at], "has the number of a variable")
                continue
            if row < m and any(len(key) == 2 and value for key, value in tree.terms.items()):
                raise ExpressionError(starts[at], "is quadratic")
        except ExpressionError as error:
            record = max(error.record, int(starts[at]))
            raise records.error(
                record, f"{_owner(records, labels, record)} {error}; {TAKEN}"
            ) from None
        constants[row] = tree.terms.get((), 0.0)
        yield row, tree


def _with_linear_part(
    tree: Polynomial,
    columns: list[int],
    values: list[float],
    n: int,
    defined: dict[int, Polynomial],
) -> Polynomial:
    for column, value in zip(columns, values, strict=True):
        if column >= n and column not in defined:
            raise ExpressionError(0, f"holds the unknown variable v{column}")
        tree = tree.add(defined.get(column, Polynomial({(column,): 1.0})).scaled(value))
    return tree


def _matrix(entries: list[tuple[int, int, float]], shape: tuple[int, int]) -> csr_array:
    rows, columns, values = np.array(entries, float).reshape(-1, 3).T
    return csr_array(coo_array((values, (rows.astype(np.int64), columns.astype(np.int64))), shape))
