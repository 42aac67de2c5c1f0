"""A plain linear or quadratic program, and what every problem class offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, issparse

from blockip.model import convexity, validation
from blockip.model.arrowhead import Arrowhead, Family, Layout
from blockip.model.cones import Cone, Cones, checked_cones, cone_note, no_cones
from blockip.model.edits import Editable, revalidated, with_values
from blockip.model.errors import InputError, located
from blockip.model.extensive import assembled
from blockip.model.labels import Labelled
from blockip.model.names import NameRun, NameTable
from blockip.model.stack import MatrixStack
from blockip.model.types import Floats, Ints, Mask, MatrixLike, Sense, Separable
from blockip.model.types import Names as Names

_AXES = {
    "A": ("row_names", "column_names"),
    "c": ("column_names",),
    "Q": ("column_names", "column_names"),
    **dict.fromkeys(("Q_diagonal", "lower", "upper", "integer"), ("column_names",)),
    **dict.fromkeys(("row_lower", "row_upper"), ("row_names",)),
}


class AnyProblem(Editable, ABC):
    """What the solver needs of a problem. Only `extensive_form` is in the public interface."""

    sense: Sense
    offset: float
    separable: Separable | None

    @abstractmethod
    def arrowhead(self) -> tuple[Arrowhead, Layout]:
        """The problem as a minimisation in arrowhead form, and its extensive-form order."""

    @abstractmethod
    def block_indices(self, block: int | None) -> tuple[Ints, Ints]:
        """The extensive-form columns and rows of a block, or of the first stage for None."""

    @abstractmethod
    def name_tables(self) -> tuple[NameTable | None, NameTable | None]:
        """The extensive form's column names and row names, where the user gave any."""

    def flat_names(self) -> tuple[Names, Names]:
        """The same, spelled out."""
        columns, rows = (None if table is None else table.flat() for table in self.name_tables())
        return columns, rows

    def block_names(self) -> Sequence[str]:
        """Each block's name, or else its number. A plain problem has none."""
        return ()

    @property
    @abstractmethod
    def block_count(self) -> int:
        """The number of blocks as the user sees them."""

    @property
    @abstractmethod
    def has_integers(self) -> bool:
        """Whether any column is integer."""

    @abstractmethod
    def flat_integer(self) -> Mask | None:
        """Which of the extensive form's columns are integer, or None if none is."""

    def flat_cones(self) -> Cones:
        """The cones, over the extensive form's columns."""
        return ()

    @property
    def has_cones(self) -> bool:
        """Whether there is a cone."""
        return False

    def without_cones(self) -> AnyProblem:
        """The rest of the problem, for a caller that sees to the cones itself."""
        return self

    @property
    def sign(self) -> float:
        """What the objective is multiplied by to make it a minimisation."""
        return 1.0 if self.sense == "min" else -1.0

    def extensive_form(self) -> Problem:
        """Return the same problem as one `Problem`.

        Columns come first stage first, then block by block. Rows do likewise, with linking rows
        last. A problem read from an MPS file keeps the file's order.
        """
        checked = revalidated(self)
        column_names, row_names = checked.flat_names()
        return Problem(
            **assembled(*checked.without_cones().arrowhead(), checked.sign),
            cones=checked.flat_cones(),
            integer=checked.flat_integer(),
            offset=checked.offset,
            sense=checked.sense,
            column_names=column_names,
            row_names=row_names,
            separable=checked.separable,
        )


class Problem(AnyProblem, Labelled):
    """A linear or convex quadratic program, with or without cones.

    Minimise or maximise ``c'x + x'Qx/2 + offset`` subject to ``row_lower <= Ax <= row_upper`` and
    ``lower <= x <= upper``. Arguments are copied; the attributes of the same names hold them as
    float vectors and CSC arrays. What you change there is checked at the next solve.

    Parameters
    ----------
    c : array_like
        Linear costs.
    A : array_like or sparse matrix, optional
        The constraint matrix.
    row_lower, row_upper, lower, upper : array_like
        Bounds on the rows and the columns. A scalar serves all; 1e20 or more is infinite.
    Q : array_like or sparse matrix, optional
        The Hessian, symmetric, with both triangles.
    Q_diagonal : array_like, optional
        A diagonal Hessian as a vector, in place of `Q`.
    integer : array_like of bool, optional
        Which columns must take whole values; a scalar serves all. The attribute is None if none do.
    cones : sequence, optional
        Cones of `blockip.cones`, in which some of the columns must lie as well as within their
        bounds. Their duals are part of `bound_duals`.
    offset : float
        A constant in the objective.
    sense : {"min", "max"}
    row_names, column_names : sequence of str, optional
    separable : callable, optional
        ``f(x, columns)`` returns the value, first derivative and second derivative of a convex
        term for each of the given columns. The terms are added to the objective.

    Examples
    --------
    >>> import blockip
    >>> blockip.Problem(c=[1, 2], A=[[1, 1]], row_lower=1)
    Problem(min, linear, 1 rows, 2 columns, 2 nonzeros)
    """

    FIELDS = (
        *("c", "A", "row_lower", "row_upper", "lower", "upper", "Q", "Q_diagonal", "integer"),
        *("offset", "sense", "row_names", "column_names", "separable", "cones"),
    )
    c: Floats
    A: csc_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    Q: csc_array | None
    Q_diagonal: Floats | None
    integer: Mask | None
    #: A problem that an earlier release pickled has none.
    cones: Cones = ()
    row_names: Names
    column_names: Names

    def __init__(
        self,
        c: ArrayLike,
        A: MatrixLike | None = None,
        row_lower: ArrayLike = -np.inf,
        row_upper: ArrayLike = np.inf,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        *,
        Q: MatrixLike | None = None,
        Q_diagonal: ArrayLike | None = None,
        integer: ArrayLike | None = None,
        cones: Sequence[Cone] | None = None,
        offset: float = 0.0,
        sense: Sense = "min",
        row_names: Sequence[str] | None = None,
        column_names: Sequence[str] | None = None,
        separable: Separable | None = None,
    ) -> None:
        self.assign(
            c=c,
            A=A,
            row_lower=row_lower,
            row_upper=row_upper,
            lower=lower,
            upper=upper,
            Q=Q,
            Q_diagonal=Q_diagonal,
            integer=integer,
            cones=cones,
            offset=offset,
            sense=sense,
            row_names=row_names,
            column_names=column_names,
            separable=separable,
        )

    def validate(self, changed: Collection[str]) -> None:
        def numbers(name: str) -> Floats:
            value: Floats = getattr(self, name)
            return validation.numbers(name, value) if name in changed else value

        def bounds(low: str, high: str, size: int, what: str) -> tuple[Floats, Floats]:
            lower = validation.vector(low, numbers(low), size, what)
            upper = validation.vector(high, numbers(high), size, what)
            if low in changed or high in changed:
                return validation.ordered(low, lower, high, upper)
            return lower, upper

        axes = self.align(changed, _AXES)
        self.sense, self.separable = checked_sense(self.sense), checked_separable(self.separable)
        if "offset" in changed:
            self.offset = validation.number("offset", self.offset)
        costs = numbers("c")
        if "A" in changed:
            A: MatrixLike = self.A
            self.A = csc_array((0, costs.size)) if A is None else validation.matrix("A", A)
        m, n = self.A.shape
        self.c = validation.vector("c", costs, n, "column of A")
        self.lower, self.upper = bounds("lower", "upper", n, "column")
        self.row_lower, self.row_upper = bounds("row_lower", "row_upper", m, "row of A")
        if "integer" in changed or "A" in changed:
            self.integer = validation.integer_mask(self.integer, n, "column")
        if "cones" in changed or "A" in changed:
            self.cones = checked_cones(self.cones, n)
        self.name_axes(changed, axes, row_names=m, column_names=n)

        if self.Q is not None and self.Q_diagonal is not None:
            raise InputError("give Q or Q_diagonal, not both")
        if self.Q is not None:
            self.Q = _checked_hessian(self.Q, n, self.sense, "Q" in changed or "sense" in changed)
        if self.Q_diagonal is not None:
            self.Q_diagonal = validation.vector("Q_diagonal", numbers("Q_diagonal"), n, "column")
            convexity.check_diagonal("Q_diagonal", self.Q_diagonal, self.sense)

    def __repr__(self) -> str:
        kind = "linear" if self.Q is None and self.Q_diagonal is None else "quadratic"
        m, n = self.A.shape
        sizes = f"{m} rows, {n} columns, {self.A.nnz} nonzeros{integer_note(self.integer)}"
        return f"Problem({self.sense}, {kind}, {sizes}{cone_note(self.cones)})"

    def extensive_form(self) -> Problem:
        """Return the problem itself, or a copy in which edited attributes are converted."""
        checked = revalidated(self)
        return self if checked is self else with_values(checked)

    def as_family(self) -> Family:
        """The problem as one block that nothing couples."""
        no_cones(self.cones, "this operation")
        m, n = self.A.shape
        diagonal = None if self.Q_diagonal is None else self.Q_diagonal[None, :]
        matrix = None if self.Q is None else MatrixStack.of([self.Q])
        q, Q = split_hessian(diagonal, matrix, n, self.sign)
        vectors = (self.lower, self.upper, self.row_lower, self.row_upper)
        lower, upper, row_lower, row_upper = (vector[None, :] for vector in vectors)
        W, T, L = MatrixStack.of([self.A]), MatrixStack.empty(m, 0), MatrixStack.empty(0, n)
        c = self.sign * self.c[None, :]
        return Family(np.ones(1), c, q, lower, upper, row_lower, row_upper, W, T, L, Q)

    def arrowhead(self) -> tuple[Arrowhead, Layout]:
        m, n = self.A.shape
        arrow = Arrowhead(Family.empty(), (self.as_family(),), self.sign * self.offset)
        return arrow, Layout([slice(0, 0), slice(0, n)], [slice(0, 0), slice(0, m)])

    def block_indices(self, block: int | None) -> tuple[Ints, Ints]:
        m, n = (0, 0) if block is None else self.A.shape
        return np.arange(n), np.arange(m)

    def name_tables(self) -> tuple[NameTable | None, NameTable | None]:
        columns, rows = (
            None if names is None else NameTable([NameRun(names)])
            for names in (self.column_names, self.row_names)
        )
        return columns, rows

    @property
    def block_count(self) -> int:
        return 1

    @property
    def has_integers(self) -> bool:
        return self.integer is not None

    def flat_integer(self) -> Mask | None:
        return self.integer

    def flat_cones(self) -> Cones:
        return self.cones

    @property
    def has_cones(self) -> bool:
        return bool(self.cones)

    def without_cones(self) -> Problem:
        return with_values(self, cones=None) if self.cones else self


def integer_note(mask: Mask | None) -> str:
    """For a repr: ``, 3 integer columns``, or nothing."""
    return "" if mask is None else f", {np.count_nonzero(mask)} integer columns"


def joined_masks(parts: Sequence[tuple[Mask | None, int, int]]) -> Mask | None:
    """One mask from parts that are each a mask or None, its size, and how often it repeats."""
    if all(mask is None or not count for mask, _, count in parts):
        return None
    return np.concatenate(
        [np.tile(np.zeros(n, bool) if mask is None else mask, count) for mask, n, count in parts]
    )


def require_problem(problem: object, what: str) -> None:
    """Raise for anything but one of the kinds of problem."""
    if not isinstance(problem, AnyProblem):
        raise InputError(f"{what} needs a problem, not {type(problem).__name__}")


def refuse_integers(problem: AnyProblem, what: str) -> None:
    """Raise where integer columns would otherwise be relaxed without a word."""
    if problem.has_integers:
        raise InputError(f"{what} takes continuous problems only, but this one has integer columns")


def _checked_hessian(Q: MatrixLike, size: int, sense: Sense, changed: bool) -> csc_array:
    if changed and not issparse(Q) and validation.floats("Q", Q).ndim < 2:
        raise InputError("Q must be a matrix; give a diagonal one as Q_diagonal")
    matrix: csc_array = validation.matrix("Q", Q) if changed else Q
    validation.expect_shape("Q", matrix.shape, (size, size), "a row and a column for each variable")
    if not changed:
        return matrix
    return convexity.convex(convexity.symmetrized(MatrixStack.of([matrix])), sense)[0]


def checked_first_stage(whole: AnyProblem, first: object, changed: Collection[str]) -> Problem:
    """The first stage of `whole`, after giving both the same sense and offset.

    Either may have been edited on `whole` or on its first stage.
    """
    if not isinstance(first, Problem):
        raise InputError(f"first_stage must be a Problem, not {type(first).__name__}")
    with located("first_stage"):
        stage = checked = revalidated(first)
    if stage.separable is not None:
        raise InputError(f"give separable to the {type(whole).__name__}, not to its first stage")
    for name in {"sense", "offset"}.intersection(changed):
        checked = with_values(checked, **{name: getattr(whole, name)})
        own, theirs = getattr(checked, name), getattr(stage, name)
        if theirs not in (own, whole.fingerprint[name]):
            raise InputError(f"{name} was set to {own!r}, but first_stage.{name} to {theirs!r}")
    whole.sense, whole.offset = checked.sense, checked.offset
    return checked


def checked_sense(sense: Sense) -> Sense:
    """Refuse anything but "min" and "max"."""
    if not isinstance(sense, str) or sense not in ("min", "max"):
        raise InputError(f"sense is {sense!r}; expected 'min' or 'max'")
    return "min" if sense == "min" else "max"


def checked_separable(function: Separable | None) -> Separable | None:
    """Refuse a `separable` that cannot be called."""
    if function is not None and not callable(function):
        raise InputError("separable must be a function f(x, columns)")
    return function


def split_hessian(
    diagonal: Floats | None, matrix: MatrixStack | None, size: int, sign: float
) -> tuple[Floats, MatrixStack]:
    """A Hessian, times `sign`, as its diagonal and the rest."""
    if matrix is None:
        q = np.zeros((1, size)) if diagonal is None else diagonal if sign > 0 else -diagonal
        return q, MatrixStack.empty(size, size)
    on_diagonal = matrix.indices == matrix.columns
    q = np.zeros((len(matrix), size))
    q[:, matrix.indices[on_diagonal]] = sign * matrix.values[:, on_diagonal]
    rest = matrix.keep(~on_diagonal)
    return q, rest.with_values(sign * rest.values if rest.nnz else np.zeros((1, 0)))
